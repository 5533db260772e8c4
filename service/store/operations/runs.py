"""The log of job runs."""

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, Engine, func, insert, text, update
from sqlalchemy.exc import DBAPIError

from service.errors import FailedError
from service.store.database import tables
from service.store.database.bulk import fetch
from service.store.database.errors import explain
from service.store.database.locks import Lock
from service.store.operations.failures import Work


def log_runs(
    connection: Connection,
    started: datetime,
    done: Sequence[tuple[Work, str]],
    failed: bool = False,
) -> None:
    """Logs finished work and its messages. Call it in the results' own transaction."""
    statement = """
        INSERT INTO job_runs (
            status, started_at, finished_at, job, series, source, message)
        SELECT %s, %s, clock_timestamp(), *
        FROM json_to_recordset(%s::json)
            AS done (job text, series text, source text, message text)
    """
    if done:
        rows = [vars(work) | {"message": message} for work, message in done]
        status = "failed" if failed else "ok"
        fetch(
            connection, statement, status, started, json.dumps(rows, ensure_ascii=False)
        )


@dataclass
class Ending:
    """How a job ended."""

    message: str = ""
    failed: bool = False


@contextmanager
def running(engine: Engine, job: str) -> Iterator[Ending]:
    """Shows the job as running during the block, which fills in the `Ending`.

    A lock is held meanwhile. If the process is killed the lock is freed, and the view
    `job_runs` then shows the run as interrupted.
    """
    runs, ending = tables.job_runs, Ending()
    with engine.connect() as holder, ExitStack() as stack:
        stack.callback(holder.invalidate)  # Closing the connection frees its locks.
        holder.execute(
            text("SELECT pg_advisory_lock_shared(:lock, 0)"),
            {"lock": int(Lock.WRITING)},
        )
        run_id = holder.execute(
            insert(runs).values(job=job, status="running").returning(runs.c.id)
        ).scalar_one()
        holder.execute(
            text("SELECT pg_advisory_lock(:lock, :id)"),
            {"lock": int(Lock.RUN), "id": run_id % 2**31},
        )
        holder.commit()
        try:
            yield ending
        except Exception as error:
            ending.message, ending.failed = explain(error), True
            with suppress(DBAPIError, FailedError):
                _finish(engine, run_id, ending)
            raise
        _finish(engine, run_id, ending)


def _finish(engine: Engine, run_id: int, ending: Ending) -> None:
    outcome = {"status": "failed" if ending.failed else "ok", "message": ending.message}
    statement = update(tables.job_runs).where(tables.job_runs.c.id == run_id)
    with engine.begin() as connection:
        connection.execute(
            statement.values(finished_at=func.clock_timestamp(), **outcome)
        )
