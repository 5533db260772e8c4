"""Prices. Each is kept in every version that it has had.

Whoever changes them holds `Lock.PRICES`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
from sqlalchemy import Connection, func, select, text

from service.series.arrays import Days, Floats
from service.series.calendars import Frequency
from service.store.database import binary, tables
from service.store.database.bulk import copy_columns, copy_into, fetch, to_date, to_days

_SERIES_PER_WRITE = 32
"""Packing more together would save no time, and take more memory."""


@dataclass(frozen=True, eq=False)
class StoredPrices:
    periods: Days
    values: Floats
    loaded_on: Days
    """For the last prices, if they are recent enough to be provisional."""


@dataclass(frozen=True, eq=False)
class PriceChange:
    """The new and the revised prices of one series."""

    name: str
    frequency: Frequency
    unit: str | None
    periods: Days
    values: Floats
    revised: Days
    """Those of `periods` that already have a price."""
    unit_factor: float = 1.0
    """What it multiplies the stored prices by, if it is a change of unit."""
    unit_before: str | None = None


@dataclass(frozen=True)
class Version:
    """One change to a series' prices."""

    series_id: int
    number: int
    stored_at: datetime


# A period that began over a quarter before the last price was loaded was over by then.
_LOAD = f"""
    SELECT id, (
        SELECT {binary.pack_dated_values_sql("period", "value")}
        FROM prices WHERE series_id = series.id AND known_until IS NULL
    ), ARRAY(
        SELECT loaded_on FROM prices JOIN versions USING (series_id, version)
        WHERE series_id = series.id AND known_until IS NULL AND period > (
            SELECT loaded_on - 93 FROM prices JOIN versions USING (series_id, version)
            WHERE series_id = series.id AND known_until IS NULL
                AND period = last_period)
        ORDER BY period
    ) FROM series WHERE id = ANY(%s)
"""


def load_prices(
    connection: Connection, series_ids: Sequence[int]
) -> dict[int, StoredPrices]:
    """The current prices, by series id."""
    rows = fetch(connection, _LOAD, list(series_ids))
    return {
        series_id: StoredPrices(*binary.unpack_dated_values(packed), to_days(loaded_on))
        for series_id, packed, loaded_on in rows
    }


_SAVE_SERIES = text("""
    INSERT INTO series AS old (
        name, frequency, unit, first_period, last_period, last_price, source, version)
    SELECT *, :source, 1 FROM unnest(
        CAST(:names AS text[]), CAST(:frequencies AS text[]), CAST(:units AS text[]),
        CAST(:firsts AS date[]), CAST(:lasts AS date[]), CAST(:last_prices AS float8[]))
    ON CONFLICT (name) DO UPDATE SET
        unit = coalesce(excluded.unit, old.unit),
        first_period = least(excluded.first_period, old.first_period),
        last_period = greatest(excluded.last_period, old.last_period),
        last_price = CASE WHEN excluded.last_period < old.last_period
            THEN old.last_price ELSE excluded.last_price END,
        source = excluded.source,
        version = old.version + 1
    RETURNING name, id, version
""")
CLOSE_PRICES = text("""
    UPDATE prices SET known_until = :now
    WHERE series_id = :id AND period = ANY(:periods) AND known_until IS NULL
""")


def save_prices(
    connection: Connection, changes: Sequence[PriceChange], source: str, today: date
) -> dict[str, Version]:
    """Adds the prices, and closes those that they replace. Returns versions by name."""
    if not changes:
        return {}
    now: datetime = connection.execute(select(func.clock_timestamp())).scalar_one()
    summaries = {
        "source": source,
        "names": [change.name for change in changes],
        "frequencies": [str(change.frequency) for change in changes],
        "units": [change.unit for change in changes],
        "firsts": [to_date(change.periods[0]) for change in changes],
        "lasts": [to_date(change.periods[-1]) for change in changes],
        "last_prices": [float(change.values[-1]) for change in changes],
    }
    versions = {
        name: Version(series_id, number, now)
        for name, series_id, number in connection.execute(_SAVE_SERIES, summaries)
    }
    saved = [(change, versions[change.name]) for change in changes]
    _save_versions(connection, saved, source, today)
    replaced = [
        {"now": now, "id": version.series_id, "periods": change.revised.tolist()}
        for change, version in saved
        if len(change.revised)
    ]
    if replaced:
        connection.execute(CLOSE_PRICES, replaced)
    _copy_prices(connection, saved)
    return versions


_Saved = Sequence[tuple[PriceChange, Version]]


def _save_versions(
    connection: Connection, saved: _Saved, source: str, today: date
) -> None:
    columns: dict[str, Sequence[object]] = {
        "series_id": [version.series_id for _, version in saved],
        "version": [version.number for _, version in saved],
        "stored_at": [version.stored_at for _, version in saved],
        "source": [source] * len(saved),
        "loaded_on": [today] * len(saved),
        "n_revised": [len(change.revised) for change, _ in saved],
        "unit_factor": [change.unit_factor for change, _ in saved],
        "unit_before": [change.unit_before for change, _ in saved],
    }
    copy_columns(connection, tables.versions, columns)


def _copy_prices(connection: Connection, saved: _Saved) -> None:
    columns = ["series_id", "period", "value", "known_from", "version"]
    with copy_into(connection, tables.prices, columns) as copy:
        copy.write(binary.COPY_HEADER)
        for start in range(0, len(saved), _SERIES_PER_WRITE):
            changes, versions = zip(
                *saved[start : start + _SERIES_PER_WRITE], strict=True
            )
            counts = [len(one.periods) for one in changes]
            fields = (
                np.repeat([one.series_id for one in versions], counts),
                np.concatenate([one.periods for one in changes]),
                np.concatenate([one.values for one in changes]),
                versions[0].stored_at,
                np.repeat([one.number for one in versions], counts),
            )
            copy.write(binary.copy_rows(sum(counts), fields))
        copy.write(binary.COPY_TRAILER)


def series_from(connection: Connection, sources: Sequence[str]) -> set[int]:
    """The ids of the series that one of these sources has ever loaded."""
    query = text("SELECT DISTINCT series_id FROM versions WHERE source = ANY(:sources)")
    return set(connection.scalars(query, {"sources": list(sources)}))


def periods_from(
    connection: Connection, series_id: int, sources: Sequence[str]
) -> Days:
    """The periods whose current price one of these sources wrote."""
    query = text("""
        SELECT period FROM prices JOIN versions USING (series_id, version)
        WHERE series_id = :id AND known_until IS NULL AND source = ANY(:sources)
    """)
    return to_days(
        connection.scalars(query, {"id": series_id, "sources": list(sources)})
    )
