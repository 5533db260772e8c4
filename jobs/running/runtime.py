"""What every job works with, wired up in one place."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, date, datetime

import psycopg
from sqlalchemy import Engine
from sqlalchemy.exc import DBAPIError

from jobs.running.executors.interface import Executor
from jobs.running.executors.opening import executor_for
from jobs.settings.config import Config
from service.errors import RefusedError
from service.store.database.connection import Location, open_database
from service.store.database.errors import explain
from service.store.operations import failures, runs
from service.store.operations.failures import Work


@dataclass(frozen=True)
class Runtime:
    engine: Engine
    config: Config
    executor: Executor
    on_progress: Callable[[int, int], None] = lambda done, total: None
    on_refitted: Callable[[], None] = lambda: None
    """Called when the quick series are done, and only slow work is left."""
    refits_only: bool = False
    """True to leave that slow work undone."""
    stopping: threading.Event = field(default_factory=threading.Event)
    """Does for a job in another thread what Ctrl-C does in the main one."""
    today: Callable[[], date] = lambda: now().date()


@contextmanager
def open_runtime(config: Config, location: Location) -> Iterator[Runtime]:
    with open_database(location) as engine, executor_for(config) as executor:
        yield Runtime(engine, config, executor)


@dataclass(frozen=True)
class Entry:
    """Something a job did, or failed to do."""

    job: str
    series: str | None
    message: str
    failed: bool = False


@dataclass
class Report:
    entries: list[Entry] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failing: set[Work] = field(default_factory=set)

    @property
    def failures(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.failed]

    @property
    def summary(self) -> str:
        if self.failures:
            return f"{len(self.failures)} failed; the first: {self.failures[0].message}"
        worked_on = {entry.series for entry in self.entries if entry.series}
        return f"{len(worked_on)} series updated" if worked_on else "nothing new"

    def warn(self, warning: str) -> None:
        """Several steps of one command may notice the same thing. It is said once."""
        if warning not in self.warnings:
            self.warnings.append(warning)

    def add(self, other: "Report") -> None:
        self.entries += other.entries
        for warning in other.warnings:
            self.warn(warning)

    def fail(
        self, engine: Engine, work: Work, started: datetime, error: Exception
    ) -> None:
        """Reports and logs a failure that must stop no other work."""
        message = explain(error)
        if work.source and work.source not in message:
            message = f"{work.source}: {message}"
        entry = Entry(work.job, work.series, message, failed=True)
        if work in self.failing and entry in self.entries:
            return
        self.entries.append(entry)
        self.failing.add(work)
        with engine.begin() as connection:
            failures.begin(connection, work, message)
            runs.log_runs(connection, started, [(work, message)], failed=True)


@contextmanager
def reported(runtime: Runtime, job: str) -> Iterator[Report]:
    """A report to fill in, whose summary becomes the job's row in `job_runs`."""
    report = Report()
    with runs.running(runtime.engine, job) as ending:
        try:
            yield report
        except (RefusedError, DBAPIError, psycopg.Error):
            # The caller reports a wrong call, and the health monitor an outage.
            raise
        except Exception as error:
            if job == "run" and not runtime.stopping.is_set():
                with runtime.engine.begin() as connection:
                    failures.begin(
                        connection,
                        failures.WHOLE_CYCLE,
                        f"The cycle failed: {explain(error)}",
                    )
            raise
        if job == "run" and not runtime.refits_only:
            with runtime.engine.begin() as connection:
                failures.end(connection, failures.WHOLE_CYCLE)
        ending.message, ending.failed = report.summary, bool(report.failures)


def now() -> datetime:
    return datetime.now(UTC)
