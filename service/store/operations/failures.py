"""What is failing now. A row is one episode: it lasts from a job's first failure to its next success."""

from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import Connection, delete, select
from sqlalchemy.dialects.postgresql import insert

from service.store.database import tables

_OWN = tables.failures.c


@dataclass(frozen=True)
class Work:
    """A job, for one series, for one source, or with neither as a whole."""

    job: str
    series: str | None = None
    source: str | None = None


WHOLE_CYCLE = Work("run")


def begin(connection: Connection, work: Work, message: str) -> None:
    """An episode that is open already goes on, with the newer message."""
    statement = insert(tables.failures).values(**vars(work), message=message)
    connection.execute(
        statement.on_conflict_do_update(
            index_elements=vars(work), set_={"message": message}
        )
    )


def end(connection: Connection, work: Work) -> bool:
    """True if it was failing. A series' whole cycle that works ends the failures of its parts too."""
    jobs = _OWN.job != "ingest" if work.job == "run" else _OWN.job == work.job
    ended = delete(tables.failures).where(
        jobs, _OWN.series == work.series, _OWN.source == work.source
    )
    return connection.execute(ended).rowcount > 0


def end_for_sources(connection: Connection, still_failing: Collection[Work]) -> None:
    """After every source has been tried. That also ends the failure of one that is no longer configured."""
    for row in connection.execute(
        select(_OWN.job, _OWN.series, _OWN.source).where(_OWN.job == "ingest")
    ).all():
        if (work := Work(*row)) not in still_failing:
            end(connection, work)
