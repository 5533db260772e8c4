"""Matches forecasts with the prices that have come, and keeps the rolling accuracy."""

from datetime import date

from sqlalchemy import Connection, text

from service.store.results import watermarks

# `since` is the first period whose errors may be missing or out of date. From
# `again_from` on, some may have to go, because a price has become provisional.
_UNSCORED = text("""
    SELECT version, newest_issue, provisional_from,
        coalesce(scored_window, 0) <> :window AS is_new_window,
        CASE WHEN scored_before IS DISTINCT FROM provisional_from
            THEN least(scored_before, provisional_from) END AS again_from,
        least(unscored_origin, (
            SELECT min(period) FROM prices
            WHERE series_id = :id AND version > coalesce(scored_version, 0))) AS since
    FROM series LEFT JOIN progress ON series_id = id, LATERAL (
        SELECT max(id) AS newest_issue,
            min(origin) FILTER (WHERE id > coalesce(scored_issue, 0)) AS unscored_origin
        FROM issues WHERE series_id = :id) AS issued
    WHERE id = :id
""")

# The origins that have a forecast for the period :since or a later one.
_REACHING = """
    SELECT origin FROM issues
    WHERE series_id = :id AND periods[cardinality(periods)] >= :since
"""

_FORGET = text(f"""
    WITH errors AS (DELETE FROM errors WHERE series_id = :id AND period >= :since),
        accuracy AS (DELETE FROM accuracy WHERE series_id = :id AND period >= :since)
    DELETE FROM totals WHERE series_id = :id AND origin IN ({_REACHING})
""")

_TOTALS = """
    kind, n, furthest_horizon, n_inside_80, n_inside_95, total_error, total_naive_error,
    first_error, first_naive_error, replayed_error, replayed_naive_error
"""


def _excluded(columns: str) -> str:
    return ", ".join(f"excluded.{name.strip()}" for name in columns.split(","))


# OFFSET 0 keeps each lateral subquery an index look-up, whatever the statistics of a
# young database say. Sums are ordered, so that their last digit is always the same.
_SCORE = text(f"""
    WITH scored AS (
        SELECT issues.series_id, made.model, step AS horizon, period, issues.origin,
            issues.kind, made.rescale * made.forecast[step] AS forecast,
            made.rescale * naive.forecast[step] AS naive_forecast, actual,
            actual / made.rescale
                BETWEEN lower_80[step] AND upper_80[step] AS inside_80,
            actual / made.rescale
                BETWEEN lower_95[step] AND upper_95[step] AS inside_95
        FROM issues,
            LATERAL (
                SELECT array_agg((
                    SELECT value FROM prices
                    WHERE series_id = :id AND period = day AND known_until IS NULL
                        AND day < :provisional_from
                ) ORDER BY day) AS actuals FROM unnest(periods) AS day) AS come,
            LATERAL (
                SELECT forecast FROM forecasts WHERE issue_id = id AND model = 'naive'
                OFFSET 0) AS naive,
            LATERAL (
                SELECT * FROM judged_forecasts WHERE issue_id = id OFFSET 0) AS made,
            unnest(issues.periods, actuals)
                WITH ORDINALITY AS target (period, actual, step)
        WHERE issues.series_id = :id AND issues.origin = ANY(ARRAY({_REACHING}))
            AND step >= first_scored_step AND actual IS NOT NULL
    ), totalled AS (
        INSERT INTO totals AS old (series_id, model, origin, {_TOTALS})
        SELECT series_id, model, origin, (array_agg(kind ORDER BY horizon))[1],
            count(*), max(horizon),
            count(*) FILTER (WHERE inside_80), count(*) FILTER (WHERE inside_95),
            sum(own ORDER BY horizon), sum(naive ORDER BY horizon),
            max(own) FILTER (WHERE horizon = 1), max(naive) FILTER (WHERE horizon = 1),
            sum(CASE kind WHEN 'replay' THEN own ELSE 0 END ORDER BY horizon),
            sum(CASE kind WHEN 'replay' THEN naive ELSE 0 END ORDER BY horizon)
        FROM scored, abs(actual - forecast) AS own,
            abs(actual - naive_forecast) AS naive
        GROUP BY series_id, model, origin
        ON CONFLICT (series_id, model, origin) DO UPDATE
            SET ({_TOTALS}) = ({_excluded(_TOTALS)}) WHERE old IS DISTINCT FROM excluded
    ), changed AS (
        INSERT INTO errors AS old (
            series_id, model, horizon, period, origin, kind,
            forecast, naive_forecast, actual, inside_80, inside_95)
        SELECT * FROM scored WHERE period >= :since
        ON CONFLICT (series_id, model, horizon, period, origin) DO UPDATE
            SET (actual, inside_80, inside_95) =
                (excluded.actual, excluded.inside_80, excluded.inside_95)
            WHERE old.actual <> excluded.actual
        RETURNING model, horizon, period
    )
    SELECT model, horizon, min(period), count(*) FROM changed GROUP BY model, horizon
""")

