"""Issues of forecasts. Their figures never change: new inputs make a new issue."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from functools import cache
from importlib.metadata import version
from types import MappingProxyType
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, delete, insert, select, text

from service.forecasting.publishing.decomposition import Decomposition
from service.forecasting.state import Issue
from service.series.arrays import Days
from service.series.inputs import SuppliedForecast
from service.store.database import tables
from service.store.database.bulk import (
    copy_into,
    driver,
    once_if_alike,
    to_date,
    to_days,
)
from service.store.results import outlooks
from service.store.results.contributions import save_contributions
from service.store.results.packed_forecasts import PackedForecasts

# The issues that later forecasts build on.
_STANDING = "NOT is_replaced AND kind <> 'update'"


def forecast_origins(connection: Connection, series_id: int) -> Days:
    """The origins that have a standing issue, oldest first."""
    query = f"""
        SELECT DISTINCT origin FROM issues WHERE series_id = %s AND {_STANDING}
        ORDER BY origin
    """
    rows = driver(connection).execute(query, [series_id]).fetchall()
    return to_days(origin for (origin,) in rows)


def latest_settings_ids(connection: Connection, series_id: int) -> dict[date, int]:
    """For each origin with a standing issue, the newest settings used there, or 0."""
    query = text(f"""
        SELECT origin, coalesce(max(settings_id), 0) AS settings_id FROM issues
        WHERE series_id = :id AND {_STANDING} GROUP BY origin
    """)
    rows = connection.execute(query, {"id": series_id})
    return {row.origin: row.settings_id for row in rows}


def incomplete_origins(
    connection: Connection, series_id: int, models: Collection[str], horizon: int
) -> Days:
    """The origins whose standing issues lack a model, some steps, or an outlook."""
    query = text(f"""
        SELECT origin FROM issues JOIN forecasts ON issue_id = id
        LEFT JOIN outlooks USING (issue_id)
        WHERE series_id = :id AND {_STANDING} GROUP BY origin
        HAVING count(DISTINCT model) FILTER (
            WHERE model = ANY(:models) AND cardinality(periods) >= :horizon) < :count
            OR count(outlooks.issue_id) = 0
        ORDER BY origin
    """)
    wanted = {"models": list(models), "count": len(models), "horizon": horizon}
    return to_days(connection.scalars(query, {"id": series_id} | wanted))


def data_used_in_replays(
    connection: Connection, series_id: int, models: Collection[str]
) -> list[tuple[date, date, str | None]]:
    """For each standing replay with such a model: origin, data_through and link."""
    query = text(f"""
        SELECT origin, data_through, (
            SELECT CAST(given AS jsonb) ->> 'linked_to' FROM settings
            WHERE settings.id = settings_id)
        FROM issues
        WHERE series_id = :id AND {_STANDING} AND kind = 'replay' AND EXISTS (
            SELECT FROM forecasts WHERE issue_id = id AND model = ANY(:models))
        ORDER BY origin
    """)
    rows = connection.execute(query, {"id": series_id, "models": list(models)})
    return [(origin, day, link) for origin, day, link in rows]


def load_issued(
    connection: Connection, series_id: int, before: np.datetime64, count: int
) -> PackedForecasts:
    """The first standing issue of each of the last `count` origins before `before`."""
    query = f"""
        SELECT array_send(origin || periods), rescale, made.*
        FROM (
            SELECT DISTINCT ON (origin) id, origin, periods, rescale FROM issues
            WHERE series_id = %s AND origin < %s AND {_STANDING}
            ORDER BY origin DESC, number LIMIT %s
        ) AS latest, LATERAL (
            SELECT string_agg(model, ','), array_send(array_agg(
                forecast || ARRAY[lower_80[1], upper_80[1], lower_95[1], upper_95[1]])),
                array_send(min(lower_80 || upper_80 || lower_95 || upper_95)
                    FILTER (WHERE model = 'published'))
            FROM forecasts WHERE issue_id = latest.id) AS made
        ORDER BY origin
    """
    parameters = [series_id, to_date(before), count]
    rows = driver(connection).execute(query, parameters, binary=True)
    return PackedForecasts(rows.fetchall())


def load_published(
    connection: Connection, series_id: int, origins: Days
) -> list[SuppliedForecast]:
    """The last published from each of `origins`, in the present unit. Oldest first.

    After them comes the series' latest update, if that is not from an earlier origin.
    """
    query = text(f"""
        SELECT origin, kind, data_through, rescale, origin_price, published.* FROM (
            (SELECT DISTINCT ON (origin) * FROM issues
                WHERE series_id = :id AND origin = ANY(:origins) AND {_STANDING}
                ORDER BY origin, number DESC)
            UNION ALL
            SELECT * FROM (
                SELECT * FROM issues WHERE series_id = :id AND NOT is_replaced
                ORDER BY origin DESC, number DESC LIMIT 1) AS latest
            WHERE kind = 'update' AND origin >= :last) AS wanted
        JOIN forecasts AS published ON issue_id = id AND model = 'published'
        ORDER BY origin, number
    """)
    days = {"origins": origins.tolist(), "last": to_date(origins[-1])}
    return [
        SuppliedForecast(
            origin=np.datetime64(row.origin),
            origin_price=row.rescale * row.origin_price,
            values=row.rescale * np.array(row.forecast),
            bounds=row.rescale * np.array([getattr(row, one) for one in tables.BOUNDS]),
            is_update=row.kind == "update",
            data_through=np.datetime64(row.data_through),
        )
        for row in connection.execute(query, {"id": series_id} | days)
    ]


def save_issues(
    connection: Connection,
    series_id: int,
    settings_id: int | None,
    issues: Sequence[Issue],
    budget: Mapping[str, float] = MappingProxyType({}),
) -> list[Issue]:
    """Stores the issues that differ from their origin's latest, and returns them.

    One that is stored already still gets its outlook, if it was stored without.
    """
    own = tables.issues.c
    origins = [to_date(issue.origin) for issue in issues]
    query = (
        select(own.id, own.origin, own.number, own.kind, own.inputs, own.is_replaced)
        .where(own.series_id == series_id, own.origin.in_(origins))
        .order_by(own.number)
    )
    earlier: dict[object, list[Row[*tuple[Any, ...]]]] = defaultdict(list)
    for row in connection.execute(query):
        earlier[row.origin].append(row)

    ids: dict[Issue, int] = {}
    new: list[Issue] = []
    headings: list[dict[str, object]] = []
    for issue, origin in zip(issues, origins, strict=True):
        added = sum(heading["origin"] == origin for heading in headings)
        stored_id = None if added else _stored_id(issue, earlier[origin])
        if stored_id:
            ids[issue] = stored_id
            continue
        new.append(issue)
        headings.append(
            {
                "series_id": series_id,
                "origin": origin,
                "origin_price": issue.origin_price,
                "number": len(earlier[origin]) + added + 1,
                "kind": issue.kind,
                "data_through": to_date(issue.data_through),
                "periods": issue.periods.tolist(),
                "inputs": issue.digest,
                "program_version": _program_version(),
                "settings_id": settings_id,
            }
        )
    if new:
        statement = insert(tables.issues).returning(
            own.id, sort_by_parameter_order=True
        )
        new_ids = list(connection.scalars(statement, headings))
        _save_forecasts(connection, new_ids, new)
        ids |= dict(zip(new, new_ids, strict=True))
    by_id = {ids[issue]: issue.outlook for issue in issues if issue.outlook}
    outlooks.save_outlooks(connection, series_id, by_id)
    save_contributions(connection, series_id, {ids[issue]: issue for issue in issues})
    latest = issues[-1]
    if latest.kind != "replay":
        outlooks.save_distributions(connection, series_id, ids[latest], latest, budget)
    return new


def _stored_id(issue: Issue, earlier: Sequence[Row[*tuple[Any, ...]]]) -> int | None:
    """An update is compared with the latest of any kind, and others with no update."""
    comparable = [
        row
        for row in earlier
        if not row.is_replaced and (issue.kind == "update" or row.kind != "update")
    ]
    is_stored = comparable and comparable[-1].inputs == issue.digest
    return comparable[-1].id if is_stored else None


@cache
def _program_version() -> str:
    return version("wavecast")


def _save_forecasts(
    connection: Connection, ids: Sequence[int], issues: Sequence[Issue]
) -> None:
    columns = [
        "issue_id",
        "model",
        "forecast",
        *tables.BOUNDS,
        "configurations",
        "notes",
    ]
    with copy_into(connection, tables.forecasts, columns) as copy:
        for issue_id, issue in zip(ids, issues, strict=True):
            for model, made in issue.forecasts.items():
                figures = [made.values.tolist(), *made.bounds.tolist()]
                notes = [note or made.caveat for note in made.notes]
                texts = [
                    list(once_if_alike(one)) for one in (made.configurations, notes)
                ]
                copy.write_row((issue_id, model, *figures, *texts))


def save_decomposition(
    connection: Connection, series_id: int, latest: Decomposition | None
) -> None:
    """Only a series' latest is kept."""
    own = tables.components.c.series_id == series_id
    connection.execute(delete(tables.components).where(own))
    if latest is None:
        return
    common = {
        "series_id": series_id,
        "configuration": latest.configuration,
        "scale": latest.scale,
        "origin": to_date(latest.origin),
        "periods": latest.periods.tolist(),
    }
    columns = [*common, "component", "amounts"]
    with copy_into(connection, tables.components, columns) as copy:
        for name, amounts in latest.components.items():
            copy.write_row((*common.values(), name, amounts.tolist()))
