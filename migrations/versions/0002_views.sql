-- New columns go last. Unqualified names are in wavecast_internal.

CREATE OR REPLACE VIEW judged_series AS
SELECT id, name, frequency, unit, source, first_period, last_period, last_price,
    stale_from, is_paused,
    coalesce(stale_from <= current_date, false) AND NOT is_paused AS is_stale,
    priced_at, is_priced_at_inferred, known_after_days, provisional_from
FROM series;

-- Which forecasts are scored. For each origin, model and step it is the first that was
-- issued, not counting updates, void ones, and replays that were made again.
CREATE VIEW judged_forecasts AS
SELECT series_id, origin, origin_price, number, kind, data_through, periods, issued_at,
    rescale, program_version, void_reason, issue_id, model, forecast,
    lower_80, upper_80, lower_95, upper_95, configurations, notes,
    CASE WHEN void_reason IS NOT NULL OR kind = 'update' THEN NULL
        WHEN is_replaced AND kind = 'replay' THEN NULL
        WHEN number = 1 THEN 1
        ELSE (
            SELECT 1 + coalesce(max(cardinality(earlier.periods)), 0)
            FROM issues AS earlier
            WHERE earlier.series_id = issues.series_id
                AND earlier.origin = issues.origin AND earlier.number < issues.number
                AND earlier.void_reason IS NULL AND earlier.kind <> 'update'
                AND NOT (earlier.is_replaced AND earlier.kind = 'replay')
                AND EXISTS (
                    SELECT FROM forecasts AS made
                    WHERE made.issue_id = earlier.id AND made.model = forecasts.model))
    END AS first_scored_step
FROM issues JOIN forecasts ON issue_id = issues.id;

CREATE OR REPLACE VIEW wavecast.series AS
SELECT name AS series, frequency, unit, source, first_period, last_period, is_stale,
    is_paused, last_price, priced_at, is_priced_at_inferred, known_after_days,
    provisional_from IS NOT NULL AS is_provisional,
    (
        SELECT CAST(count(DISTINCT origin) AS integer) FROM issues
        WHERE series_id = judged_series.id AND void_reason IS NOT NULL
            AND kind <> 'update'
    ) AS n_void,
    (
        SELECT CAST(count(DISTINCT period) AS integer) FROM prices AS taken
        WHERE series_id = judged_series.id AND withdrawn_by IS NOT NULL
            AND NOT EXISTS (
                SELECT FROM prices WHERE series_id = taken.series_id
                    AND period = taken.period AND known_until IS NULL)
    ) AS n_withdrawn
FROM judged_series;

CREATE OR REPLACE VIEW wavecast.prices AS
SELECT name AS series, period, value,
    coalesce(period >= provisional_from, false) AS is_provisional
FROM prices JOIN series ON series.id = series_id
WHERE known_until IS NULL;

CREATE OR REPLACE VIEW wavecast.price_revisions AS
SELECT name AS series, period, value, known_from, known_until,
    withdrawn_by IS NOT NULL AS is_withdrawn
FROM prices JOIN series ON series.id = series_id;

CREATE OR REPLACE VIEW wavecast.forecasts AS
SELECT name AS series, model,
    configurations[least(step, cardinality(configurations))] AS configuration,
    kind, issued_at, data_through, origin, step::integer AS horizon, period,
    forecast[step], lower_80[step], upper_80[step], lower_95[step], upper_95[step],
    number AS issue, notes[least(step, cardinality(notes))] AS note, origin_price,
    void_reason IS NOT NULL AS is_void, void_reason,
    coalesce(step >= first_scored_step, false) AS is_scored, program_version AS version
FROM series
JOIN judged_forecasts ON series_id = series.id
CROSS JOIN unnest(periods) WITH ORDINALITY AS target (period, step);

-- Each LIMIT keeps its subquery an index look-up.
CREATE OR REPLACE VIEW wavecast.latest_forecasts AS
SELECT name AS series, model,
    configurations[least(step, cardinality(configurations))] AS configuration,
    kind, issued_at, data_through, origin, step::integer AS horizon, period,
    rescale * forecast[step] AS forecast,
    rescale * lower_80[step] AS lower_80, rescale * upper_80[step] AS upper_80,
    rescale * lower_95[step] AS lower_95, rescale * upper_95[step] AS upper_95,
    number AS issue, notes[least(step, cardinality(notes))] AS note,
    rescale * origin_price AS origin_price, unit,
    (origin, origin_price) <> (last_period, last_price) AS is_outdated,
    is_stale, is_paused, program_version AS version
FROM judged_series AS series
CROSS JOIN LATERAL (
    SELECT * FROM issues WHERE series_id = series.id AND NOT is_replaced
    ORDER BY origin DESC, number DESC LIMIT 1) AS newest
CROSS JOIN LATERAL (
    SELECT * FROM forecasts WHERE issue_id = newest.id AND model = 'published'
    LIMIT 1) AS published
CROSS JOIN unnest(periods) WITH ORDINALITY AS target (period, step);

CREATE OR REPLACE VIEW wavecast.origin_errors AS
SELECT name AS series, model, kind, origin, n, furthest_horizon,
    total_error, total_naive_error, first_error, first_naive_error,
    n_inside_80, n_inside_95,
    CASE kind WHEN 'live' THEN total_error - replayed_error END AS live_error,
    CASE kind WHEN 'live' THEN total_naive_error - replayed_naive_error END
        AS live_naive_error
FROM totals JOIN series ON series.id = series_id;

CREATE OR REPLACE VIEW wavecast.selections AS
SELECT name AS series, model, horizon, configuration,
    substring(configuration FROM '[(,]transform=(\w+)') AS transform,
    substring(configuration FROM '[(,]wavelet=(\w+)') AS wavelet,
    substring(configuration FROM '[(,]levels=(\d+)')::integer AS levels,
    CASE WHEN n > 0 THEN mae * rescale END AS backtest_mae,
    mae / nullif(naive_mae, 0) AS relative_mae,
    CASE WHEN model <> 'published' OR weight > 0 THEN weight END AS weight,
    cause || '; ' || reason AS reason, kind, origin, selected_at,
    selections.id IS NOT DISTINCT FROM (
        SELECT id FROM selections AS other
        WHERE other.series_id = series.id AND other.void_reason IS NULL
        ORDER BY other.origin DESC, id DESC LIMIT 1) AS is_active,
    n::integer, cause, void_reason IS NOT NULL AS is_void, void_reason
FROM series
JOIN selections ON series_id = series.id
JOIN choices ON selection_id = selections.id;

CREATE OR REPLACE VIEW wavecast.drift_flags AS
SELECT name AS series, model, detector, kind, period, statistic, threshold, message,
    raised_at, reselected_at, resolved_at, reselected_origin, resolved_origin,
    flags.source, coalesce(joins, flags.id) AS episode, acknowledged_at,
    acknowledgement, void_reason IS NOT NULL AS is_void, void_reason
FROM flags JOIN series ON series.id = series_id;

CREATE VIEW wavecast.series_settings AS
SELECT name AS series, key AS setting, value,
    CAST(given AS jsonb) -> key IS NULL AS is_default,
    files[cardinality(files)] AS file
FROM series
CROSS JOIN LATERAL (
    SELECT * FROM settings WHERE series_id = series.id ORDER BY id DESC LIMIT 1
) AS latest
CROSS JOIN jsonb_each_text(CAST(in_force AS jsonb));

CREATE VIEW wavecast.series_changes AS
SELECT name AS series, changed_at, action, message
FROM changes JOIN series ON series.id = series_id;
