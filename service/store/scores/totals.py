"""The errors added up by origin, so that a long track record is quick to read.

A row holds a block of one model's origins, about twelve of them.
"""

from collections.abc import Sequence
from datetime import date

import numpy as np
from sqlalchemy import Connection

from service.series.arrays import Days
from service.series.calendars import Frequency
from service.store.database import tables
from service.store.database.binary import pack_parts
from service.store.database.bulk import Parts, copy_columns, delete_spans
from service.store.scores.errors import (
    INSIDE_80,
    INSIDE_95,
    IS_LIVE,
    Errors,
    Records,
    Rewrite,
    all_records,
    is_marked,
    starts_of_runs,
)

# Revision 0002 has these too.
_BLOCK_DAYS = {
    Frequency.DAILY: 21,
    Frequency.WEEKLY: 84,
    Frequency.MONTHLY: 366,
    Frequency.QUARTERLY: 1461,
}
_COUNTS = ("n", "furthest_horizon", "n_inside_80", "n_inside_95")
_SUMS = ("total_error", "total_naive_error", "first_error", "first_naive_error")
_REPLAYED = ("replayed_error", "replayed_naive_error")
_TOTAL = np.dtype(
    [
        *((name, "datetime64[D]") for name in ("block", "origin")),
        *((name, float) for name in (*_SUMS, *_REPLAYED)),
        *((name, np.int16) for name in ("model", *_COUNTS)),
        ("is_live", bool),
    ],
    align=True,
)
"""Of one model and origin."""


def blocks_of(origins: Days, frequency: Frequency) -> Days:
    """The first day of each origin's block. Blocks count from 1970."""
    return np.asarray(origins - origins.astype(np.int64) % _BLOCK_DAYS[frequency])


def add_up(errors: Errors, first_block: date, frequency: Frequency) -> Records:
    """The totals from that block on, by model and origin. `errors` are in order."""
    origins = errors["origin"].view(np.int64)
    wanted = (origins >= np.datetime64(first_block).astype(np.int64)).nonzero()[0]
    if not len(wanted):
        return np.zeros(0, _TOTAL)
    # An origin's errors stay in the order of their periods, and so of their horizons.
    keys = (errors["model"][wanted].astype(np.int64) << 32) + origins[wanted]
    order = keys.argsort(kind="stable")
    errors, bounds = errors.take(wanted[order]), np.array(starts_of_runs(keys[order]))
    starts, n = bounds[:-1], bounds[1:] - bounds[:-1]
    first, groups = errors.take(starts), np.arange(len(n)).repeat(n)

    totals = np.zeros(len(n), _TOTAL)
    totals["block"] = blocks_of(first["origin"], frequency)
    totals["model"], totals["origin"] = first["model"], first["origin"]
    totals["is_live"] = is_marked(first, IS_LIVE)
    totals["n"], totals["furthest_horizon"] = n, errors["horizon"][bounds[1:] - 1]
    for name, bit in (("n_inside_80", INSIDE_80), ("n_inside_95", INSIDE_95)):
        totals[name] = np.bincount(groups, is_marked(errors, bit))
    is_replayed = totals["is_live"][groups] & ~is_marked(errors, IS_LIVE)
    for name, forecast in (("error", "forecast"), ("naive_error", "naive_forecast")):
        sizes = np.abs(errors["actual"] - errors[forecast])
        totals[f"total_{name}"] = np.bincount(groups, sizes)
        totals[f"first_{name}"] = np.where(first["horizon"] == 1, sizes[starts], np.nan)
        if is_replayed.any():
            totals[f"replayed_{name}"] = np.bincount(groups, sizes * is_replayed)
    return totals


def replace(connection: Connection, rewrites: Sequence[Rewrite]) -> None:
    """Their records come from `add_up`."""
    spans = {one.series_id: (one.first, one.last) for one in rewrites}
    delete_spans(connection, tables.totals.c.block, spans)
    owners, totals = all_records(rewrites)
    if not len(totals):
        return
    rows = starts_of_runs(owners, totals["model"], totals["block"])
    first = totals.take(rows[:-1])
    own = [rewrites[index] for index in owners[rows[:-1]].tolist()]
    models = zip(own, first["model"].tolist(), strict=True)
    columns: dict[str, Sequence[object]] = {
        "series_id": [one.series_id for one in own],
        "model": [one.models[index] for one, index in models],
        "block": first["block"].tolist(),
        "entries": Parts(totals[list(tables.TOTAL_FIELDS)], rows),
    }
    for name in _REPLAYED:
        if totals[name].any():
            packed = pack_parts(totals[name], "double precision", rows)
            is_needed = np.add.reduceat(totals[name], rows[:-1]) > 0
            columns[name] = [
                one if needed else None
                for one, needed in zip(packed, is_needed, strict=True)
            ]
    copy_columns(connection, tables.totals, columns)


def forget(connection: Connection, series_id: int, last_origin: date) -> None:
    """Deletes the totals of the origins up to `last_origin`."""
    names = ("entries", *_REPLAYED)
    gone = "SELECT count(*) AS gone FROM unnest(entries) WHERE origin <= %(last)s"
    own = "series_id = %(id)s AND block <= %(last)s"
    parameters = {"id": series_id, "last": last_origin}
    for statement in (
        f"DELETE FROM totals WHERE {own} AND ({gone}) = cardinality(entries)",
        f"""UPDATE totals SET ({", ".join(names)}) = (
            SELECT {", ".join(f"{name}[gone + 1:]" for name in names)}
            FROM ({gone}) AS counted) WHERE {own}""",
    ):
        connection.exec_driver_sql(statement, parameters)
