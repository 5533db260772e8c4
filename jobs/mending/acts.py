"""What every act of mending has in common: one transaction, and a line in the logs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sqlalchemy import Connection

from jobs.running.runtime import Entry, Report, Runtime, now
from service.store.database import locks
from service.store.operations import runs
from service.store.operations.failures import Work
from service.store.prices import catalogue
from service.store.prices.catalogue import Series
from service.store.prices.changes import Action, log_change


@dataclass
class Act:
    connection: Connection
    series: Series
    known: dict[str, Series]
    message: str = ""
    """What was done. If it stays empty, nothing is logged."""


@contextmanager
def acting_on(
    runtime: Runtime, report: Report, action: Action, name: str
) -> Iterator[Act]:
    started = now()
    with runtime.engine.begin() as connection:
        locks.wait_for(connection, locks.Lock.PRICES)
        known = catalogue.list_series(connection)
        [series] = catalogue.named(known, [name])
        act = Act(connection, series, known)
        yield act
        if not act.message:
            return
        log_change(connection, series.id, action, act.message)
        runs.log_runs(
            connection, started, [(Work(action, act.series.name), act.message)]
        )
    report.entries.append(Entry(action, act.series.name, act.message))
