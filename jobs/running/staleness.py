"""When each series' next price is overdue, and the flag that says so."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
from sqlalchemy import Connection

from jobs.running.runtime import Entry, Report, Runtime
from jobs.settings.config import Config
from service.store.database import locks
from service.store.database.bulk import to_date
from service.store.prices import catalogue
from service.store.prices.catalogue import Series
from service.store.results import flags


def record_due_dates(connection: Connection, config: Config) -> None:
    """Brings each series' day of going stale into line with its last price and its settings."""
    changed = {}
    for series in catalogue.list_series(connection).values():
        stale_from: date | None = None
        if days := config.stale_after_days(series.name, series.frequency):
            end = series.frequency.last_day(
                np.array([series.last_period], dtype="datetime64[D]")
            )[0]
            stale_from = to_date(end) + timedelta(days=days + 1)
        if stale_from != series.stale_from:
            changed[series.id] = stale_from
    flags.set_stale_from(connection, changed)


def flag_stale(runtime: Runtime, report: Report, chosen: Sequence[Series]) -> None:
    with runtime.engine.begin() as connection:
        locks.wait_for(connection, locks.Lock.PRICES)
        record_due_dates(connection, runtime.config)
        flagged = flags.review_stale_flags(connection, [series.id for series in chosen])
    report.entries += [
        Entry("monitor", name, "stale: the next price is overdue") for name in flagged
    ]
