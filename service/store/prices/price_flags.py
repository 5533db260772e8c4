"""Flags on a series' prices: that they are overdue, or that a load is held."""

from collections.abc import Mapping, Sequence
from datetime import date

from sqlalchemy import Connection, text


def set_stale_from(connection: Connection, days: Mapping[int, date | None]) -> None:
    """Stores, by series id, the day from which its next price is overdue."""
    statement = text("""
        UPDATE series SET stale_from = due.day
        FROM unnest(CAST(:ids AS integer[]), CAST(:days AS date[])) AS due (id, day)
        WHERE series.id = due.id
    """)
    if days:
        connection.execute(statement, {"ids": list(days), "days": list(days.values())})


def set_awaited_from(connection: Connection, days: Mapping[int, date]) -> None:
    """Stores, by series id, what its present prices show. The caller locks them."""
    statement = text("""
        UPDATE series SET awaited_from = due.day, awaited_version = version
        FROM unnest(CAST(:ids AS integer[]), CAST(:days AS date[])) AS due (id, day)
        WHERE series.id = due.id
    """)
    if days:
        connection.execute(statement, {"ids": list(days), "days": list(days.values())})


# Days are counted from the last period's end, so `allowed` includes any off-season.
_REVIEW = text("""
    WITH judged AS (
        SELECT *, current_date - period_end AS waited,
            stale_from - period_end - 1 AS allowed,
            format(CAST(:message AS text), last_period) AS words
        FROM judged_series, CAST(last_period + CASE frequency
            WHEN 'daily' THEN interval '1 day' WHEN 'weekly' THEN interval '7 days'
            WHEN 'monthly' THEN interval '1 month' ELSE interval '3 months'
            END - interval '1 day' AS date) AS period_end
        WHERE id = ANY(:ids)
    ), closed AS (
        UPDATE flags SET resolved_at = clock_timestamp(), resolved_origin = last_period
        FROM judged WHERE series_id = judged.id AND detector = 'stale'
            AND resolved_at IS NULL AND NOT is_stale
    ), moved AS (
        UPDATE flags SET (period, statistic, threshold, message) =
            (last_period, waited, allowed, words)
        FROM judged WHERE series_id = judged.id AND detector = 'stale'
            AND resolved_at IS NULL AND is_stale
            AND (period, threshold) <> (last_period, allowed)
    ), raised AS (
        INSERT INTO flags (
            series_id, detector, kind, period, statistic, threshold, message)
        SELECT id, 'stale', 'live', last_period, waited, allowed, words
        FROM judged WHERE is_stale AND NOT EXISTS (
            SELECT FROM flags
            WHERE series_id = judged.id AND detector = 'stale' AND resolved_at IS NULL)
        ON CONFLICT DO NOTHING RETURNING series_id
    )
    SELECT name FROM judged JOIN raised ON series_id = id ORDER BY name
""")
_STALE = (
    "No price has come since the one for %s, so the forecasts are out of date. "
    "Check the source, or pause the series if it has ended."
)


def review_stale_flags(connection: Connection, series_ids: Sequence[int]) -> list[str]:
    """Opens or closes these series' stale flags. Returns the names newly flagged.

    If a price comes but the series is still stale, its flag stays open and moves on.
    """
    parameters = {"ids": list(series_ids), "message": _STALE}
    return list(connection.scalars(_REVIEW, parameters))


def hold(
    connection: Connection,
    series_id: int,
    source: str,
    *,
    period: date,
    factor: float,
    limit: float,
    message: str,
) -> None:
    statement = text("""
        INSERT INTO flags (
            series_id, source, detector, kind, period, statistic, threshold, message)
        VALUES (:id, :source, 'held', 'live', :period, :factor, :limit, :message)
        ON CONFLICT DO NOTHING
    """)
    figures = {"period": period, "factor": factor, "limit": limit}
    connection.execute(
        statement, {"id": series_id, "source": source, "message": message} | figures
    )


def release(
    connection: Connection, series_ids: Sequence[int], other_sources: Sequence[str]
) -> bool:
    """Ends the holds on series that a load has gone through for. True if any ended.

    The holds of `other_sources` stay, since those will deliver the same again.
    """
    statement = text("""
        UPDATE flags SET resolved_at = clock_timestamp()
        WHERE series_id = ANY(:ids) AND detector = 'held' AND resolved_at IS NULL
            AND source <> ALL(CAST(:others AS text[]))
    """)
    parameters = {"ids": list(series_ids), "others": list(other_sources)}
    return connection.execute(statement, parameters).rowcount > 0
