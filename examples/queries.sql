-- Queries for analysts, on the views that docs/reference/views.md describes.
-- Change the series, and the dates, to yours. A test runs each query.

-- Actuals with the forecast, for one chart
SELECT period, actual, forecast, lower_80, upper_80
FROM wavecast.prices_and_forecasts WHERE series = 'copper' AND NOT is_provisional
ORDER BY period;

-- Every series' next forecast
SELECT series, unit, origin_price, period, forecast, lower_80, upper_80,
    (forecast - origin_price) / nullif(abs(origin_price), 0) AS change, kind, is_stale, is_outdated
FROM wavecast.latest_forecasts WHERE horizon = 1 ORDER BY series;

-- This year's and next year's average, against the budget
--   Known periods count at their prices. Use `per = 'quarter'` for quarters. Do not average
--   `latest_forecasts` yourself: it lacks the known periods, and the average of several
--   periods' ranges is not the range of their average.
SELECT label, forecast, lower_80, upper_80, budget, chance_above_budget,
    forecast - previous_forecast AS change, note, is_stale, is_outdated
FROM wavecast.outlook WHERE series = 'copper' AND per = 'year'
ORDER BY first_period;

-- A range at another level
--   The 90% range of each year's average.
SELECT first_period, min(value) AS lower_90, max(value) AS upper_90
FROM wavecast.forecast_quantiles WHERE series = 'copper' AND per = 'year' AND quantile IN (0.05, 0.95)
GROUP BY first_period ORDER BY first_period;

-- What we said about 2026 last October
--   `origin` is the last period whose price was known. A row of the kind `replay` was made
--   afterwards, so nobody saw it then; `issued_at` says when each was made.
SELECT origin, kind, forecast, lower_80, upper_80, actual, issued_at
FROM wavecast.outlook_history
WHERE series = 'copper' AND label = '2026' AND origin BETWEEN DATE '2025-10-01' AND DATE '2025-10-31' AND NOT is_void
ORDER BY origin, issue;

-- How such figures have fared
--   Yearly averages, forecast before any of the year was known. The outlooks of one year share
--   its outcome, so `years` says how much evidence there is, and `n` does not.
SELECT kind, count(DISTINCT label) AS years, count(*) AS n, avg(abs(error)) AS mae,
    sum(abs(error)) / nullif(sum(abs(naive_error)), 0) AS relative_mae,
    avg(CAST(inside_80 AS integer)) AS coverage_80
FROM wavecast.outlook_history
WHERE series = 'copper' AND per = 'year' AND n_known = 0 AND is_scored AND actual IS NOT NULL
GROUP BY kind ORDER BY kind;

-- Accuracy by horizon
--   Live and replayed apart. Divide sums, as here; an average of ratios is ruled by the
--   periods in which the price hardly moved.
SELECT horizon, kind, count(*) AS n, avg(abs(error)) AS mae,
    sum(abs(error)) / nullif(sum(abs(naive_error)), 0) AS relative_mae
FROM wavecast.forecast_errors WHERE series = 'copper' AND model = 'published'
GROUP BY horizon, kind ORDER BY horizon, kind;

-- Each model's recent accuracy
SELECT DISTINCT ON (horizon, model) horizon, model, period, n, n_live, mae, relative_mae
FROM wavecast.rolling_accuracy WHERE series = 'copper'
ORDER BY horizon, model, period DESC;

-- How often the ranges held
SELECT horizon, kind, count(*) AS n,
    avg(CAST(inside_80 AS integer)) AS coverage_80, avg(CAST(inside_95 AS integer)) AS coverage_95
FROM wavecast.forecast_errors WHERE series = 'copper' AND model = 'published'
GROUP BY horizon, kind ORDER BY horizon, kind;

-- How the forecast for one month changed
SELECT origin, issue, kind, horizon, forecast, lower_80, upper_80, value AS actual
FROM wavecast.forecasts
LEFT JOIN (SELECT * FROM wavecast.prices WHERE NOT is_provisional) AS final USING (series, period)
WHERE series = 'copper' AND model = 'published' AND period = DATE '2024-12-01' AND NOT is_void
ORDER BY origin, issue;

-- The prices as known on a date
--   `known_from` is when a price was loaded into wavecast, not when its source published it.
SELECT period, value
FROM wavecast.price_revisions
WHERE series = 'copper' AND known_from <= TIMESTAMPTZ '2025-01-15 00:00+00'
    AND (known_until IS NULL OR known_until > TIMESTAMPTZ '2025-01-15 00:00+00')
ORDER BY period;

-- The forecast as known on a date
--   It is what people saw then, even if it has become void since.
SELECT origin, kind, period, forecast, lower_80, upper_80, is_void
FROM wavecast.forecasts
WHERE series = 'copper' AND model = 'published' AND (origin, issue) = (
    SELECT origin, issue FROM wavecast.forecasts
    WHERE series = 'copper' AND issued_at <= TIMESTAMPTZ '2025-01-15 00:00+00'
    ORDER BY origin DESC, issue DESC LIMIT 1)
ORDER BY period;

-- Open flags
--   One row for each episode, in the published forecast's words if it was flagged. A void flag
--   is never open.
SELECT DISTINCT ON (series, episode) series, model, detector, kind, period, message, reselected_at, acknowledged_at
FROM wavecast.drift_flags WHERE resolved_at IS NULL
ORDER BY series, episode, model <> 'published', detector <> 'coverage', period;

-- What the published forecast is made of
SELECT horizon, model, weight, configuration, reason
FROM wavecast.selections WHERE series = 'copper' AND is_active AND weight > 0
ORDER BY horizon, weight DESC;
