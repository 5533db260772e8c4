-- Packs the forecasts and scores of one series. No figure is worked out again.
WITH packed_forecasts AS (
    INSERT INTO forecasts
    SELECT issue_id, model, ARRAY[forecast, lower_80, upper_80, lower_95, upper_95],
        configurations, notes
    FROM issues JOIN old_forecasts ON issue_id = id WHERE series_id = :id
), packed_totals AS (
    INSERT INTO totals
    SELECT series_id, model, block, array_agg(CAST(ROW(
        origin, kind = 'live', n, furthest_horizon, n_inside_80, n_inside_95,
        total_error, total_naive_error, coalesce(first_error, 'NaN'),
        coalesce(first_naive_error, 'NaN')) AS total) ORDER BY origin)
    FROM (
        SELECT old_totals.*,
            origin - mod(mod(origin - DATE '1970-01-01', days) + days, days) AS block
        FROM old_totals, (
            SELECT CASE frequency WHEN 'daily' THEN 21 WHEN 'weekly' THEN 84
                WHEN 'monthly' THEN 366 ELSE 1461 END AS days
            FROM series WHERE id = :id) AS own
        WHERE series_id = :id) AS in_blocks
    GROUP BY series_id, model, block
)
INSERT INTO scores
SELECT :id, period, actual, names, (
        SELECT array_agg(array_position(models, name) ORDER BY place)
        FROM unnest(names) WITH ORDINALITY AS listed (name, place)
    ) || cardinality(models) + 1,
    marks, origin, horizon, n, n_live, n_inside_80, n_inside_95,
    forecast, naive_forecast, mae, rmse, bias, naive_mae, mape
FROM (
    SELECT period, min(actual) AS actual, array_agg(model ORDER BY place) AS models,
        string_agg(set_byte('\x00', 0, CAST(kind = 'live' AS integer)
            + 2 * CAST(inside_80 AS integer) + 4 * CAST(inside_95 AS integer)),
            '' ORDER BY place) AS marks,
        array_agg(origin ORDER BY place) AS origin,
        array_agg(horizon ORDER BY place) AS horizon,
        array_agg(coalesce(n, 0) ORDER BY place) AS n,
        array_agg(coalesce(n_live, 0) ORDER BY place) AS n_live,
        array_agg(coalesce(round(n * coverage_80), 0) ORDER BY place) AS n_inside_80,
        array_agg(coalesce(round(n * coverage_95), 0) ORDER BY place) AS n_inside_95,
        array_agg(forecast ORDER BY place) AS forecast,
        array_agg(naive_forecast ORDER BY place) AS naive_forecast,
        array_agg(coalesce(mae, 0) ORDER BY place) AS mae,
        array_agg(coalesce(rmse, 0) ORDER BY place) AS rmse,
        array_agg(coalesce(bias, 0) ORDER BY place) AS bias,
        array_agg(coalesce(naive_mae, 0) ORDER BY place) AS naive_mae,
        array_agg(coalesce(mape, 'NaN') ORDER BY place) AS mape
    FROM (
        SELECT *, row_number() OVER (ORDER BY period, model, horizon, origin) AS place
        FROM errors
        LEFT JOIN accuracy USING (series_id, period, model, horizon, origin, kind)
        WHERE series_id = :id) AS numbered
    GROUP BY period
) AS packed, LATERAL (
    SELECT ARRAY(SELECT DISTINCT unnest(models) ORDER BY 1) AS names OFFSET 0) AS own
