"""What is failing now. A row is one episode: it lasts from a job's first failure to its next success."""

from collections.abc import Collection

from sqlalchemy import Connection, delete
from sqlalchemy.dialects.postgresql import insert

from service.store import tables

_OWN = tables.failures.c

WHOLE_CYCLE = ""
"""The subject of a failure that is no one series' or source's. No name is empty."""


def begin(connection: Connection, job: str, subject: str, message: str) -> None:
    """An episode that is open already goes on, with the newer message."""
    statement = insert(tables.failures).values(job=job, subject=subject, message=message)
    connection.execute(
        statement.on_conflict_do_update(index_elements=["subject", "job"], set_={"message": message})
    )


def end_for_series(connection: Connection, name: str, job: str) -> bool:
    """True if there was one. A whole cycle that works ends the failures of its parts too."""
    jobs = _OWN.job != "ingest" if job == "run" else _OWN.job == job
    return connection.execute(delete(tables.failures).where(_OWN.subject == name, jobs)).rowcount > 0


def end_for_sources(connection: Connection, still_failing: Collection[str]) -> None:
    """After every source has been tried. That also ends the failure of one that is no longer configured."""
    connection.execute(
        delete(tables.failures).where(_OWN.job == "ingest", _OWN.subject.not_in(still_failing))
    )
