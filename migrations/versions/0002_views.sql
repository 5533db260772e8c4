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
    rescale, program_version, void_reason, issue_id, model, figures,
    configurations, notes,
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
    figures[1][step] AS forecast, figures[2][step] AS lower_80,
    figures[3][step] AS upper_80, figures[4][step] AS lower_95,
    figures[5][step] AS upper_95,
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
    rescale * figures[1][step] AS forecast,
    rescale * figures[2][step] AS lower_80, rescale * figures[3][step] AS upper_80,
    rescale * figures[4][step] AS lower_95, rescale * figures[5][step] AS upper_95,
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

-- A row for each error. Long arrays are stored packed, and each subscript would unpack
-- one again. Appending nothing does that once, for the columns that a query reads.
CREATE VIEW scored_forecasts AS
SELECT series_id, period, actual, model, CAST(whole.horizon[place] AS integer) AS horizon,
    whole.origin[place],
    CASE get_byte(whole.marks, place - 1) & 1 WHEN 1 THEN 'live' ELSE 'replay' END AS kind,
    get_byte(whole.marks, place - 1) & 2 > 0 AS inside_80,
    get_byte(whole.marks, place - 1) & 4 > 0 AS inside_95,
    whole.forecast[place], whole.naive_forecast[place],
    CAST(whole.n[place] AS integer) AS n, CAST(whole.n_live[place] AS integer) AS n_live,
    whole.n_inside_80[place], whole.n_inside_95[place], whole.mae[place],
    whole.rmse[place], whole.bias[place], whole.naive_mae[place], whole.mape[place]
FROM scores,
    LATERAL (
        SELECT marks || '' AS marks, origin || '{}' AS origin, horizon || '{}' AS horizon,
            n || '{}' AS n, n_live || '{}' AS n_live, n_inside_80 || '{}' AS n_inside_80,
            n_inside_95 || '{}' AS n_inside_95, forecast || '{}' AS forecast,
            naive_forecast || '{}' AS naive_forecast, mae || '{}' AS mae,
            rmse || '{}' AS rmse, bias || '{}' AS bias, naive_mae || '{}' AS naive_mae,
            mape || '{}' AS mape
        OFFSET 0) AS whole,
    LATERAL (
        SELECT model, generate_series(first, next - 1) AS place
        FROM (
            SELECT unnest(models) AS model, CAST(unnest(starts) AS integer) AS first,
                unnest(starts[2:]) AS next
        ) AS runs) AS entries;

CREATE OR REPLACE VIEW wavecast.forecast_errors AS
SELECT name AS series, model, kind, origin, horizon, period, forecast, actual,
    actual - forecast AS error, actual - naive_forecast AS naive_error,
    inside_80, inside_95
FROM scored_forecasts JOIN series ON series.id = series_id;

CREATE OR REPLACE VIEW wavecast.rolling_accuracy AS
SELECT name AS series, model, horizon, period, n, n_live, mae, rmse,
    nullif(mape, 'NaN') AS mape, bias, mae / nullif(naive_mae, 0) AS relative_mae,
    CAST(n_inside_80 AS double precision) / nullif(n, 0) AS coverage_80,
    CAST(n_inside_95 AS double precision) / nullif(n, 0) AS coverage_95,
    naive_mae, origin, kind
FROM scored_forecasts JOIN series ON series.id = series_id
WHERE n > 0;

CREATE OR REPLACE VIEW wavecast.origin_errors AS
SELECT name AS series, model, CASE WHEN is_live THEN 'live' ELSE 'replay' END AS kind,
    origin, CAST(n AS integer) AS n,
    CAST(furthest_horizon AS integer) AS furthest_horizon,
    total_error, total_naive_error, nullif(first_error, 'NaN') AS first_error,
    nullif(first_naive_error, 'NaN') AS first_naive_error,
    CAST(n_inside_80 AS integer) AS n_inside_80,
    CAST(n_inside_95 AS integer) AS n_inside_95,
    CASE WHEN is_live
        THEN total_error - coalesce(replayed_error[ordinality], 0) END AS live_error,
    CASE WHEN is_live
        THEN total_naive_error - coalesce(replayed_naive_error[ordinality], 0)
    END AS live_naive_error
FROM totals JOIN series ON series.id = series_id
CROSS JOIN unnest(entries) WITH ORDINALITY;

CREATE VIEW choices_by_step AS
SELECT selection_id, model, CAST(step AS integer) AS horizon,
    configurations[least(step, cardinality(configurations))] AS configuration,
    reasons[least(step, cardinality(reasons))] AS reason,
    share AS weight, evidence_through, n[step], mae[step], naive_mae[step]
FROM choices, unnest(weight) WITH ORDINALITY AS steps (share, step);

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
JOIN choices_by_step ON selection_id = selections.id;

DROP TABLE errors, accuracy, old_totals, old_choices, old_forecasts;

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

