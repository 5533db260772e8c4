"""The list of series, and their names."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import wraps
from typing import TypeVar

from sqlalchemy import Connection, delete, insert, text, update

from service.errors import RefusedError, suggestion
from service.series.calendars import Frequency
from service.store.database import locks, tables
from service.store.database.bulk import fetch

T = TypeVar("T")


@dataclass(frozen=True)
class Series:
    id: int
    name: str
    frequency: Frequency
    unit: str | None
    source: str
    last_period: date
    version: int
    stale_from: date | None
    awaited_from: date | None
    """The day after which the wait for a price counts. None if not yet worked out."""
    provisional_from: date | None
    is_paused: bool
    earlier_names: list[str]
    settings_id: int | None
    settings: str
    """Those that a file gave, as JSON."""
    cycled: str | None
    scored_issue: int | None
    """The id of its newest issue when it was last scored."""
    has_selection: bool
    is_failing: bool
    outside_version: int = 0
    """Counts the changes to its outside forecasts."""
    derived_from: str | None = None
    """A digest of what its prices were last worked out from, if they still stand."""


# The columns are the fields of `Series`, in their order.
_LIST = """
    SELECT series.id, name, frequency, unit, source, last_period, version, stale_from,
        CASE WHEN awaited_version = version THEN awaited_from END,
        provisional_from, is_paused,
        ARRAY(SELECT name FROM aliases WHERE series_id = series.id),
        latest.id, coalesce(given, '{}'), cycled, scored_issue,
        EXISTS (SELECT FROM selections WHERE series_id = series.id OFFSET 0),
        EXISTS (SELECT FROM failures WHERE failures.series = name AND job <> 'ingest'),
        outside_version, CASE WHEN derived_version = version THEN derived_from END
    FROM series
    LEFT JOIN progress ON progress.series_id = series.id
    LEFT JOIN LATERAL (
        SELECT id, given FROM settings WHERE series_id = series.id
        ORDER BY id DESC LIMIT 1) AS latest ON true
"""


def list_series(
    connection: Connection, only_ids: Sequence[int] | None = None
) -> dict[str, Series]:
    ending = "ORDER BY name" if only_ids is None else "WHERE series.id = ANY(:ids)"
    rows = connection.execute(text(_LIST + ending), {"ids": list(only_ids or ())}).all()
    return {
        name: Series(key, name, Frequency(frequency), *rest)
        for key, name, frequency, *rest in rows
    }


def once_per_list(
    derive: Callable[[Mapping[str, Series]], T],
) -> Callable[[Mapping[str, Series]], T]:
    """Keeps the result for the last list, which nobody changes.

    Working it out for each series would make a job quadratic.
    """
    last: tuple[Mapping[str, Series], T] | None = None

    @wraps(derive)
    def kept(known: Mapping[str, Series]) -> T:
        nonlocal last
        found = last
        if found is None or found[0] is not known:
            found = last = known, derive(known)
        return found[1]

    return kept


@once_per_list
def present_names(known: Mapping[str, Series]) -> dict[str, str]:
    """For each name that a series once had, the name that it has now."""
    return {old: one.name for one in known.values() for old in one.earlier_names}


def present_names_of(connection: Connection, names: Sequence[str]) -> dict[str, str]:
    """Like `present_names`, for a few names and without listing every series."""
    query = """
        SELECT aliases.name, series.name FROM aliases JOIN series ON series.id = series_id
        WHERE aliases.name = ANY(%s)
    """
    return dict(fetch(connection, query, list(names))) if names else {}


def named(known: Mapping[str, Series], names: Sequence[str]) -> list[Series]:
    for name in names:
        if name not in known:
            renamed = present_names(known).get(name)
            hint = f"It is now {renamed!r}." if renamed else suggestion(name, known)
            raise RefusedError(f"There is no series {name!r}. {hint}")
    return [known[name] for name in dict.fromkeys(names)]


def set_paused(connection: Connection, series: Series, is_paused: bool) -> None:
    _update(connection, series.id, is_paused=is_paused)


def set_unit(connection: Connection, series_id: int, unit: str | None) -> None:
    _update(connection, series_id, unit=unit)


def set_source(connection: Connection, series_id: int, source: str) -> None:
    _update(connection, series_id, source=source)


def set_derived_from(connection: Connection, name: str, digest: str | None) -> None:
    own = tables.series.c
    statement = update(tables.series).where(own.name == name)
    connection.execute(
        statement.values(derived_from=digest, derived_version=own.version)
    )


def _update(connection: Connection, series_id: int, **values: object) -> None:
    own = tables.series.c.id == series_id
    connection.execute(update(tables.series).where(own).values(**values))


@dataclass(frozen=True)
class StoredTiming:
    priced_at: str
    is_priced_at_inferred: bool
    known_after_days: int
    provisional_from: date | None


def set_timings(
    connection: Connection, timings: Sequence[tuple[Series, StoredTiming]]
) -> set[int]:
    """Returns the ids whose `priced_at` changed.

    It leaves a series alone if newer prices have come meanwhile. With several series it
    fails rather than wait for one, since a load may be waiting for another of them.
    """
    statement = f"""
        WITH changed AS (
            SELECT new.*, old.priced_at <> new.priced_at AS is_news
            FROM json_populate_recordset(NULL::series, %s::json) AS new
            JOIN series AS old USING (id, version)
            WHERE old.id = ANY(%s) AND (old.priced_at, old.is_priced_at_inferred,
                    old.known_after_days, old.provisional_from)
                IS DISTINCT FROM (new.priced_at, new.is_priced_at_inferred,
                    new.known_after_days, new.provisional_from)
            FOR NO KEY UPDATE OF old {"NOWAIT" if len(timings) > 1 else ""})
        UPDATE series
        SET (priced_at, is_priced_at_inferred, known_after_days, provisional_from) = (
            changed.priced_at, changed.is_priced_at_inferred, changed.known_after_days,
            changed.provisional_from)
        FROM changed WHERE series.id = changed.id RETURNING series.id, is_news
    """
    new = [{"id": one.id, "version": one.version, **vars(to)} for one, to in timings]
    ids = [one.id for one, _ in timings]
    rows = fetch(connection, statement, json.dumps(new, default=str), ids)
    return {series_id for series_id, is_news in rows if is_news}


def rename(connection: Connection, series: Series, name: str) -> None:
    """The old name becomes an alias. The caller holds `Lock.PRICES`."""
    locks.wait_for(connection, locks.Lock.SERIES, series.id)
    connection.execute(delete(tables.aliases).where(tables.aliases.c.name == name))
    connection.execute(
        insert(tables.aliases).values(name=series.name, series_id=series.id)
    )
    _update(connection, series.id, name=name)
    for table in (tables.failures, tables.job_runs):
        own = table.c.series == series.name
        connection.execute(update(table).where(own).values(series=name))


def remove(connection: Connection, series: Series) -> None:
    """Deletes a series with its prices, forecasts and track record."""
    locks.wait_for(connection, locks.Lock.PRICES)
    locks.wait_for(connection, locks.Lock.SERIES, series.id)
    for table in tables.BULKY:
        connection.execute(delete(table).where(table.c.series_id == series.id))
    connection.execute(delete(tables.series).where(tables.series.c.id == series.id))
    connection.execute(
        delete(tables.failures).where(tables.failures.c.series == series.name)
    )
    # A source that still offers the series must not answer "nothing new" next time.
    connection.execute(delete(tables.sources))
