"""When each series' next price is overdue, and the flag that says so."""

from collections.abc import Sequence
from datetime import date, timedelta

from sqlalchemy import Connection

from jobs.running.runtime import Entry, Report, Runtime
from jobs.settings.stored import settings_of
from service.series.arrays import Days
from service.series.calendars import Calendar, Frequency
from service.series.schedules import awaited_from
from service.store.database import locks
from service.store.database.bulk import to_date
from service.store.prices import catalogue, price_flags, prices
from service.store.prices.catalogue import Series

# The prices of this many series are held in memory at once.
_BATCH = 200


def store_due_dates(connection: Connection) -> None:
    """Works out each series' day of going stale, from its dates and settings."""
    every = list(catalogue.list_series(connection).values())
    awaited = _awaited_from(connection, [one for one in every if not one.awaited_from])
    price_flags.set_awaited_from(connection, awaited)
    changed = {}
    for series in every:
        stale_from: date | None = None
        days = settings_of(series).days_until_stale(series.frequency)
        if days:
            start = series.awaited_from or awaited[series.id]
            stale_from = start + timedelta(days=days + 1)
        if stale_from != series.stale_from:
            changed[series.id] = stale_from
    price_flags.set_stale_from(connection, changed)


def _awaited_from(connection: Connection, chosen: Sequence[Series]) -> dict[int, date]:
    days = {}
    for start in range(0, len(chosen), _BATCH):
        batch = chosen[start : start + _BATCH]
        stored = prices.load_prices(connection, [one.id for one in batch])
        for series in batch:
            days[series.id] = awaited_day(series.frequency, stored[series.id].periods)
    return days


def awaited_day(frequency: Frequency, periods: Days) -> date:
    return to_date(awaited_from(Calendar(frequency), periods))


def flag_stale(runtime: Runtime, report: Report, chosen: Sequence[Series]) -> None:
    with runtime.engine.begin() as connection:
        locks.wait_for(connection, locks.Lock.PRICES)
        store_due_dates(connection)
        flagged = price_flags.review_stale_flags(connection, [one.id for one in chosen])
    report.entries += [
        Entry("monitor", name, "stale: the next price is overdue") for name in flagged
    ]
