"""Issues of forecasts. None is ever changed: new inputs make a new issue for the same origin."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from sqlalchemy import Connection, delete, insert, select

from service.forecasting.publishing.decomposition import Decomposition
from service.forecasting.state import Issue
from service.series.arrays import Days
from service.store.database import tables
from service.store.database.bulk import copy_into, driver, to_date, to_days
from service.store.results.packed_forecasts import PackedForecasts


def forecast_origins(connection: Connection, series_id: int) -> Days:
    """The origins that have a forecast, oldest first."""
    query = (
        "SELECT origin FROM issues WHERE series_id = %s AND number = 1 ORDER BY origin"
    )
    return to_days(
        origin
        for (origin,) in driver(connection).execute(query, [series_id]).fetchall()
    )


def load_issued(
    connection: Connection, series_id: int, before: np.datetime64, count: int
) -> PackedForecasts:
    """The first issues of the last `count` origins before `before`, oldest first."""
    query = """
        SELECT array_send(origin || periods), rescale, made.*
        FROM (
            SELECT id, origin, periods, rescale FROM issues
            WHERE series_id = %s AND origin < %s AND number = 1 ORDER BY origin DESC LIMIT %s
        ) AS latest, LATERAL (
            SELECT string_agg(model, ','),
                array_send(array_agg(forecast || ARRAY[lower_80[1], upper_80[1], lower_95[1], upper_95[1]]))
            FROM forecasts WHERE issue_id = latest.id) AS made
        ORDER BY origin
    """
    rows = driver(connection).execute(
        query, [series_id, to_date(before), count], binary=True
    )
    return PackedForecasts(rows.fetchall())


def save_issues(
    connection: Connection, series_id: int, issues: Sequence[Issue]
) -> list[Issue]:
    """Stores the issues whose inputs are not those of their origin's latest, and returns them."""
    own = tables.issues.c
    query = select(own.origin, own.kind, own.inputs).where(
        own.series_id == series_id,
        own.origin.in_([to_date(issue.origin) for issue in issues]),
    )
    stored = connection.execute(query.order_by(own.origin, own.number))
    earlier = {
        origin: [(row.kind, row.inputs) for row in rows]
        for origin, rows in groupby(stored, lambda row: row[0])
    }
    fresh, headings = [], []
    for issue in issues:
        before = earlier.setdefault(to_date(issue.origin), [])
        comparable = [
            inputs
            for kind, inputs in before
            if issue.kind == "update" or kind != "update"
        ]
        if comparable[-1:] == [issue.digest]:
            continue
        before.append((issue.kind, issue.digest))
        fresh.append(issue)
        headings.append(
            {
                "series_id": series_id,
                "origin": to_date(issue.origin),
                "origin_price": issue.origin_price,
                "number": len(before),
                "kind": issue.kind,
                "data_through": to_date(issue.data_through),
                "periods": issue.periods.tolist(),
                "inputs": issue.digest,
            }
        )
    if not fresh:
        return []
    ids = connection.scalars(
        insert(tables.issues).returning(own.id, sort_by_parameter_order=True), headings
    )
    keyed = list(zip(ids, fresh, strict=True))
    columns = [
        "issue_id",
        "model",
        "forecast",
        *tables.BOUNDS,
        "configurations",
        "notes",
    ]
    with copy_into(connection, tables.forecasts, columns) as copy:
        for issue_id, issue in keyed:
            for model, made in issue.forecasts.items():
                texts = (
                    _once_if_alike(made.configurations),
                    _once_if_alike(made.notes),
                )
                copy.write_row(
                    (
                        issue_id,
                        model,
                        made.values.tolist(),
                        *made.bounds.tolist(),
                        *texts,
                    )
                )
    return fresh


def _once_if_alike(per_horizon: Sequence[str | None]) -> list[str | None]:
    """The views read an array of one text as that text at every horizon."""
    return list(per_horizon[:1] if len(set(per_horizon)) == 1 else per_horizon)


def save_decomposition(
    connection: Connection, series_id: int, latest: Decomposition | None
) -> None:
    connection.execute(
        delete(tables.components).where(tables.components.c.series_id == series_id)
    )
    if latest is None:
        return
    columns = [
        "series_id",
        "configuration",
        "scale",
        "origin",
        "periods",
        "component",
        "amounts",
    ]
    common = (
        series_id,
        latest.configuration,
        latest.scale,
        to_date(latest.origin),
        latest.periods.tolist(),
    )
    with copy_into(connection, tables.components, columns) as copy:
        for name, amounts in latest.components.items():
            copy.write_row((*common, name, amounts.tolist()))
