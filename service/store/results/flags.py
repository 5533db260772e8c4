"""Flags: on a model that has drifted, and on prices that are overdue or held."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
from sqlalchemy import Connection, text

from service.forecasting.state import Flag
from service.store.database.bulk import to_date


def load_flags(
    connection: Connection, series_id: int, origin: np.datetime64
) -> tuple[Flag, ...]:
    """The drift flags that were open at `origin`, and for each model those last resolved by then."""
    query = text("""
        SELECT * FROM (
            SELECT *, CASE WHEN resolved_origin <= :day THEN resolved_origin END AS resolved,
                max(resolved_origin) FILTER (WHERE resolved_origin <= :day) OVER (PARTITION BY model) AS last_resolved
            FROM flags WHERE series_id = :id AND model IS NOT NULL AND period <= :day) AS raised
        WHERE resolved IS NULL OR resolved = last_resolved ORDER BY id
    """)
    return tuple(
        Flag(
            row.model,
            row.detector,
            row.kind,
            np.datetime64(row.period),
            row.statistic,
            row.threshold,
            row.message,
            reselected=row.reselected_origin and np.datetime64(row.reselected_origin),
            resolved=row.resolved and np.datetime64(row.resolved),
        )
        for row in connection.execute(query, {"id": series_id, "day": to_date(origin)})
    )


def save_flags(
    connection: Connection, series_id: int, flags: Sequence[Flag], spare_live: bool
) -> None:
    """Raises the new flags and records what has happened to the others; with `spare_live`, not to live ones."""
    statement = text("""
        INSERT INTO flags AS old (
            series_id, model, detector, kind, period, statistic, threshold, message,
            raised_at, reselected_origin, reselected_at, resolved_origin, resolved_at)
        VALUES (
            :series_id, :model, :detector, :kind, :period, :statistic, :threshold, :message, statement_timestamp(),
            :reselected, CASE WHEN CAST(:reselected AS date) IS NOT NULL THEN statement_timestamp() END,
            :resolved, CASE WHEN CAST(:resolved AS date) IS NOT NULL THEN statement_timestamp() END)
        ON CONFLICT (series_id, model, detector, period) DO UPDATE SET
            reselected_origin = coalesce(old.reselected_origin, excluded.reselected_origin),
            reselected_at = coalesce(old.reselected_at, excluded.reselected_at),
            resolved_origin = excluded.resolved_origin,
            resolved_at = excluded.resolved_at
        WHERE old.resolved_at IS NULL AND NOT (:spare_live AND old.kind = 'live')
    """)
    for flag in flags:
        fields = {
            name: to_date(v) if isinstance(v, np.datetime64) else v
            for name, v in vars(flag).items()
        }
        connection.execute(
            statement, fields | {"series_id": series_id, "spare_live": spare_live}
        )


def set_stale_from(connection: Connection, days: Mapping[int, date | None]) -> None:
    """Records, by series id, the day from which its next price is overdue."""
    statement = text("""
        UPDATE series SET stale_from = due.day
        FROM unnest(CAST(:ids AS integer[]), CAST(:days AS date[])) AS due (id, day) WHERE series.id = due.id
    """)
    if days:
        connection.execute(statement, {"ids": list(days), "days": list(days.values())})


def review_stale_flags(connection: Connection, series_ids: Sequence[int]) -> list[str]:
    """Opens a flag on each of these series that has gone stale, and closes it on each that no longer is.

    A price that comes too late to end an episode moves its flag on. Returns the names of those newly flagged.
    """
    statement = text("""
        WITH judged AS (
            SELECT *, current_date - last_period AS waited, stale_from - last_period AS allowed,
                format('No price has come since the one for %s, so the forecasts are out of date. '
                    'Check the source, or pause the series if it has ended.', last_period) AS words
            FROM judged_series WHERE id = ANY(:ids)
        ), closed AS (
            UPDATE flags SET resolved_at = clock_timestamp(), resolved_origin = last_period FROM judged
            WHERE series_id = judged.id AND detector = 'stale' AND resolved_at IS NULL AND NOT is_stale
        ), moved AS (
            UPDATE flags SET (period, statistic, threshold, message) = (last_period, waited, allowed, words)
            FROM judged WHERE series_id = judged.id AND detector = 'stale' AND resolved_at IS NULL
                AND is_stale AND period <> last_period
        ), raised AS (
            INSERT INTO flags (series_id, detector, kind, period, statistic, threshold, message)
            SELECT id, 'stale', 'live', last_period, waited, allowed, words
            FROM judged WHERE is_stale AND NOT EXISTS (
                SELECT FROM flags WHERE series_id = judged.id AND detector = 'stale' AND resolved_at IS NULL)
            ON CONFLICT DO NOTHING RETURNING series_id
        )
        SELECT name FROM judged JOIN raised ON series_id = id ORDER BY name
    """)
    return list(connection.scalars(statement, {"ids": list(series_ids)}))


def hold(
    connection: Connection,
    series_id: int,
    source: str,
    period: date,
    factor: float,
    limit: float,
    message: str,
) -> None:
    statement = text("""
        INSERT INTO flags (series_id, source, detector, kind, period, statistic, threshold, message)
        VALUES (:id, :source, 'held', 'live', :period, :factor, :limit, :message) ON CONFLICT DO NOTHING
    """)
    figures = {"period": period, "factor": factor, "limit": limit}
    connection.execute(
        statement, {"id": series_id, "source": source, "message": message} | figures
    )


def release(
    connection: Connection, series_ids: Sequence[int], other_sources: Sequence[str]
) -> bool:
    """Closes the flags of held loads, now that one has gone through; not those of sources that will try again.

    True if there was one.
    """
    statement = text("""
        UPDATE flags SET resolved_at = clock_timestamp()
        WHERE series_id = ANY(:ids) AND detector = 'held' AND resolved_at IS NULL
            AND source <> ALL(CAST(:others AS text[]))
    """)
    return (
        connection.execute(
            statement, {"ids": list(series_ids), "others": list(other_sources)}
        ).rowcount
        > 0
    )
