"""Matches forecasts with the prices that have arrived, and keeps the rolling accuracy up to date."""

from datetime import date

from sqlalchemy import Connection, text

from service.store.results import watermarks

# The earliest period whose errors may be missing or out of date, and the marks to set once they are not.
_UNSCORED = text("""
    SELECT version, newest_issue, coalesce(scored_window, 0) <> :window AS is_new_window,
        least(unscored_origin, (
            SELECT min(period) FROM prices
            WHERE series_id = :id AND version > coalesce(scored_version, 0))) AS since
    FROM series LEFT JOIN progress ON series_id = id, LATERAL (
        SELECT max(id) AS newest_issue, min(origin) FILTER (WHERE id > coalesce(scored_issue, 0)) AS unscored_origin
        FROM issues WHERE series_id = :id) AS issued
    WHERE id = :id
""")

# OFFSET 0 keeps each lateral subquery an index look-up, whatever the statistics of a young database say.
# Sums are ordered, so that their last digit does not depend on the plan.
_SCORE = text("""
    WITH scored AS (
        SELECT series_id, made.model, step AS horizon, period, origin, kind,
            rescale * made.forecast[step] AS forecast, rescale * naive.forecast[step] AS naive_forecast, actual,
            actual / rescale BETWEEN made.lower_80[step] AND made.upper_80[step] AS inside_80,
            actual / rescale BETWEEN made.lower_95[step] AND made.upper_95[step] AS inside_95
        FROM issues,
            LATERAL (
                SELECT array_agg((
                    SELECT value FROM prices WHERE series_id = :id AND period = day AND known_until IS NULL
                ) ORDER BY day) AS actuals FROM unnest(periods) AS day) AS come,
            LATERAL (SELECT forecast FROM forecasts WHERE issue_id = id AND model = 'naive' OFFSET 0) AS naive,
            LATERAL (SELECT * FROM forecasts WHERE issue_id = id OFFSET 0) AS made,
            unnest(periods, actuals) WITH ORDINALITY AS target (period, actual, step)
        WHERE series_id = :id AND number = 1 AND periods[cardinality(periods)] >= :since AND actual IS NOT NULL
    ), totalled AS (
        INSERT INTO totals AS old (
            series_id, model, origin, kind, n, furthest_horizon, n_inside_80, n_inside_95,
            total_error, total_naive_error, first_error, first_naive_error)
        SELECT series_id, model, origin, kind, count(*), max(horizon),
            count(*) FILTER (WHERE inside_80), count(*) FILTER (WHERE inside_95),
            sum(abs(actual - forecast) ORDER BY horizon), sum(abs(actual - naive_forecast) ORDER BY horizon),
            max(abs(actual - forecast)) FILTER (WHERE horizon = 1),
            max(abs(actual - naive_forecast)) FILTER (WHERE horizon = 1)
        FROM scored GROUP BY series_id, model, origin, kind
        ON CONFLICT (series_id, model, origin) DO UPDATE SET
            (n, furthest_horizon, n_inside_80, n_inside_95,
                total_error, total_naive_error, first_error, first_naive_error) = (
                excluded.n, excluded.furthest_horizon, excluded.n_inside_80, excluded.n_inside_95,
                excluded.total_error, excluded.total_naive_error, excluded.first_error, excluded.first_naive_error)
            WHERE old IS DISTINCT FROM excluded
    ), changed AS (
        INSERT INTO errors AS old (
            series_id, model, horizon, period, origin, kind, forecast, naive_forecast, actual, inside_80, inside_95)
        SELECT * FROM scored WHERE period >= :since
        ON CONFLICT (series_id, model, horizon, period, origin) DO UPDATE
            SET actual = excluded.actual, inside_80 = excluded.inside_80, inside_95 = excluded.inside_95
            WHERE old.actual <> excluded.actual
        RETURNING model, horizon, period
    )
    SELECT model, horizon, min(period), count(*) FROM changed GROUP BY model, horizon
""")

_EVERY_SCORED = text(
    "SELECT model, horizon, min(period) FROM errors WHERE series_id = :id GROUP BY 1, 2"
)

# A price on a day off the calendar makes two origins aim at one period, hence DISTINCT ON.
_ROLL = text("""
    INSERT INTO accuracy AS old (
        series_id, model, horizon, period, origin, kind,
        n, n_live, mae, rmse, bias, naive_mae, coverage_80, coverage_95, mape)
    SELECT :id, due.model, due.horizon, scored.*, rolled.*
    FROM unnest(CAST(:models AS text[]), CAST(:horizons AS smallint[]), CAST(:periods AS date[]))
            AS due (model, horizon, since),
        LATERAL (
            SELECT DISTINCT ON (period) period, origin, kind FROM errors
            WHERE series_id = :id AND model = due.model AND horizon = due.horizon AND period >= since
            ORDER BY period DESC, origin DESC) AS scored,
        LATERAL (
            SELECT count(*), count(*) FILTER (WHERE kind = 'live'),
                avg(abs(error)), sqrt(avg(error * error)), avg(error), avg(abs(actual - naive_forecast)),
                avg(CAST(inside_80 AS integer)), avg(CAST(inside_95 AS integer)),
                CASE WHEN bool_and(actual <> 0) THEN 100 * avg(abs(error / nullif(actual, 0))) END
            FROM (
                SELECT *, actual - forecast AS error FROM errors
                WHERE series_id = :id AND model = due.model AND horizon = due.horizon AND period <= scored.period
                ORDER BY period DESC, origin DESC LIMIT :window) AS recent) AS rolled
    ON CONFLICT (series_id, model, horizon, period) DO UPDATE SET
        (origin, kind, n, n_live, mae, rmse, bias, naive_mae, coverage_80, coverage_95, mape) = (
            excluded.origin, excluded.kind, excluded.n, excluded.n_live, excluded.mae, excluded.rmse, excluded.bias,
            excluded.naive_mae, excluded.coverage_80, excluded.coverage_95, excluded.mape)
        WHERE old IS DISTINCT FROM excluded
""")


def update_scores(connection: Connection, series_id: int, window: int) -> int:
    """Scores what is new or revised, over a rolling `window` of errors. Returns the number of errors written."""
    key = {"id": series_id, "window": window}
    version, newest_issue, is_new_window, since = connection.execute(
        _UNSCORED, key
    ).one()
    if since is None and not is_new_window:
        return 0
    changed = connection.execute(_SCORE, key | {"since": since or date.max}).all()
    if due := (
        connection.execute(_EVERY_SCORED, key).all() if is_new_window else changed
    ):
        models, horizons, periods, *_ = map(list, zip(*due, strict=True))
        connection.execute(
            _ROLL, key | {"models": models, "horizons": horizons, "periods": periods}
        )
    watermarks.mark(
        connection,
        series_id,
        scored_version=version,
        scored_issue=newest_issue or 0,
        scored_window=window,
    )
    return sum(row[3] for row in changed)