_EVERY_SCORED = text("""
    SELECT model, horizon, min(period) FROM errors WHERE series_id = :id GROUP BY 1, 2
""")

_ACCURACY = """
    origin, kind, n, n_live, mae, rmse, bias, naive_mae, coverage_80, coverage_95, mape
"""

# A price on a day off the calendar makes two origins aim at one period. DISTINCT ON
# gives that period one row.
_ROLL = text(f"""
    INSERT INTO accuracy AS old (series_id, model, horizon, period, {_ACCURACY})
    SELECT :id, due.model, due.horizon, scored.*, rolled.*
    FROM unnest(
            CAST(:models AS text[]), CAST(:horizons AS smallint[]),
            CAST(:periods AS date[])) AS due (model, horizon, since),
        LATERAL (
            SELECT DISTINCT ON (period) period, origin, kind FROM errors
            WHERE series_id = :id AND model = due.model AND horizon = due.horizon
                AND period >= since
            ORDER BY period DESC, origin DESC) AS scored,
        LATERAL (
            SELECT count(*), count(*) FILTER (WHERE kind = 'live'),
                avg(abs(error)), sqrt(avg(error * error)), avg(error),
                avg(abs(actual - naive_forecast)),
                avg(CAST(inside_80 AS integer)), avg(CAST(inside_95 AS integer)),
                CASE WHEN bool_and(actual <> 0)
                    THEN 100 * avg(abs(error / nullif(actual, 0))) END
            FROM (
                SELECT *, actual - forecast AS error FROM errors
                WHERE series_id = :id AND model = due.model AND horizon = due.horizon
                    AND period <= scored.period
                ORDER BY period DESC, origin DESC LIMIT :window) AS recent) AS rolled
    ON CONFLICT (series_id, model, horizon, period) DO UPDATE
        SET ({_ACCURACY}) = ({_excluded(_ACCURACY)}) WHERE old IS DISTINCT FROM excluded
""")


def update_scores(
    connection: Connection, series_id: int, window: int, again_from: date | None = None
) -> int:
    """Scores what is new or revised, and returns the number of errors written.

    The accuracy is over the last `window` errors. The scores of periods from
    `again_from` on are worked out afresh, which drops those that no longer count.
    """
    key = {"id": series_id, "window": window}
    state = connection.execute(_UNSCORED, key).one()
    again_from = min(filter(None, (again_from, state.again_from)), default=None)
    since = min(filter(None, (again_from, state.since)), default=None)
    if since is None and not state.is_new_window:
        return 0
    if again_from:
        connection.execute(_FORGET, key | {"since": again_from})
    span = {
        "since": since or date.max,
        "provisional_from": state.provisional_from or date.max,
    }
    changed = connection.execute(_SCORE, key | span).all()
    due = (
        connection.execute(_EVERY_SCORED, key).all() if state.is_new_window else changed
    )
    if due:
        models, horizons, periods, *_ = map(list, zip(*due, strict=True))
        rows = {"models": models, "horizons": horizons, "periods": periods}
        connection.execute(_ROLL, key | rows)
    watermarks.mark(
        connection,
        series_id,
        scored_version=state.version,
        scored_issue=state.newest_issue or 0,
        scored_window=window,
        scored_before=state.provisional_from,
    )
    return sum(count for *_, count in changed)
