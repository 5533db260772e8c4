"""Reads the stored forecasts that later ones build on."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date

import numpy as np
from sqlalchemy import Connection, text

from service.series.arrays import Days
from service.series.inputs import SuppliedForecast
from service.store.database import binary
from service.store.database.bulk import fetch, to_date, to_days
from service.store.results.packed_forecasts import PackedForecasts, PackedIssues

# The issues that later forecasts build on.
_STANDING = "NOT is_replaced AND kind <> 'update'"


def forecast_origins(
    connection: Connection, series_ids: Sequence[int]
) -> dict[int, Days]:
    """By series id, the origins that have a standing issue, oldest first."""
    query = f"""
        SELECT wanted, array_send(ARRAY(
            SELECT DISTINCT origin FROM issues WHERE series_id = wanted AND {_STANDING}
            ORDER BY origin))
        FROM unnest(%s::integer[]) AS wanted
    """
    rows = fetch(connection, query, list(series_ids))
    return {key: binary.unpack_date_array(origins) for key, origins in rows}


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
    connection: Connection,
    wanted: Mapping[int, tuple[np.datetime64, int]],
    watched: Collection[str] | None = None,
) -> dict[int, PackedForecasts]:
    """The first standing issue of each of some origins.

    `wanted` has, by series id, a period and how many of the origins before it. With
    `watched`, only those models are loaded, and only the steps that drift is read from.
    """
    figures = "CASE model WHEN 'published' THEN figures ELSE figures[:][:1] END"
    query = f"""
        SELECT wanted.id, alike.*
        FROM unnest(%s::integer[], %s::date[], %s::integer[])
            AS wanted (id, before, count), LATERAL (
            SELECT models, cardinality(periods),
                string_agg(array_send(origin || periods), ''),
                string_agg(float8send(rescale), ''), string_agg(tables, '')
            FROM (
                SELECT DISTINCT ON (origin) id, origin, periods, rescale FROM issues
                WHERE series_id = wanted.id AND origin < before AND {_STANDING}
                ORDER BY origin DESC, number LIMIT count) AS latest, LATERAL (
                SELECT string_agg(model, ',') AS models, string_agg(
                    array_send({figures if watched else "figures"}), '') AS tables
                FROM forecasts
                WHERE issue_id = latest.id {"AND model = ANY(%s)" if watched else ""}
                ) AS made
            GROUP BY 1, 2) AS alike
    """
    days = [to_date(before) for before, _ in wanted.values()]
    counts = [count for _, count in wanted.values()]
    names = [list(watched)] if watched else []
    found = {key: PackedForecasts([], has_every_step=not watched) for key in wanted}
    for key, *group in fetch(connection, query, list(wanted), days, counts, *names):
        found[key].groups.append(PackedIssues(*group))
    return found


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
            values=row.rescale * np.array(row.figures[0]),
            bounds=row.rescale * np.array(row.figures[1:]),
            is_update=row.kind == "update",
            data_through=np.datetime64(row.data_through),
        )
        for row in connection.execute(query, {"id": series_id} | days)
    ]
