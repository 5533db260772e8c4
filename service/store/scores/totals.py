"""The errors added up by origin, so that a long track record is quick to read.

A row holds a block of one model's origins, about twelve of them.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import partial

import numpy as np
from sqlalchemy import Connection

from service.series.arrays import Bools, Days, Floats
from service.series.calendars import Frequency
from service.store.database import tables
from service.store.database.binary import pack_parts
from service.store.database.bulk import copy_rows, delete_spans
from service.store.scores.errors import (
    INSIDE_80,
    INSIDE_95,
    IS_LIVE,
    Errors,
    is_marked,
    starts_of_runs,
)
from service.store.scores.periods import Row

# Revision 0002 has these too.
_BLOCK_DAYS = {
    Frequency.DAILY: 21,
    Frequency.WEEKLY: 84,
    Frequency.MONTHLY: 366,
    Frequency.QUARTERLY: 1461,
}
_DOUBLE = "double precision"
_COLUMNS = tables.totals.c.keys()


def blocks_of(origins: Days, frequency: Frequency) -> Days:
    """The first day of each origin's block. Blocks count from 1970."""
    return np.asarray(origins - origins.astype(np.int64) % _BLOCK_DAYS[frequency])


def as_rows(
    series_id: int, frequency: Frequency, errors: Errors, models: Sequence[str]
) -> Iterator[Row]:
    """`errors` are in order, and must be all those of some blocks."""
    if not len(errors):
        return
    # An origin's errors stay in the order of their periods, and so of their horizons.
    keys = (errors["model"].astype(np.int64) << 32) + errors["origin"].view(np.int64)
    errors = errors.take(np.argsort(keys, kind="stable"))
    bounds = np.array(starts_of_runs(errors["model"], errors["origin"]))
    starts, n = bounds[:-1], np.diff(bounds)
    first = errors.take(starts)
    groups = np.arange(len(n)).repeat(n)

    def total(terms: Floats | Bools) -> Floats:
        return np.bincount(groups, terms).astype(float)

    own, naive = (
        np.abs(errors["actual"] - errors[name])
        for name in ("forecast", "naive_forecast")
    )
    is_replayed, is_live = ~is_marked(errors, IS_LIVE), is_marked(first, IS_LIVE)
    blocks = blocks_of(first["origin"], frequency)
    rows = starts_of_runs(first["model"], blocks)
    packed = partial(pack_parts, bounds=rows)
    counts = (
        n,
        errors["horizon"][bounds[1:] - 1],
        *(total(is_marked(errors, bit)) for bit in (INSIDE_80, INSIDE_95)),
    )
    firsts = np.where(first["horizon"] == 1, [own[starts], naive[starts]], np.nan)
    replayed: list[Sequence[bytes | None]] = [[None] * (len(rows) - 1)] * 2
    if (is_live[groups] & is_replayed).any():
        replayed = [packed(total(one * is_replayed), _DOUBLE) for one in (own, naive)]
    yield from zip(
        [series_id] * (len(rows) - 1),
        [models[index] for index in first["model"][rows[:-1]].tolist()],
        blocks[rows[:-1]].tolist(),
        packed(first["origin"], "date"),
        packed(is_live, "boolean"),
        *(packed(one, "smallint") for one in counts),
        *(packed(one, _DOUBLE) for one in (total(own), total(naive), *firsts)),
        *replayed,
        strict=True,
    )


def replace(
    connection: Connection, spans: Mapping[int, tuple[date, date]], rows: Sequence[Row]
) -> None:
    """`spans` has, by series id, the first and the last block to delete."""
    delete_spans(connection, tables.totals.c.block, spans)
    copy_rows(connection, tables.totals, _COLUMNS, rows)


def forget(connection: Connection, series_id: int, last_origin: date) -> None:
    """Deletes the totals of the origins up to `last_origin`."""
    kept = "[width_bucket(%(last)s, origin) + 1:]"
    cuts = ", ".join(f"{name} = {name}{kept}" for name in _COLUMNS[3:])
    own = "series_id = %(id)s AND block <= %(last)s"
    parameters = {"id": series_id, "last": last_origin}
    for statement in (
        f"DELETE FROM totals WHERE {own} AND %(last)s >= ALL(origin)",
        f"UPDATE totals SET {cuts} WHERE {own}",
    ):
        connection.exec_driver_sql(statement, parameters)
