-- What BI tools show beside each view and column. A column means the same in every view, unless a view is named.
DO $do$
DECLARE
    item record;
BEGIN
    FOR item IN SELECT * FROM (VALUES
        ('series', 'One row per series.'),
        ('prices', 'The current version of every price.'),
        ('price_revisions', 'Every version of every price, with the time it was known.'),
        ('forecasts', 'Every forecast issued, by every model. Rows are never changed.'),
        ('latest_forecasts', 'The newest published forecast of each series: the one to use.'),
        ('forecast_errors', 'The first issue of each origin against the price that came.'),
        ('rolling_accuracy', 'Accuracy over the last n scored forecasts, as it stood at each period.'),
        ('selections', 'Each model''s configuration, record and weight per horizon, past and present.'),
        ('components', 'The latest wavelet decomposition by the horizon-1 configuration, and its forecasts.'),
        ('drift_flags', 'One row per episode of drift, stale prices or a held load.'),
        ('job_runs', 'What the jobs did, and what failed.')
    ) AS described (name, meaning) LOOP
        EXECUTE format('COMMENT ON VIEW wavecast.%I IS %L', item.name, item.meaning);
    END LOOP;

    FOR item IN
        SELECT DISTINCT ON (table_name, column_name) table_name, column_name, meaning
        FROM information_schema.columns JOIN (VALUES
            ('series', 'The series'' name.'),
            ('frequency', 'daily, weekly, monthly or quarterly.'),
            ('unit', 'The unit of the prices, if known.'),
            ('source', 'The source of the last load that changed a price.'),
            ('first_period', 'The period of the oldest price.'),
            ('last_period', 'The period of the newest price.'),
            ('is_stale', 'True if the next price is overdue.'),
            ('is_paused', 'True if the cycle leaves the series alone.'),
            ('last_price', 'The price of last_period.'),
            ('failure', 'Why the series'' jobs are failing; NULL once they work.'),
            ('period', 'The first day of the month, quarter or week, or the trading day.'),
            ('value', 'The price.'),
            ('known_from', 'When this version was loaded.'),
            ('known_until', 'When a revision replaced it; NULL for the current version.'),
            ('model', 'A family of models, or published: the forecast to use.'),
            ('configuration', 'The SPEC of the model, with its options.'),
            ('forecasts.configuration', 'The SPEC really used: naive where the model could not be fitted.'),
            ('kind', 'live: made at the newest origin. replay: made afterwards. update: with later daily prices.'),
            ('issued_at', 'When the forecast was stored.'),
            ('data_through', 'The last day whose data was used.'),
            ('origin', 'The last period whose price was known.'),
            ('horizon', 'How many periods after the origin.'),
            ('forecast', 'The forecast price.'),
            ('lower_80', 'The lower end of the range that should hold the price 80 times in 100.'),
            ('upper_80', 'The upper end of the range that should hold the price 80 times in 100.'),
            ('lower_95', 'The lower end of the range that should hold the price 95 times in 100.'),
            ('upper_95', 'The upper end of the range that should hold the price 95 times in 100.'),
            ('issue', '1 for the origin''s first issue, the only one scored. Revisions and updates count up.'),
            ('note', 'Why naive stood in for the model, or what an update took in.'),
            ('actual', 'The current version of the price that came.'),
            ('error', 'actual minus forecast.'),
            ('naive_error', 'The error of repeating the origin''s price.'),
            ('inside_80', 'True if the price fell in the 80% range.'),
            ('inside_95', 'True if the price fell in the 95% range.'),
            ('n', 'The number of errors behind the figures.'),
            ('n_live', 'How many of them come from live forecasts; the rest were replayed.'),
            ('mae', 'Mean absolute error, in price units.'),
            ('rmse', 'Root mean squared error, in price units.'),
            ('mape', 'Mean absolute error in percent of the price; NULL if a price was zero.'),
            ('bias', 'Mean of actual minus forecast: positive if forecasts ran low.'),
            ('relative_mae', 'MAE divided by naive''s on the same forecasts: below 1 is better. NULL if naive''s is 0.'),
            ('naive_mae', 'Naive''s mean absolute error on the same forecasts.'),
            ('coverage_80', 'The share of prices that fell in the 80% range, from 0 to 1.'),
            ('coverage_95', 'The share of prices that fell in the 95% range, from 0 to 1.'),
            ('rolling_accuracy.origin', 'The origin of the newest error counted.'),
            ('rolling_accuracy.kind', 'The kind of the newest error counted: live or replay.'),
            ('transform', 'dwt or modwt, for a configuration that has one.'),
            ('wavelet', 'The wavelet, for a configuration that has one.'),
            ('levels', 'The depth of the decomposition, for a configuration that has one.'),
            ('backtest_mae', 'The model''s MAE at origins that did not choose it: held-out ones, then its record.'),
            ('weight', 'The model''s share of published at this horizon.'),
            ('reason', 'Why the selection was made; then why this configuration.'),
            ('cause', 'Why the selection was made, such as first selection, scheduled review or drift.'),
            ('selected_at', 'When the selection was stored.'),
            ('is_active', 'True for the selection in force.'),
            ('scale', 'log if the components add up to the logarithm of the price, else level.'),
            ('component', 'D1, D2, ... for the details, finest first; S and the depth for the smooth.'),
            ('components.value', 'The component''s value, on the scale given.'),
            ('is_forecast', 'True for periods after the origin.'),
            ('drift_flags.model', 'The model that drifted; NULL for a flag about the prices.'),
            ('detector', 'error, skill, bias or coverage for a model; stale or held for the prices.'),
            ('drift_flags.period', 'The origin at which the flag was raised, or the period of the held price.'),
            ('statistic', 'What the detector measured.'),
            ('threshold', 'The value of the statistic at which it raises a flag.'),
            ('message', 'What happened, in plain words.'),
            ('raised_at', 'When the flag was stored.'),
            ('reselected_at', 'When a new selection answered it.'),
            ('resolved_at', 'When the episode was found to be over; NULL while it is open.'),
            ('reselected_origin', 'The origin of the selection that answered it.'),
            ('resolved_origin', 'The origin at which the episode was over.'),
            ('job', 'ingest, score, monitor, select, forecast or prune; run or replay for a whole cycle.'),
            ('job_runs.series', 'The series worked on; NULL for a whole command or a source.'),
            ('status', 'running, ok, failed, or interrupted if its process was stopped.'),
            ('has_failed', 'True if status is failed. Much the quicker filter on a long log.'),
            ('started_at', 'When the work began.'),
            ('finished_at', 'When it ended; NULL if it is running or was interrupted.')
        ) AS described (name, meaning) ON name IN (column_name, table_name || '.' || column_name)
        WHERE table_schema = 'wavecast'
        ORDER BY table_name, column_name, length(name) DESC
    LOOP
        EXECUTE format('COMMENT ON COLUMN wavecast.%I.%I IS %L', item.table_name, item.column_name, item.meaning);
    END LOOP;
END $do$;
