version: 1.0.0
uuid: c7b7fe8e-3a71-5c1b-b2dd-b37463e471ec
database_uuid: 56b7bace-d802-5ade-b1f7-030b9565aef8
schema: wavecast
table_name: wavecast_series
description: The names for the filter.
sql: |
  SELECT series FROM wavecast.series
columns:
  - {column_name: series, type: TEXT}
metrics: []
