"""When each series' next price is overdue, and the flag that says so."""

from collections.abc import Sequence
from datetime import date, timedelta

from sqlalchemy import Connection

from jobs.running.runtime import Entry, Report, Runtime
from jobs.settings.stored import settings_of
from service.store.database import locks
from service.store.database.bulk import to_date, to_days
from service.store.prices import catalogue, price_flags
from service.store.prices.catalogue import Series


def store_due_dates(connection: Connection) -> None:
    """Works out each series' day of going stale, from its last price and settings."""
    changed = {}
    for series in catalogue.list_series(connection).values():
        stale_from: date | None = None
        days = settings_of(series).days_until_stale(series.frequency)
        if days:
            end = series.frequency.last_day(to_days([series.last_period]))[0]
            stale_from = to_date(end) + timedelta(days=days + 1)
        if stale_from != series.stale_from:
            changed[series.id] = stale_from
    price_flags.set_stale_from(connection, changed)


def flag_stale(runtime: Runtime, report: Report, chosen: Sequence[Series]) -> None:
    with runtime.engine.begin() as connection:
        locks.wait_for(connection, locks.Lock.PRICES)
        store_due_dates(connection)
        flagged = price_flags.review_stale_flags(connection, [one.id for one in chosen])
    report.entries += [
        Entry("monitor", name, "stale: the next price is overdue") for name in flagged
    ]
