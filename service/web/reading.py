"""What every route reads with: a connection that cannot write, and names that are checked."""

from collections.abc import Iterator, Sequence
from typing import Annotated
from urllib.parse import quote, urlencode

from fastapi import Depends, HTTPException, Request
from sqlalchemy import Connection, Engine

from service.errors import offer
from service.names import nearest
from service.store.reports import overview, series
from service.store.reports.rows import ViewRow


def snapshot(engine: Engine) -> Connection:
    """All its queries see one moment, so a page never mixes two cycles."""
    return engine.connect().execution_options(
        isolation_level="REPEATABLE READ", postgresql_readonly=True
    )


def _reading(request: Request) -> Iterator[Connection]:
    with snapshot(request.app.state.engine) as connection:
        yield connection


Reading = Annotated[Connection, Depends(_reading)]


class UnknownSeriesError(HTTPException):
    def __init__(self, name: str, known: Sequence[str]) -> None:
        self.nearest = nearest(name, known)
        super().__init__(
            404, f"There is no series {name!r}. {offer(self.nearest, known)}"
        )


def known_series(connection: Connection, name: str) -> ViewRow:
    """Its row of the view `series`, or a 404 that suggests a name."""
    if found := series.description(connection, name):
        return found
    raise UnknownSeriesError(name, overview.sorted_names(connection))


def url(path: str, **query: object) -> str:
    given = {key: value for key, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


def series_url(name: str, **query: object) -> str:
    """A browser would resolve the names . and .. as folders, and no route takes a line break."""
    if name in (".", "..") or "\n" in name:
        return url("/series/", series=name, **query)
    return url(f"/series/{quote(name, safe='')}", **query)
