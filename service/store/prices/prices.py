"""Prices, each kept in every version it has had."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
from sqlalchemy import Connection, func, select, text
from sqlalchemy.dialects.postgresql import insert

from service.series.arrays import Days, Floats
from service.series.calendars import Frequency
from service.store.database import tables
from service.store.database.bulk import copy_into, driver, to_date, to_days
from service.store.results.packed_forecasts import DAY_ZERO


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


# PostgreSQL's binary format: big-endian, with days and microseconds counted from 2000.
_MOMENT_ZERO = datetime(2000, 1, 1, tzinfo=UTC)
_COPY_HEADER, _COPY_TRAILER = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"
_COPY_FIELDS = {
    "series_id": ">i4",
    "period": ">i4",
    "value": ">f8",
    "known_from": ">i8",
    "version": ">i4",
}
_COPY_ROW = np.dtype(
    [("fields", ">i2")]
    + [
        part
        for name, kind in _COPY_FIELDS.items()
        for part in ((f"{name}_size", ">i4"), (name, kind))
    ]
)
_PRICE = np.dtype([("period", ">i4"), ("value", ">f8")])


def load_prices(
    connection: Connection, series_ids: Sequence[int]
) -> dict[int, StoredPrices]:
    """The current prices, with the version they belong to: one statement, so that the two agree."""
    query = """
        SELECT id, version, (
            SELECT string_agg(date_send(period) || float8send(value), '' ORDER BY period)
            FROM prices WHERE series_id = series.id AND known_until IS NULL
        ) FROM series WHERE id = ANY(%s)
    """
    loaded = {}
    for series_id, version, packed in driver(connection).execute(
        query, [list(series_ids)], binary=True
    ):
        rows = np.frombuffer(packed, _PRICE)
        periods = DAY_ZERO + rows["period"].astype("timedelta64[D]")
        loaded[series_id] = StoredPrices(
            version, periods, rows["value"].astype(np.float64)
        )
    return loaded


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
    with copy_into(connection, tables.prices, list(_COPY_FIELDS)) as copy:
        copy.write(_COPY_HEADER)
        for change in changes:
            copy.write(_packed(change, *keys[change.name], now))
        copy.write(_COPY_TRAILER)


def _packed(change: PriceChange, series_id: int, version: int, now: datetime) -> bytes:
    rows = np.empty(len(change.periods), _COPY_ROW)
    rows["fields"] = len(_COPY_FIELDS)
    for name, kind in _COPY_FIELDS.items():
        rows[f"{name}_size"] = np.dtype(kind).itemsize
    rows["series_id"], rows["version"] = series_id, version
    rows["period"], rows["value"] = (
        (change.periods - DAY_ZERO).astype(np.int64),
        change.values,
    )
    rows["known_from"] = (now - _MOMENT_ZERO) // timedelta(microseconds=1)
    return rows.tobytes()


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
