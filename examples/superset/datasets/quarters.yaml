version: 1.0.0
uuid: 1e5b27d1-0d57-5c0c-943f-d750e3f3c690
database_uuid: 56b7bace-d802-5ade-b1f7-030b9565aef8
schema: wavecast
table_name: wavecast_quarters
description: Each quarter's average, its range and its budget, as a line each.
sql: |
  SELECT series, label, line, value
  FROM wavecast.outlook
  CROSS JOIN LATERAL (VALUES
      ('budget', budget), ('forecast', forecast),
      ('80% low', lower_80), ('80% high', upper_80)) AS lines (line, value)
  WHERE per = 'quarter' AND value IS NOT NULL
columns:
  - {column_name: series, type: TEXT}
  - {column_name: label, type: TEXT}
  - {column_name: line, type: TEXT}
  - {column_name: value, type: DOUBLE PRECISION}
metrics:
  # Empty unless exactly one series is chosen, so that series are never mixed.
  - metric_name: price
    expression: >-
      CASE WHEN min(min(series)) OVER () = max(max(series)) OVER ()
      THEN max(value) END
