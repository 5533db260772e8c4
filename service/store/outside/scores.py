"""What each outside forecast is compared with. It is derived, and can be made again."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection, text

from service.forecasting.evaluation.outside import Comparison, Published
from service.series.arrays import Floats
from service.store.database import binary, tables
from service.store.database.bulk import copy_into


def load_published(connection: Connection, series_id: int) -> list[Published]:
    """The published forecasts that are scored, and the updates, in the present unit."""
    query = text("""
        SELECT origin, origin_price, kind, data_through, rescale, first_scored_step,
            array_send(periods) AS periods, array_send(figures[1:1]) AS forecast,
            first_periods, last_periods, outlooks.forecast AS averages
        FROM judged_forecasts AS judged
        JOIN (SELECT id, is_replaced FROM issues) AS own ON own.id = issue_id
        LEFT JOIN outlooks USING (issue_id)
        WHERE series_id = :id AND model = 'published'
            AND (first_scored_step <= cardinality(periods)
                OR (kind = 'update' AND void_reason IS NULL AND NOT is_replaced))
        ORDER BY origin, kind = 'update', number
    """)
    found: list[Published] = []
    for row in connection.execute(query, {"id": series_id}):
        periods = binary.unpack_date_array(row.periods)
        values = row.rescale * binary.unpack_float_array(row.forecast)
        if row.kind != "update" and row.first_scored_step > 1 and found:
            # The horizon has grown. The steps that were published first stay.
            values[: len(found[-1].values)] = found[-1].values
            found[-1] = replace(found[-1], periods=periods, values=values)
            continue
        spans = zip(row.first_periods or (), row.last_periods or (), strict=True)
        averages = (row.rescale * one for one in row.averages or ())
        found.append(
            Published(
                origin=np.datetime64(row.origin),
                origin_price=row.rescale * row.origin_price,
                kind=row.kind,
                data_through=np.datetime64(row.data_through),
                periods=periods,
                values=values,
                outlook=dict(zip(spans, averages, strict=True)),
            )
        )
    return found


def save_scores(
    connection: Connection, series_id: int, comparisons: Mapping[int, Comparison]
) -> int:
    """By edition id. Returns how many editions' scores changed."""
    query = text("""
        SELECT edition_id, digest FROM outside_scores
        JOIN outside_editions ON outside_editions.id = edition_id
        JOIN outside_loads ON outside_loads.id = load_id
        WHERE series_id = :id
    """)
    rows = connection.execute(query, {"id": series_id})
    stored = {row.edition_id: row.digest for row in rows}
    changed = {
        key: one for key, one in comparisons.items() if stored.get(key) != one.digest
    }
    if not changed:
        return 0
    connection.execute(
        text("DELETE FROM outside_scores WHERE edition_id = ANY(:ids)"),
        {"ids": list(changed)},
    )
    table = tables.outside_scores
    with copy_into(connection, table, table.c.keys()) as copy:
        for key, one in changed.items():
            figures = map(_with_nulls, (one.actual, one.published, one.naive))
            made = one.origin, one.kind, one.data_through
            copy.write_row((key, *made, *figures, one.digest))
    return len(changed)


def _with_nulls(values: Floats) -> list[float | None]:
    return [one if math.isfinite(one) else None for one in values.tolist()]
