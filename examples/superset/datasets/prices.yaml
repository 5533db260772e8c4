version: 1.0.0
uuid: 9928a489-0262-5997-84ba-241a852e4c5d
database_uuid: 56b7bace-d802-5ade-b1f7-030b9565aef8
schema: wavecast
table_name: wavecast_prices
description: Recent prices, the forecast and its range, as a line each.
sql: |
  SELECT series, period, line, value
  FROM wavecast.prices_and_forecasts AS shown
  JOIN wavecast.series USING (series)
  CROSS JOIN LATERAL (VALUES
      ('price', actual), ('forecast', forecast),
      ('80% low', lower_80), ('80% high', upper_80)) AS lines (line, value)
  WHERE value IS NOT NULL AND NOT shown.is_provisional
      AND period > last_period - CASE frequency
          WHEN 'daily' THEN 120 WHEN 'weekly' THEN 365 ELSE 1461 END
columns:
  - {column_name: series, type: TEXT}
  - {column_name: period, type: DATE, is_dttm: true}
  - {column_name: line, type: TEXT}
  - {column_name: value, type: DOUBLE PRECISION}
metrics:
  # Empty unless exactly one series is chosen, so that series are never mixed.
  - metric_name: price
    expression: >-
      CASE WHEN min(min(series)) OVER () = max(max(series)) OVER ()
      THEN max(value) END
