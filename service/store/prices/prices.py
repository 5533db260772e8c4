"""Prices, each kept in every version it has had."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, func, select, text
from sqlalchemy.dialects.postgresql import insert

from service.series.arrays import Days, Floats
from service.series.calendars import Frequency
from service.store.database import binary, tables
from service.store.database.bulk import copy_into, driver, to_date, to_days


@dataclass(frozen=True, eq=False)
class StoredPrices:
    version: int
    periods: Days
    values: Floats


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


def load_prices(
    connection: Connection, series_ids: Sequence[int]
) -> dict[int, StoredPrices]:
    """The current prices and their version, read in one statement so they agree."""
    query = f"""
        SELECT id, version, (
            SELECT {binary.pack_dated_values_sql("period", "value")}
            FROM prices WHERE series_id = series.id AND known_until IS NULL
        ) FROM series WHERE id = ANY(%s)
    """
    rows = driver(connection).execute(query, [list(series_ids)], binary=True)
    return {
        series_id: StoredPrices(version, *binary.unpack_dated_values(packed))
        for series_id, version, packed in rows
    }


def save_prices(
    connection: Connection, changes: Sequence[PriceChange], source: str
) -> None:
    """Adds the prices, closing the versions they replace. The caller holds `Lock.PRICES`."""
    if not changes:
        return
    now: datetime = connection.execute(select(func.clock_timestamp())).scalar_one()
    saved = connection.execute(
        text("""
            INSERT INTO series AS old (name, frequency, unit, first_period, last_period, last_price, source, version)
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
        """),
        {
            "source": source,
            "names": [change.name for change in changes],
            "frequencies": [str(change.frequency) for change in changes],
            "units": [change.unit for change in changes],
            "firsts": [to_date(change.periods[0]) for change in changes],
            "lasts": [to_date(change.periods[-1]) for change in changes],
            "last_prices": [float(change.values[-1]) for change in changes],
        },
    )
    keys = {name: (series_id, version) for name, series_id, version in saved}
    written = [
        {"series_id": key, "version": version, "source": source}
        for key, version in keys.values()
    ]
    connection.execute(insert(tables.versions), written)
    close = text("""
        UPDATE prices SET known_until = :now
        WHERE series_id = :id AND period = ANY(:periods) AND known_until IS NULL
    """)
    for change in changes:
        if len(change.revised):
            connection.execute(
                close,
                {
                    "now": now,
                    "id": keys[change.name][0],
                    "periods": change.revised.tolist(),
                },
            )
    columns = ["series_id", "period", "value", "known_from", "version"]
    with copy_into(connection, tables.prices, columns) as copy:
        copy.write(binary.COPY_HEADER)
        for change in changes:
            series_id, version = keys[change.name]
            fields = (series_id, change.periods, change.values, now, version)
            copy.write(binary.copy_rows(len(change.periods), fields))
        copy.write(binary.COPY_TRAILER)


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
