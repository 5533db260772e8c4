ALTER TABLE totals RENAME TO packed_totals;
ALTER INDEX totals_pkey RENAME TO packed_totals_pkey;
ALTER TABLE choices RENAME TO packed_choices;
ALTER INDEX choices_pkey RENAME TO packed_choices_pkey;
ALTER TABLE packed_choices DROP CONSTRAINT choices_selection_id_fkey;
ALTER TABLE forecasts RENAME TO packed_forecasts;
ALTER INDEX forecasts_pkey RENAME TO packed_forecasts_pkey;
ALTER TABLE packed_forecasts DROP CONSTRAINT forecasts_issue_id_fkey;

CREATE TABLE forecasts (
    issue_id BIGINT NOT NULL,
    model TEXT NOT NULL,
    forecast DOUBLE PRECISION[] NOT NULL,
    lower_80 DOUBLE PRECISION[] NOT NULL,
    upper_80 DOUBLE PRECISION[] NOT NULL,
    lower_95 DOUBLE PRECISION[] NOT NULL,
    upper_95 DOUBLE PRECISION[] NOT NULL,
    configurations TEXT[] NOT NULL,
    notes TEXT[] NOT NULL,
    PRIMARY KEY (issue_id, model),
    CONSTRAINT finite CHECK (
        'Infinity' > ALL(forecast || lower_80 || upper_80 || lower_95 || upper_95)
        AND '-Infinity' < ALL(
            forecast || lower_80 || upper_80 || lower_95 || upper_95)),
    FOREIGN KEY(issue_id) REFERENCES issues (id) ON DELETE CASCADE
);

CREATE TABLE choices (
    selection_id BIGINT NOT NULL,
    model TEXT NOT NULL,
    horizon INTEGER NOT NULL,
    configuration TEXT NOT NULL,
    reason TEXT NOT NULL,
    weight DOUBLE PRECISION NOT NULL,
    evidence_through DATE NOT NULL,
    n DOUBLE PRECISION NOT NULL,
    mae DOUBLE PRECISION NOT NULL,
    naive_mae DOUBLE PRECISION NOT NULL,
    PRIMARY KEY (selection_id, model, horizon),
    CONSTRAINT finite CHECK (abs(weight) < 'Infinity' AND abs(n) < 'Infinity'
        AND abs(mae) < 'Infinity' AND abs(naive_mae) < 'Infinity'),
    FOREIGN KEY(selection_id) REFERENCES selections (id) ON DELETE CASCADE
);

CREATE TABLE errors (
    series_id INTEGER NOT NULL,
    model TEXT NOT NULL,
    horizon INTEGER NOT NULL,
    period DATE NOT NULL,
    origin DATE NOT NULL,
    kind TEXT NOT NULL,
    forecast DOUBLE PRECISION NOT NULL,
    naive_forecast DOUBLE PRECISION NOT NULL,
    actual DOUBLE PRECISION NOT NULL,
    inside_80 BOOLEAN NOT NULL,
    inside_95 BOOLEAN NOT NULL,
    PRIMARY KEY (series_id, model, horizon, period, origin)
);

CREATE TABLE totals (
    series_id INTEGER NOT NULL,
    model TEXT NOT NULL,
    origin DATE NOT NULL,
    kind TEXT NOT NULL,
    n INTEGER NOT NULL,
    furthest_horizon INTEGER NOT NULL,
    n_inside_80 INTEGER NOT NULL,
    n_inside_95 INTEGER NOT NULL,
    total_error DOUBLE PRECISION NOT NULL,
    total_naive_error DOUBLE PRECISION NOT NULL,
    first_error DOUBLE PRECISION,
    first_naive_error DOUBLE PRECISION,
    PRIMARY KEY (series_id, model, origin)
);

CREATE TABLE accuracy (
    series_id INTEGER NOT NULL,
    period DATE NOT NULL,
    model TEXT NOT NULL,
    horizon INTEGER NOT NULL,
    origin DATE NOT NULL,
    kind TEXT NOT NULL,
    n INTEGER NOT NULL,
    n_live INTEGER NOT NULL,
    mae DOUBLE PRECISION NOT NULL,
    rmse DOUBLE PRECISION NOT NULL,
    bias DOUBLE PRECISION NOT NULL,
    naive_mae DOUBLE PRECISION NOT NULL,
    coverage_80 DOUBLE PRECISION NOT NULL,
    coverage_95 DOUBLE PRECISION NOT NULL,
    mape DOUBLE PRECISION,
    PRIMARY KEY (series_id, period, model, horizon),
    CONSTRAINT finite CHECK (abs(mae) < 'Infinity' AND abs(rmse) < 'Infinity'
        AND abs(bias) < 'Infinity' AND abs(naive_mae) < 'Infinity'
        AND abs(mape) < 'Infinity')
);

