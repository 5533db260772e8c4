"""The list of series, and their names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection, delete, insert, text, update

from service.errors import RefusedError, suggestion
from service.series.calendars import Frequency
from service.store.database import locks, tables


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


_LIST = """
    SELECT series.id, name, frequency, unit, source, last_period, version, stale_from,
        CASE WHEN awaited_version = version THEN awaited_from END AS awaited_from,
        provisional_from, is_paused, cycled, scored_issue, outside_version,
        ARRAY(SELECT name FROM aliases WHERE series_id = series.id) AS earlier_names,
        latest.id AS settings_id, coalesce(given, '{}') AS settings,
        EXISTS (SELECT FROM selections WHERE series_id = series.id) AS has_selection,
        EXISTS (
            SELECT FROM failures WHERE failures.series = name AND job <> 'ingest'
        ) AS is_failing
    FROM series
    LEFT JOIN progress ON progress.series_id = series.id
    LEFT JOIN LATERAL (
        SELECT id, given FROM settings WHERE series_id = series.id
        ORDER BY id DESC LIMIT 1) AS latest ON true
"""


def list_series(
    connection: Connection, only_id: int | None = None
) -> dict[str, Series]:
    ending = "ORDER BY name" if only_id is None else "WHERE series.id = :id"
    rows = connection.execute(text(_LIST + ending), {"id": only_id}).mappings()
    return {
        row["name"]: Series(**{**row, "frequency": Frequency(row["frequency"])})
        for row in rows
    }


def present_names(known: Mapping[str, Series]) -> dict[str, str]:
    """For each name that a series once had, the name that it has now."""
    return {old: one.name for one in known.values() for old in one.earlier_names}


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


def _update(connection: Connection, series_id: int, **values: object) -> None:
    own = tables.series.c.id == series_id
    connection.execute(update(tables.series).where(own).values(**values))


@dataclass(frozen=True)
class StoredTiming:
    priced_at: str
    is_priced_at_inferred: bool
    known_after_days: int
    provisional_from: date | None


def set_timing(connection: Connection, series: Series, timing: StoredTiming) -> bool:
    """True if `priced_at` changed. Does nothing if newer prices have come meanwhile."""
    statement = text("""
        UPDATE series AS new
        SET (priced_at, is_priced_at_inferred, known_after_days, provisional_from) =
            (:priced_at, :is_priced_at_inferred, :known_after_days, :provisional_from)
        FROM series AS old
        WHERE new.id = :id AND old.id = :id AND new.version = :version
            AND (old.priced_at, old.is_priced_at_inferred, old.known_after_days,
                old.provisional_from)
            IS DISTINCT FROM (:priced_at, :is_priced_at_inferred, :known_after_days,
                CAST(:provisional_from AS date))
        RETURNING old.priced_at <> new.priced_at
    """)
    key = {"id": series.id, "version": series.version}
    return bool(connection.scalar(statement, key | vars(timing)))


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
