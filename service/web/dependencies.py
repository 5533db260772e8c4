"""What the routes share: a read-only connection, and the look-up of a series."""

from collections.abc import Iterator, Sequence
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from sqlalchemy import Connection, Engine

from service.errors import suggestion_from
from service.names import nearest
from service.store.database.recovery import without_waiting
from service.store.reports import overview, series
from service.store.reports.rows import ViewRow


def snapshot(engine: Engine) -> Connection:
    """A read-only connection that sees one moment, so a page never mixes two cycles."""
    with without_waiting():
        connection = engine.connect()
    return connection.execution_options(
        isolation_level="REPEATABLE READ", postgresql_readonly=True
    )


def _connection(request: Request) -> Iterator[Connection]:
    with snapshot(request.app.state.engine) as connection:
        yield connection


ReadOnlyConnection = Annotated[Connection, Depends(_connection)]


class UnknownSeriesError(HTTPException):
    def __init__(self, name: str, known: Sequence[str]) -> None:
        self.nearest = nearest(name, known)
        super().__init__(
            404, f"There is no series {name!r}. {suggestion_from(self.nearest, known)}"
        )


def known_series(connection: Connection, name: str) -> ViewRow:
    """The series' row in the view `series`. Raises a 404 that suggests other names."""
    found = series.description(connection, name)
    if found:
        return found
    raise UnknownSeriesError(name, overview.sorted_names(connection))