INSERT INTO forecasts
SELECT issue_id, model, ARRAY(SELECT unnest(figures[1:1])),
    ARRAY(SELECT unnest(figures[2:2])), ARRAY(SELECT unnest(figures[3:3])),
    ARRAY(SELECT unnest(figures[4:4])), ARRAY(SELECT unnest(figures[5:5])),
    configurations, notes
FROM packed_forecasts;
INSERT INTO choices TABLE choices_by_step;
INSERT INTO errors
SELECT series_id, model, horizon, period, origin, kind, forecast, naive_forecast, actual,
    inside_80, inside_95
FROM scored_forecasts;
INSERT INTO totals
SELECT id, model, origin, kind, n, furthest_horizon, n_inside_80, n_inside_95,
    total_error, total_naive_error, first_error, first_naive_error
FROM wavecast.origin_errors JOIN series ON name = series;
INSERT INTO accuracy
SELECT id, period, model, horizon, origin, kind, n, n_live, mae, rmse, bias, naive_mae,
    coverage_80, coverage_95, mape
FROM wavecast.rolling_accuracy JOIN series ON name = series;

-- Release 0.1.0 cannot tell void results from others, so they go. Its views are then
-- created again from its own scripts.
DROP VIEW wavecast.series, wavecast.prices, wavecast.price_revisions,
    wavecast.forecasts, wavecast.latest_forecasts, wavecast.forecast_errors,
    wavecast.origin_errors, wavecast.rolling_accuracy, wavecast.selections,
    wavecast.components, wavecast.drift_flags, wavecast.failures, wavecast.job_runs,
    wavecast.series_settings, wavecast.series_changes, wavecast.outlook,
    wavecast.outlook_history, wavecast.forecast_quantiles, wavecast.prices_and_forecasts,
    wavecast.outside_forecasts, wavecast.outside_revisions,
    wavecast.forecast_contributions, wavecast.update_errors,
    judged_series, judged_forecasts, issued_outlooks, scored_forecasts, choices_by_step;

DELETE FROM selections WHERE void_reason IS NOT NULL;
DELETE FROM issues WHERE is_replaced OR (kind = 'update' AND number = 1);

ALTER TABLE selections ADD COLUMN fingerprint TEXT NOT NULL DEFAULT '';
ALTER TABLE selections ALTER COLUMN fingerprint DROP DEFAULT;
UPDATE selections SET fingerprint = replace(packed_choices.fingerprint, '0.1.0:', '')
FROM packed_choices WHERE selection_id = selections.id AND model = 'naive';

DROP TABLE aliases, settings, changes, mistakes, rollbacks, outlooks, spans,
    distributions, contributions, scores, packed_totals, packed_choices, packed_forecasts;
DROP TYPE total;
ALTER TABLE series DROP COLUMN priced_at, DROP COLUMN is_priced_at_inferred,
    DROP COLUMN known_after_days, DROP COLUMN provisional_from,
    DROP COLUMN awaited_from, DROP COLUMN awaited_version, DROP COLUMN derived_from,
    DROP COLUMN derived_version;
DROP TABLE outside_scores, outside_editions, outside_loads;
ALTER TABLE series DROP COLUMN outside_version;
DROP INDEX later_prices;
ALTER TABLE prices DROP COLUMN withdrawn_by, DROP COLUMN refused_from;
ALTER TABLE versions DROP COLUMN action, DROP COLUMN stored_at, DROP COLUMN loaded_on,
    DROP COLUMN n_revised, DROP COLUMN unit_factor, DROP COLUMN unit_before,
    DROP COLUMN undone_at;
ALTER TABLE progress DROP COLUMN scored_before, DROP COLUMN mistake_seen,
    DROP COLUMN input_ids;
ALTER TABLE selections DROP COLUMN settings_id, DROP COLUMN void_reason;
ALTER TABLE issues DROP COLUMN program_version, DROP COLUMN settings_id,
    DROP COLUMN is_replaced, DROP COLUMN void_reason,
    ADD CONSTRAINT update_follows_an_issue CHECK (kind <> 'update' OR number > 1);
COMMENT ON COLUMN issues.number IS
    '1 for an origin''s first issue, the only one that is scored.';
ALTER TABLE flags DROP COLUMN joins, DROP COLUMN acknowledged_at,
    DROP COLUMN acknowledgement, DROP COLUMN raised_again_at, DROP COLUMN void_reason;
