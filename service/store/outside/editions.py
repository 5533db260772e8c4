"""Editions: all that one forecaster forecast for one series on one day.

A load that changes an edition stores it again, and marks the old one as replaced.
Undoing a load and withdrawing an edition are marks too. The callers hold `Lock.PRICES`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np
from sqlalchemy import Connection, delete, func, insert, select, text, update

from service.series.curves import Curve
from service.series.outside import OutsideForecasts, joined
from service.store.database import binary, tables
from service.store.database.bulk import copy_into, to_date

_LOADS, _EDITIONS = tables.outside_loads, tables.outside_editions


@dataclass(frozen=True)
class Load:
    id: int
    forecaster: str
    source: str
    is_by_hand: bool
    loaded_at: datetime


@dataclass(frozen=True, eq=False)
class Edition:
    id: int
    load_id: int
    forecaster: str
    made_on: date
    as_loaded: OutsideForecasts
    rescale: float
    loaded_at: datetime
    is_replaced: bool
    is_undone: bool
    is_withdrawn: bool

    @property
    def forecasts(self) -> OutsideForecasts:
        """In the series' present unit."""
        return replace(self.as_loaded, values=self.rescale * self.as_loaded.values)

    @property
    def is_latest(self) -> bool:
        """Whether it is the last word for its day, withdrawn or not."""
        return not (self.is_replaced or self.is_undone)

    @property
    def stands(self) -> bool:
        return self.is_latest and not self.is_withdrawn


def load_editions(
    connection: Connection, series_id: int, forecaster: str | None = None
) -> list[Edition]:
    """Every version, by forecaster, day and age. By default, every forecaster's."""
    query = text("""
        SELECT edition.id, load_id, forecaster, made_on, rescale, loaded_at,
            replaced_by IS NOT NULL AS is_replaced, undone_at IS NOT NULL AS is_undone,
            withdrawn_at IS NOT NULL AS is_withdrawn,
            array_send(starts) AS starts, months, array_send(amounts) AS amounts
        FROM outside_loads JOIN outside_editions AS edition
            ON load_id = outside_loads.id
        WHERE series_id = :id AND forecaster = coalesce(:forecaster, forecaster)
        ORDER BY forecaster, made_on, edition.id
    """)
    editions = []
    for row in connection.execute(query, {"id": series_id, "forecaster": forecaster}):
        columns = row._asdict()
        months = np.array(columns.pop("months"), dtype=np.int64)
        forecasts = OutsideForecasts(
            made_on=np.full(len(months), np.datetime64(row.made_on)),
            starts=binary.unpack_date_array(columns.pop("starts")),
            months=months,
            values=binary.unpack_float_array(columns.pop("amounts")),
        )
        editions.append(Edition(**columns, as_loaded=forecasts))
    return editions


def standing_forecasts(editions: Sequence[Edition]) -> OutsideForecasts:
    """Those of one forecaster's editions that are not replaced or taken back."""
    return joined([one.forecasts for one in editions if one.stands])


def load_curve(connection: Connection, series_id: int, forecaster: str) -> Curve:
    """In the forecaster's own unit, which a change of the series' leaves alone."""
    stored = load_editions(connection, series_id, forecaster)
    return Curve.of(forecaster, joined([one.as_loaded for one in stored if one.stands]))


def standing_loads(connection: Connection, series_id: int) -> list[Load]:
    """The loads that have not been undone, the newest first."""
    own = _LOADS.c
    query = (
        select(own.id, own.forecaster, own.source, own.is_by_hand, own.loaded_at)
        .where(own.series_id == series_id, own.undone_at.is_(None))
        .order_by(own.id.desc())
    )
    return [Load(**row) for row in connection.execute(query).mappings()]


def forecasters(connection: Connection, series_id: int) -> list[str]:
    """Everyone whose forecasts of the series were ever loaded."""
    query = select(_LOADS.c.forecaster).where(_LOADS.c.series_id == series_id)
    return sorted(connection.scalars(query.distinct()))


def save_load(
    connection: Connection,
    series_id: int,
    editions: Sequence[OutsideForecasts],
    *,
    replaced: Sequence[Edition],
    forecaster: str,
    source: str,
    is_by_hand: bool,
    unit: str | None,
) -> None:
    """`editions` has the forecasts of each day that the load changes."""
    statement = insert(_LOADS).values(
        series_id=series_id,
        forecaster=forecaster,
        source=source,
        is_by_hand=is_by_hand,
        unit=unit,
    )
    load_id = connection.scalar(statement.returning(_LOADS.c.id))
    _mark(connection, replaced, replaced_by=load_id)
    columns = ("load_id", "made_on", "starts", "months", "amounts")
    with copy_into(connection, _EDITIONS, columns) as copy:
        for one in editions:
            arrays = one.starts.tolist(), one.months.tolist(), one.values.tolist()
            copy.write_row((load_id, to_date(one.made_on[0]), *arrays))
    _count_change(connection, series_id)


def undo_load(connection: Connection, series_id: int, load: Load) -> None:
    """The editions that it replaced stand again."""
    connection.execute(
        update(_LOADS).where(_LOADS.c.id == load.id).values(undone_at=func.now())
    )
    connection.execute(
        update(_EDITIONS)
        .where(_EDITIONS.c.replaced_by == load.id)
        .values(replaced_by=None)
    )
    _count_change(connection, series_id)


def set_withdrawn(
    connection: Connection,
    series_id: int,
    editions: Sequence[Edition],
    is_withdrawn: bool,
) -> None:
    _mark(connection, editions, withdrawn_at=func.now() if is_withdrawn else None)
    _count_change(connection, series_id)


def remove_forecaster(connection: Connection, series_id: int, forecaster: str) -> None:
    own = _LOADS.c.series_id == series_id, _LOADS.c.forecaster == forecaster
    connection.execute(delete(_LOADS).where(*own))
    # A source that still offers them must not answer "nothing new" next time.
    connection.execute(delete(tables.sources))
    _count_change(connection, series_id)


def convert(connection: Connection, series_id: int, factor: float) -> None:
    """Follows a change of the series' unit. The caller holds the series' lock."""
    loads = select(_LOADS.c.id).where(_LOADS.c.series_id == series_id)
    own = _EDITIONS.c.load_id.in_(loads)
    rescale = _EDITIONS.c.rescale * factor
    connection.execute(update(_EDITIONS).where(own).values(rescale=rescale))
    scores, editions = tables.outside_scores, select(_EDITIONS.c.id).where(own)
    connection.execute(delete(scores).where(scores.c.edition_id.in_(editions)))


def _mark(connection: Connection, editions: Sequence[Edition], **marks: object) -> None:
    ids = [one.id for one in editions]
    own = text("id = ANY(:ids)").bindparams(ids=ids)
    if ids:
        connection.execute(update(_EDITIONS).where(own).values(**marks))


def _count_change(connection: Connection, series_id: int) -> None:
    """Tells the next cycle that the series has news."""
    own = tables.series.c
    connection.execute(
        update(tables.series)
        .where(own.id == series_id)
        .values(outside_version=own.outside_version + 1)
    )
