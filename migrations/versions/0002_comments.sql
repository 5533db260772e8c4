-- The comments that are new or changed. A column's applies to every view that has that
-- column, unless revision 0001 gave it a meaning of its own there.
DO $do$
DECLARE
    item record;
BEGIN
    FOR item IN SELECT * FROM (VALUES
        ('series_settings', 'The settings in force for each series, a row for each.'),
        ('series_changes', 'What was mended, renamed, acknowledged or set, and when.'),
        ('forecasts',
         'Every forecast issued, by every model. Figures are never changed.'),
        ('forecast_errors', 'Each scored forecast against the price that came.'),
        ('selections',
         'Each model''s configuration, evidence and weight per horizon, past and present.'),
        ('drift_flags',
         'One row per flag: on a model''s drift, stale prices or a held load.')
    ) AS described (name, meaning) LOOP
        EXECUTE format('COMMENT ON VIEW wavecast.%I IS %L', item.name, item.meaning);
    END LOOP;

    FOR item IN
        SELECT DISTINCT ON (table_name, column_name) table_name, column_name, meaning
        FROM information_schema.columns JOIN (VALUES
        ('series', 'The series'' name.'),
        ('priced_at',
         'The part of its period that a price stands for: start, average, end, or a day.'),
        ('is_priced_at_inferred',
         'True if the link showed priced_at, and no setting gave it.'),
        ('known_after_days', 'The days from then until a price is published.'),
        ('is_provisional', 'True if the price was loaded before its period was over.'),
        ('series.is_provisional', 'True if the last price is provisional.'),
        ('n_void', 'The number of origins with a void forecast.'),
        ('n_withdrawn',
         'The number of periods whose price was taken back and not replaced.'),
        ('is_withdrawn', 'True if withdraw or undo took this version back.'),
        ('known_until',
         'When it was revised or taken back; NULL for the current version.'),
        ('is_void', 'True if it was made from a mistake that was mended since.'),
        ('void_reason', 'Which mistake that was.'),
        ('is_scored',
         'True if it counts in the track record, once its price has come.'),
        ('version', 'The version of wavecast that made it.'),
        ('issue',
         'Counts the issues of an origin. Revisions, updates and mending add to them.'),
        ('backtest_mae',
         'The model''s MAE at origins that did not choose it: held-out ones, then issued ones.'),
        ('live_error',
         'The part of total_error that is from live forecasts; NULL if none is.'),
        ('live_naive_error', 'The same part of total_naive_error.'),
        ('episode', 'Flags that tell of one break in the market have the same number.'),
        ('acknowledged_at', 'When someone marked it as seen.'),
        ('acknowledgement', 'The note that they left.'),
        ('statistic',
         'What the detector measured. For stale: days since the last period ended.'),
        ('setting', 'The key, as in wavecast.toml.'),
        ('series_settings.value', 'Its value; a list or a table as JSON.'),
        ('is_default', 'True if no file gave it.'),
        ('file', 'The settings file that the series follows, if any.'),
        ('changed_at', 'When it was done.'),
        ('action',
         'withdraw, undo, reinstate, correct, unit, void, rename, acknowledge or settings.'),
        ('message', 'What happened, in plain words.'),
        ('kind',
         'live: made at the newest origin. replay: made afterwards. update: with later or provisional prices.'),
        ('job',
         'ingest, settings, mend, score, monitor, select, forecast or prune; run or replay for a whole cycle.')
        ) AS described (name, meaning)
            ON name IN (column_name, table_name || '.' || column_name)
        WHERE table_schema = 'wavecast'
            AND table_name IN (
                'series', 'prices', 'price_revisions', 'forecasts', 'latest_forecasts',
                'forecast_errors', 'origin_errors', 'selections', 'drift_flags',
                'series_settings', 'series_changes', 'failures', 'job_runs')
            AND (table_name, column_name) NOT IN (
                ('failures', 'series'), ('job_runs', 'series'))
        ORDER BY table_name, column_name, length(name) DESC
    LOOP
        EXECUTE format('COMMENT ON COLUMN wavecast.%I.%I IS %L',
            item.table_name, item.column_name, item.meaning);
    END LOOP;
END $do$;