-- A row for each quarter and year of each issue, in the series' present unit.
CREATE VIEW issued_outlooks AS
SELECT series_id, issue_id, origin, number, kind, issued_at, data_through, is_replaced,
    void_reason, first_period, last_period,
    CAST(n_periods[place] AS integer) AS n_periods,
    CAST(n_known[place] AS integer) AS n_known,
    rescale * forecast[place] AS forecast, rescale * naive[place] AS naive,
    rescale * lower_80[place] AS lower_80, rescale * upper_80[place] AS upper_80,
    rescale * lower_95[place] AS lower_95, rescale * upper_95[place] AS upper_95
FROM issues
JOIN outlooks ON issue_id = issues.id
CROSS JOIN unnest(first_periods, last_periods)
    WITH ORDINALITY AS span (first_period, last_period, place);

CREATE VIEW wavecast.outlook AS
SELECT name AS series, unit, latest.origin, distributions.per, label,
    distributions.first_period, distributions.last_period, n_periods, n_known,
    forecast, lower_80, upper_80, lower_95, upper_95, budget, chance_above_budget,
    n_beyond_horizon,
    CASE WHEN n_beyond_horizon > 0 THEN format(
        '%s of its %s periods are beyond the horizon, where the forecast stays flat',
        n_beyond_horizon, n_periods) END AS note,
    (
        SELECT forecast FROM issued_outlooks AS earlier
        WHERE earlier.series_id = series.id
            AND earlier.origin <= CAST(latest.origin - interval '1 month' AS date)
            AND earlier.origin > CAST(latest.origin - interval '4 months' AS date)
            AND NOT earlier.is_replaced AND earlier.kind <> 'update'
            AND (earlier.first_period, earlier.last_period) =
                (latest.first_period, latest.last_period)
        ORDER BY earlier.origin DESC, earlier.number DESC LIMIT 1
    ) AS previous_forecast,
    kind, issued_at, data_through,
    (
        SELECT (origin, origin_price) <> (series.last_period, last_price)
        FROM issues WHERE id = latest.issue_id
    ) AS is_outdated,
    is_stale, is_paused
FROM judged_series AS series
JOIN distributions ON distributions.series_id = series.id AND per <> 'period'
JOIN spans USING (series_id, per)
JOIN issued_outlooks AS latest USING (issue_id)
WHERE (spans.first_period, spans.last_period) =
        (distributions.first_period, distributions.last_period)
    AND (latest.first_period, latest.last_period) =
        (distributions.first_period, distributions.last_period)
    AND NOT is_replaced;

-- As with forecasts, the first outlook from each origin is the one that is scored.
CREATE VIEW wavecast.outlook_history AS
SELECT name AS series, kind, issued_at, origin, number AS issue, per, label,
    made.first_period, made.last_period, n_periods, n_known,
    forecast, lower_80, upper_80, lower_95, upper_95, actual,
    actual - forecast AS error, actual - naive AS naive_error,
    actual BETWEEN lower_80 AND upper_80 AS inside_80,
    actual BETWEEN lower_95 AND upper_95 AS inside_95,
    void_reason IS NULL AND kind <> 'update' AND NOT (is_replaced AND kind = 'replay')
        AND (number = 1 OR NOT EXISTS (
            SELECT FROM issued_outlooks AS earlier
            WHERE earlier.series_id = made.series_id AND earlier.origin = made.origin
                AND earlier.number < made.number
                AND earlier.void_reason IS NULL AND earlier.kind <> 'update'
                AND NOT (earlier.is_replaced AND earlier.kind = 'replay')
                AND (earlier.first_period, earlier.last_period) =
                    (made.first_period, made.last_period))) AS is_scored,
    void_reason IS NOT NULL AS is_void
FROM issued_outlooks AS made
JOIN spans USING (series_id, first_period, last_period)
JOIN series ON series.id = series_id;

-- The levels are those of service/forecasting/numerics/quantiles.py.
CREATE VIEW wavecast.forecast_quantiles AS
SELECT name AS series, per, distributions.first_period,
    CAST(CASE place WHEN 1 THEN 0.005 WHEN 2 THEN 0.01 WHEN 42 THEN 0.99
        WHEN 43 THEN 0.995 ELSE (place - 2) * 0.025 END AS double precision) AS quantile,
    rescale * amount AS value, distributions.last_period, origin
FROM series
JOIN distributions ON distributions.series_id = series.id
JOIN issues ON issues.id = issue_id AND NOT is_replaced
CROSS JOIN unnest(quantiles) WITH ORDINALITY AS point (amount, place);

CREATE VIEW wavecast.prices_and_forecasts AS
SELECT series, period, value AS actual, CAST(NULL AS double precision) AS forecast,
    CAST(NULL AS double precision) AS lower_80,
    CAST(NULL AS double precision) AS upper_80,
    CAST(NULL AS double precision) AS lower_95,
    CAST(NULL AS double precision) AS upper_95, is_provisional
FROM wavecast.prices
UNION ALL
SELECT series, period, NULL, forecast, lower_80, upper_80, lower_95, upper_95, false
FROM wavecast.latest_forecasts JOIN series ON name = series
WHERE period > last_period;

