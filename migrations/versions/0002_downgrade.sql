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
    judged_series, judged_forecasts, issued_outlooks;

DELETE FROM selections WHERE void_reason IS NOT NULL;
DELETE FROM issues WHERE is_replaced OR (kind = 'update' AND number = 1);

ALTER TABLE selections ADD COLUMN fingerprint TEXT NOT NULL DEFAULT '';
ALTER TABLE selections ALTER COLUMN fingerprint DROP DEFAULT;
UPDATE selections SET fingerprint = replace(choices.fingerprint, '0.1.0:', '')
FROM choices WHERE selection_id = selections.id AND model = 'naive' AND horizon = 1;
ALTER TABLE choices DROP COLUMN fingerprint;

DROP TABLE aliases, settings, changes, mistakes, rollbacks, outlooks, spans,
    distributions, contributions;
ALTER TABLE series DROP COLUMN priced_at, DROP COLUMN is_priced_at_inferred,
    DROP COLUMN known_after_days, DROP COLUMN provisional_from,
    DROP COLUMN awaited_from, DROP COLUMN awaited_version;
DROP TABLE outside_scores, outside_editions, outside_loads;
ALTER TABLE series DROP COLUMN outside_version;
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
ALTER TABLE totals DROP COLUMN replayed_error, DROP COLUMN replayed_naive_error;
ALTER TABLE flags DROP COLUMN joins, DROP COLUMN acknowledged_at,
    DROP COLUMN acknowledgement, DROP COLUMN raised_again_at, DROP COLUMN void_reason;
