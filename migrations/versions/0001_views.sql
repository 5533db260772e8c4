-- The public contract: plain views with flat columns. Unqualified names are tables of wavecast_internal.
DO $$ BEGIN
    IF to_regnamespace('wavecast') IS NULL THEN CREATE SCHEMA wavecast; END IF;
END $$;

CREATE VIEW judged_series AS
SELECT id, name, frequency, unit, source, first_period, last_period, last_price, stale_from, is_paused,
    coalesce(stale_from <= current_date, false) AND NOT is_paused AS is_stale
FROM series;

CREATE VIEW wavecast.series AS
SELECT name AS series, frequency, unit, source, first_period, last_period, is_stale, is_paused, last_price
FROM judged_series;

CREATE VIEW wavecast.prices AS
SELECT name AS series, period, value
FROM prices JOIN series ON series.id = series_id
WHERE known_until IS NULL;

CREATE VIEW wavecast.price_revisions AS
SELECT name AS series, period, value, known_from, known_until
FROM prices JOIN series ON series.id = series_id;

CREATE VIEW wavecast.forecasts AS
SELECT name AS series, model, configurations[least(step, cardinality(configurations))] AS configuration,
    kind, issued_at, data_through, origin, step::integer AS horizon, period, forecast[step],
    lower_80[step], upper_80[step], lower_95[step], upper_95[step],
    number AS issue, notes[least(step, cardinality(notes))] AS note, origin_price
FROM series
JOIN issues ON series_id = series.id
JOIN forecasts ON issue_id = issues.id
CROSS JOIN unnest(periods) WITH ORDINALITY AS target (period, step);

-- Unlike `forecasts`, it is in the series' present unit. Each LIMIT keeps its subquery an index look-up.
CREATE VIEW wavecast.latest_forecasts AS
SELECT name AS series, model, configurations[least(step, cardinality(configurations))] AS configuration,
    kind, issued_at, data_through, origin, step::integer AS horizon, period, rescale * forecast[step] AS forecast,
    rescale * lower_80[step] AS lower_80, rescale * upper_80[step] AS upper_80,
    rescale * lower_95[step] AS lower_95, rescale * upper_95[step] AS upper_95,
    number AS issue, notes[least(step, cardinality(notes))] AS note, rescale * origin_price AS origin_price, unit,
    (origin, origin_price) <> (last_period, last_price) AS is_outdated, is_stale, is_paused
FROM judged_series AS series
CROSS JOIN LATERAL (
    SELECT * FROM issues WHERE series_id = series.id ORDER BY origin DESC, number DESC LIMIT 1) AS newest
CROSS JOIN LATERAL (
    SELECT * FROM forecasts WHERE issue_id = newest.id AND model = 'published' LIMIT 1) AS published
CROSS JOIN unnest(periods) WITH ORDINALITY AS target (period, step);

CREATE VIEW wavecast.forecast_errors AS
SELECT name AS series, model, kind, origin, horizon, period, forecast, actual,
    actual - forecast AS error, actual - naive_forecast AS naive_error, inside_80, inside_95
FROM errors JOIN series ON series.id = series_id;

CREATE VIEW wavecast.origin_errors AS
SELECT name AS series, model, kind, origin, n, furthest_horizon, total_error, total_naive_error,
    first_error, first_naive_error, n_inside_80, n_inside_95
FROM totals JOIN series ON series.id = series_id;

CREATE VIEW wavecast.rolling_accuracy AS
SELECT name AS series, model, horizon, period, n, n_live, mae, rmse, mape, bias,
    mae / nullif(naive_mae, 0) AS relative_mae, coverage_80, coverage_95, naive_mae, origin, kind
FROM accuracy JOIN series ON series.id = series_id;

CREATE VIEW wavecast.selections AS
SELECT name AS series, model, horizon, configuration,
    substring(configuration FROM '[(,]transform=(\w+)') AS transform,
    substring(configuration FROM '[(,]wavelet=(\w+)') AS wavelet,
    substring(configuration FROM '[(,]levels=(\d+)')::integer AS levels,
    CASE WHEN n > 0 THEN mae * rescale END AS backtest_mae, mae / nullif(naive_mae, 0) AS relative_mae,
    CASE WHEN model <> 'published' OR weight > 0 THEN weight END AS weight,
    cause || '; ' || reason AS reason, kind, origin, selected_at,
    selections.id = (
        SELECT id FROM selections AS other WHERE other.series_id = series.id
        ORDER BY other.origin DESC, id DESC LIMIT 1) AS is_active,
    n::integer, cause
FROM series
JOIN selections ON series_id = series.id
JOIN choices ON selection_id = selections.id;

CREATE VIEW wavecast.components AS
SELECT name AS series, configuration, scale, origin, component, period, value, period > origin AS is_forecast
FROM components JOIN series ON series.id = series_id
CROSS JOIN unnest(periods, amounts) AS point (period, value);

CREATE VIEW wavecast.drift_flags AS
SELECT name AS series, model, detector, kind, period, statistic, threshold, message,
    raised_at, reselected_at, resolved_at, reselected_origin, resolved_origin, flags.source
FROM flags JOIN series ON series.id = series_id;

CREATE VIEW wavecast.failures AS
SELECT job, series, source, message, failing_since FROM failures;

-- A running job holds the advisory lock (0x77617604, its id). Without it, its process has gone.
-- pg_locks is joined: named among the columns, it would keep ORDER BY and LIMIT from using an index.
CREATE VIEW wavecast.job_runs AS
SELECT job, series, CASE WHEN status = 'running' AND held IS NULL THEN 'interrupted' ELSE status END AS status,
    started_at, finished_at, message, status = 'failed' AS has_failed, source
FROM job_runs LEFT JOIN (
    SELECT DISTINCT objid::bigint AS held FROM pg_locks
    WHERE locktype = 'advisory' AND classid = 2002875908
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
) AS locks ON held = mod(id, 2147483648);
