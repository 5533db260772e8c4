version: 1.0.0
uuid: 4ed2e06c-ba2c-50ca-8a57-52af2a5f86e0
database_uuid: 56b7bace-d802-5ade-b1f7-030b9565aef8
schema: wavecast
table_name: wavecast_years
description: This year's and next year's average price, with the reasons to doubt it.
sql: |
  SELECT series, coalesce(unit, '') AS unit, label, first_period,
      forecast, lower_80, upper_80, budget,
      CASE WHEN chance_above_budget < 0.01 THEN '<1%'
          WHEN chance_above_budget > 0.99 THEN '>99%'
          ELSE coalesce(round(100 * chance_above_budget) || '%', '') END AS chance,
      n_known || ' of ' || n_periods AS known, data_through,
      concat_ws(', ',
          CASE WHEN has_failing_ranges THEN 'ranges failing' END,
          CASE WHEN has_drifted THEN 'flagged' END,
          CASE WHEN is_held THEN 'new prices held' END,
          CASE WHEN is_stale THEN 'stale' END,
          CASE WHEN is_outdated THEN 'outdated' END,
          CASE WHEN is_paused THEN 'paused' END,
          CASE WHEN kind = 'update' THEN 'update' END,
          nullif(n_beyond_horizon, 0) || ' periods flat') AS notes
  FROM wavecast.outlook
  LEFT JOIN (
      SELECT series,
          bool_or(model = 'published' AND detector = 'coverage') AS has_failing_ranges,
          bool_or(model IS NOT NULL) AS has_drifted,
          bool_or(detector = 'held') AS is_held
      FROM wavecast.drift_flags WHERE resolved_at IS NULL GROUP BY series
  ) AS flags USING (series)
  WHERE per = 'year'
columns:
  - {column_name: series, type: TEXT, verbose_name: Series}
  - {column_name: unit, type: TEXT, verbose_name: Unit}
  - {column_name: label, type: TEXT, verbose_name: Year}
  - {column_name: first_period, type: DATE, is_dttm: true}
  - {column_name: forecast, type: DOUBLE PRECISION, verbose_name: Average price}
  - {column_name: lower_80, type: DOUBLE PRECISION, verbose_name: 80% low}
  - {column_name: upper_80, type: DOUBLE PRECISION, verbose_name: 80% high}
  - {column_name: budget, type: DOUBLE PRECISION, verbose_name: Budget}
  - {column_name: chance, type: TEXT, verbose_name: Chance above}
  - {column_name: known, type: TEXT, verbose_name: Periods known}
  - {column_name: data_through, type: DATE, is_dttm: true, verbose_name: Data to}
  - {column_name: notes, type: TEXT, verbose_name: Notes}
metrics: []