CREATE VIEW wavecast.outside_forecasts AS
SELECT name AS series, forecaster, made_on, start AS first_period,
    CAST(start + interval '1 month' * CASE
        WHEN frequency = 'quarterly' AND n_months >= 3 THEN n_months - 3
        ELSE n_months - 1 END AS date) AS last_period,
    rescale * amount AS value, actual[place], published[place], naive[place],
    CASE n_months WHEN 1 THEN 'month' WHEN 3 THEN 'quarter' WHEN 6 THEN 'half'
        ELSE 'year' END AS per,
    origin, kind, data_through, outside_loads.source, loaded_at
FROM series
JOIN outside_loads ON series_id = series.id AND undone_at IS NULL
JOIN outside_editions ON load_id = outside_loads.id
    AND replaced_by IS NULL AND withdrawn_at IS NULL
LEFT JOIN outside_scores ON edition_id = outside_editions.id
CROSS JOIN unnest(starts, months, amounts)
    WITH ORDINALITY AS forecast (start, n_months, amount, place);

CREATE VIEW wavecast.outside_revisions AS
SELECT name AS series, forecaster, made_on, start AS first_period,
    CASE n_months WHEN 1 THEN 'month' WHEN 3 THEN 'quarter' WHEN 6 THEN 'half'
        ELSE 'year' END AS per,
    amount AS value, outside_loads.unit, outside_loads.source, loaded_at,
    CASE WHEN undone_at IS NOT NULL THEN 'undone'
        WHEN withdrawn_at IS NOT NULL THEN 'withdrawn'
        WHEN replaced_by IS NOT NULL THEN 'replaced' ELSE 'standing' END AS state
FROM series
JOIN outside_loads ON series_id = series.id
JOIN outside_editions ON load_id = outside_loads.id
CROSS JOIN unnest(starts, months, amounts) AS forecast (start, n_months, amount);

-- The latest forecast's parts, beside those of the origin before.
CREATE VIEW wavecast.forecast_contributions AS
SELECT name AS series, newest.origin, period, part,
    newest.rescale * coalesce(amounts[step], 0) AS amount,
    CAST(step AS integer) AS horizon,
    newest.rescale * newest.origin_price AS origin_price,
    previous.origin AS previous_origin,
    previous.rescale * previous.origin_price AS previous_price,
    CASE WHEN period = ANY(previous.periods) THEN previous.rescale
        * coalesce(earlier_amounts[array_position(previous.periods, period)], 0)
    END AS previous_amount
FROM series
CROSS JOIN LATERAL (
    SELECT * FROM issues WHERE series_id = series.id AND NOT is_replaced
    ORDER BY origin DESC, number DESC LIMIT 1) AS newest
LEFT JOIN LATERAL (
    SELECT * FROM issues
    WHERE series_id = series.id AND NOT is_replaced AND kind <> 'update'
        AND origin < newest.origin
    ORDER BY origin DESC, number DESC LIMIT 1
) AS previous ON EXISTS (SELECT FROM contributions WHERE issue_id = previous.id)
CROSS JOIN LATERAL (
    SELECT part, max(amounts) FILTER (WHERE issue_id = newest.id) AS amounts,
        max(amounts) FILTER (WHERE issue_id = previous.id) AS earlier_amounts
    FROM contributions WHERE issue_id IN (newest.id, previous.id) GROUP BY part
    HAVING EXISTS (SELECT FROM contributions WHERE issue_id = newest.id)) AS parts
CROSS JOIN unnest(newest.periods) WITH ORDINALITY AS target (period, step);

-- Every update is scored, beside the forecast that stood before any came.
CREATE VIEW wavecast.update_errors AS
SELECT name AS series, origin, number AS issue, issued_at, data_through,
    CAST(step AS integer) AS horizon, target.period,
    rescale * figures[1][step] AS forecast, value AS actual,
    value - rescale * figures[1][step] AS error,
    value - rescale * origin_price AS naive_error,
    value - (
        SELECT plain.rescale * figures[1][array_position(plain.periods, target.period)]
        FROM issues AS plain
        JOIN forecasts ON issue_id = plain.id AND model = 'published'
        WHERE plain.series_id = series.id AND plain.origin <= issues.origin
            AND plain.id < issues.id AND plain.kind <> 'update'
            AND plain.void_reason IS NULL
        ORDER BY plain.origin DESC, plain.number DESC LIMIT 1
    ) AS error_before,
    value BETWEEN rescale * figures[2][step]
        AND rescale * figures[3][step] AS inside_80,
    value BETWEEN rescale * figures[4][step]
        AND rescale * figures[5][step] AS inside_95
FROM series
JOIN issues ON issues.series_id = series.id AND kind = 'update' AND void_reason IS NULL
JOIN forecasts ON issue_id = issues.id AND model = 'published'
CROSS JOIN unnest(periods) WITH ORDINALITY AS target (period, step)
JOIN prices ON prices.series_id = series.id AND prices.period = target.period
    AND known_until IS NULL AND target.period < coalesce(provisional_from, 'infinity');
