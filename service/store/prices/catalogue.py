"""The list of series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection, delete, exists, select, update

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
    is_paused: bool
    cycled: str | None
    has_selection: bool
    is_failing: bool


def list_series(
    connection: Connection, only_id: int | None = None
) -> dict[str, Series]:
    own, failing = tables.series.c, tables.failures.c
    query = (
        select(
            own.id,
            own.name,
            own.frequency,
            own.unit,
            own.source,
            own.last_period,
            own.version,
            own.stale_from,
            own.is_paused,
            tables.progress.c.cycled,
            exists()
            .where(tables.selections.c.series_id == own.id)
            .label("has_selection"),
            exists()
            .where(failing.series == own.name, failing.job != "ingest")
            .label("is_failing"),
        )
        .outerjoin(tables.progress)
        .order_by(own.name)
    )
    rows = connection.execute(
        query if only_id is None else query.where(own.id == only_id)
    ).mappings()
    return {
        row["name"]: Series(**{**row, "frequency": Frequency(row["frequency"])})
        for row in rows
    }


def named(known: Mapping[str, Series], names: Sequence[str]) -> list[Series]:
    for name in names:
        if name not in known:
            raise RefusedError(
                f"There is no series {name!r}. {suggestion(name, known)}"
            )
    return [known[name] for name in dict.fromkeys(names)]


def set_paused(connection: Connection, series: Series, is_paused: bool) -> None:
    connection.execute(
        update(tables.series)
        .where(tables.series.c.id == series.id)
        .values(is_paused=is_paused)
    )


def set_unit(connection: Connection, series_id: int, unit: str) -> None:
    connection.execute(
        update(tables.series).where(tables.series.c.id == series_id).values(unit=unit)
    )


def remove(connection: Connection, series: Series) -> None:
    """Deletes a series with its prices, forecasts and record."""
    locks.wait_for(connection, locks.Lock.PRICES)
    locks.wait_for(connection, locks.Lock.SERIES, series.id)
    for table in tables.BULKY:
        connection.execute(delete(table).where(table.c.series_id == series.id))
    connection.execute(delete(tables.series).where(tables.series.c.id == series.id))
    connection.execute(
        delete(tables.failures).where(tables.failures.c.series == series.name)
    )
    # A source that still offers the series must not answer "nothing new" when it is next asked.
    connection.execute(delete(tables.sources))
