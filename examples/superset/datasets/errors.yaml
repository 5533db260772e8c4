version: 1.0.0
uuid: de58fc14-7a65-57df-b8f4-11cdc038824c
database_uuid: 56b7bace-d802-5ade-b1f7-030b9565aef8
schema: wavecast
table_name: wavecast_errors
description: The published forecast's errors, with a line each for live and replayed.
sql: |
  SELECT series, period, horizon, error, naive_error, inside_80,
      CASE kind WHEN 'live' THEN 'live' ELSE 'replayed' END AS line
  FROM wavecast.forecast_errors WHERE model = 'published'
columns:
  - {column_name: series, type: TEXT}
  - {column_name: period, type: DATE, is_dttm: true}
  - {column_name: horizon, type: INTEGER}
  - {column_name: error, type: DOUBLE PRECISION}
  - {column_name: naive_error, type: DOUBLE PRECISION}
  - {column_name: inside_80, type: BOOLEAN}
  - {column_name: line, type: TEXT}
metrics:
  # Empty unless exactly one series is chosen, so that series are never mixed.
  - metric_name: relative_mae
    expression: >-
      CASE WHEN min(min(series)) OVER () = max(max(series)) OVER ()
      THEN sum(abs(error)) / nullif(sum(abs(naive_error)), 0) END
  - metric_name: coverage_80
    expression: >-
      CASE WHEN min(min(series)) OVER () = max(max(series)) OVER ()
      THEN avg(CAST(inside_80 AS integer)) END
