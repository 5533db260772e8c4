"""What is failing now. A row lasts from a job's first failure to its next success."""

from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import Connection, delete, select
from sqlalchemy.dialects.postgresql import insert

from service.store.database import tables

_COLUMNS = tables.failures.c


@dataclass(frozen=True)
class Work:
    """A job for one series or one source. With neither, it is the job as a whole."""

    job: str
    series: str | None = None
    source: str | None = None


WHOLE_CYCLE = Work("run")


def begin(connection: Connection, work: Work, message: str) -> None:
    """Marks the work as failing. If it already is, only the message changes."""
    statement = insert(tables.failures).values(**vars(work), message=message)
    connection.execute(
        statement.on_conflict_do_update(
            index_elements=vars(work), set_={"message": message}
        )
    )


def end(connection: Connection, work: Work) -> bool:
    """Marks the work as no longer failing. Returns True if it was.

    A series' successful cycle clears the failures of all its jobs except ingest.
    """
    jobs = _COLUMNS.job != "ingest" if work.job == "run" else _COLUMNS.job == work.job
    ended = delete(tables.failures).where(
        jobs, _COLUMNS.series == work.series, _COLUMNS.source == work.source
    )
    return connection.execute(ended).rowcount > 0


def end_for_sources(connection: Connection, still_failing: Collection[Work]) -> None:
    """Clears every other ingest failure. Call it after all sources have been tried.

    This also clears the failure of a source that is no longer in the settings.
    """
    query = select(_COLUMNS.job, _COLUMNS.series, _COLUMNS.source).where(
        _COLUMNS.job == "ingest"
    )
    for row in connection.execute(query).all():
        work = Work(job=row.job, series=row.series, source=row.source)
        if work not in still_failing:
            end(connection, work)
