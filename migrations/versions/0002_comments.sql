-- The comments that are new or changed. A column's applies to every view that has that
-- column, unless revision 0001 gave it a meaning of its own there.
DO $do$
DECLARE
    item record;
BEGIN
    FOR item IN SELECT * FROM (VALUES
        ('outlook',
         'The latest forecast of each quarter''s and year''s average price, to the end of next year.'),
        ('outlook_history',
         'Every outlook issued, in the present unit, beside the average that came.'),
        ('forecast_quantiles',
         'The quantiles of the latest forecast, for each period, quarter and year.'),
        ('prices_and_forecasts',
         'Each price, and then the latest forecast: one chart with no join.'),
        ('outside_forecasts',
         'Others'' forecasts and futures curves, beside what came, wavecast''s and naive''s.'),
        ('outside_revisions', 'Every version of every outside forecast, as loaded.'),
        ('forecast_contributions',
         'The parts of the latest forecast. They add up to the forecast less the last price.'),
        ('update_errors',
         'Each update against the price that came. They are no part of the track record.'),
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
        ('per', 'year or quarter. In forecast_quantiles, also period.'),
        ('label',
         'Such as 2027 or 2027-Q1; in a fiscal year, 2027/28 or 2027/28-Q1.'),
        ('n_periods',
         'The number of periods averaged. For a daily series these are months.'),
        ('n_known', 'How many of them had a price already.'),
        ('n_beyond_horizon',
         'How many of them are beyond the horizon, where the forecast stays flat.'),
        ('budget', 'The figure that the setting budget gives for it, if any.'),
        ('chance_above_budget',
         'The chance that the average ends above the budget, from 0 to 1.'),
        ('previous_forecast',
         'The forecast for it from a month earlier, if there was one.'),
        ('quantile', 'The chance of ending at or below value, from 0.005 to 0.995.'),
        ('forecast_quantiles.value',
         'The price, or the average price, at that quantile.'),
        ('outlook.note', 'Says if the forecast stays flat for some of its periods.'),
        ('outlook_history.actual',
         'The average that came; NULL until each of its periods has a price.'),
        ('outlook_history.naive_error',
         'The error of counting the periods to come at the last price.'),
        ('outlook.first_period', 'The first period that is averaged.'),
        ('outlook.last_period', 'The last period that is averaged.'),
        ('outlook_history.first_period', 'The first period that is averaged.'),
        ('outlook_history.last_period', 'The last period that is averaged.'),
        ('forecast_quantiles.first_period', 'The first period that is averaged.'),
        ('forecast_quantiles.last_period', 'The last period that is averaged.'),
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
        ('forecaster', 'Whose forecast it is: the name given to forecasts_by.'),
        ('made_on', 'The day on which it was made.'),
        ('outside_forecasts.first_period', 'The first month that it is for.'),
        ('outside_revisions.first_period', 'The first month that it is for.'),
        ('outside_forecasts.last_period',
         'The last month that it is for; in a quarterly series, the last quarter.'),
        ('outside_forecasts.per', 'month, quarter, half or year.'),
        ('outside_revisions.per', 'month, quarter, half or year.'),
        ('outside_forecasts.value', 'Their forecast of the average price.'),
        ('outside_revisions.value', 'Their forecast, as it was loaded.'),
        ('outside_revisions.unit', 'Its unit, if the source named one.'),
        ('outside_forecasts.actual',
         'The average that came; NULL until each of its periods has a price.'),
        ('published',
         'wavecast''s forecast from the data known on that day; NULL if it had none.'),
        ('naive', 'The average if the last price known on that day had stayed.'),
        ('outside_forecasts.origin', 'The origin of wavecast''s forecast.'),
        ('outside_forecasts.kind', 'The kind of wavecast''s: live, replay or update.'),
        ('outside_forecasts.data_through', 'The last day whose data wavecast''s used.'),
        ('outside_forecasts.source', 'The file or source that it came from.'),
        ('outside_revisions.source', 'The file or source that it came from.'),
        ('loaded_at', 'When it was loaded.'),
        ('state', 'standing, replaced, undone or withdrawn.'),
        ('part',
         'Such as momentum, season, curve, or driver: followed by its name.'),
        ('amount',
         'What the part adds to the last price.'),
        ('previous_origin',
         'The origin before, if its forecast''s parts are known.'),
        ('previous_price',
         'The last price at that origin.'),
        ('previous_amount',
         'What the part added then, for the same period; NULL beyond that forecast''s horizon.'),
        ('error_before',
         'The error of the forecast that stood before any update.'),
        ('setting', 'The key, as in wavecast.toml.'),
        ('series_settings.value', 'Its value; a list or a table as JSON.'),
        ('is_default', 'True if no file gave it.'),
        ('file', 'The settings file that the series follows, if any.'),
        ('changed_at', 'When it was done.'),
        ('action',
         'withdraw, undo, reinstate, correct, unit, void, rename, remove, acknowledge or settings.'),
        ('message', 'What happened, in plain words.'),
        ('kind',
         'live: made at the newest origin. replay: made afterwards. update: with later or provisional prices.'),
        ('job',
         'ingest, settings, mend, score, monitor, select, forecast or prune; run or replay for a whole cycle.')
        ) AS described (name, meaning)
            ON name IN (column_name, table_name || '.' || column_name)
        WHERE table_schema = 'wavecast'
            AND table_name IN (
                'outside_forecasts', 'outside_revisions',
                'forecast_contributions', 'update_errors',
                'series', 'prices', 'price_revisions', 'forecasts', 'latest_forecasts',
                'forecast_errors', 'origin_errors', 'selections', 'drift_flags',
                'series_settings', 'series_changes', 'failures', 'job_runs', 'outlook',
                'outlook_history', 'forecast_quantiles', 'prices_and_forecasts')
            AND (table_name, column_name) NOT IN (
                ('failures', 'series'), ('job_runs', 'series'))
        ORDER BY table_name, column_name, length(name) DESC
    LOOP
        EXECUTE format('COMMENT ON COLUMN wavecast.%I.%I IS %L',
            item.table_name, item.column_name, item.meaning);
    END LOOP;

    -- The new views' other columns mean what they do in the older views.
    FOR item IN
        SELECT DISTINCT ON (new.attrelid, attname) new.attrelid::regclass AS view,
            attname, col_description(old.attrelid, old.attnum) AS meaning
        FROM pg_attribute AS new JOIN pg_attribute AS old USING (attname)
        WHERE new.attrelid = ANY(CAST(ARRAY[
                'wavecast.outlook', 'wavecast.outlook_history',
                'wavecast.forecast_quantiles', 'wavecast.prices_and_forecasts',
                'wavecast.forecast_contributions', 'wavecast.update_errors'
            ] AS regclass[]))
            AND old.attrelid = ANY(CAST(ARRAY[
                'wavecast.latest_forecasts', 'wavecast.forecast_errors'
            ] AS regclass[]))
            AND col_description(new.attrelid, new.attnum) IS NULL
    LOOP
        EXECUTE format('COMMENT ON COLUMN %s.%I IS %L',
            item.view, item.attname, item.meaning);
    END LOOP;
END $do$;
