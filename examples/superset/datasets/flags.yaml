version: 1.0.0
uuid: 14d81f36-9cda-5431-bed1-ca330938107a
database_uuid: 56b7bace-d802-5ade-b1f7-030b9565aef8
schema: wavecast
table_name: wavecast_flags
description: A row for each open episode, in the published forecast's words if it was flagged.
sql: |
  SELECT DISTINCT ON (series, episode) series, period, detector, message,
      CASE WHEN acknowledged_at IS NULL THEN 'no' ELSE 'yes' END AS acknowledged
  FROM wavecast.drift_flags WHERE resolved_at IS NULL
  ORDER BY series, episode, model <> 'published', detector <> 'coverage', period
columns:
  - {column_name: series, type: TEXT, verbose_name: Series}
  - {column_name: period, type: DATE, is_dttm: true, verbose_name: Period}
  - {column_name: detector, type: TEXT, verbose_name: Flag}
  - {column_name: message, type: TEXT, verbose_name: What happened}
  - {column_name: acknowledged, type: TEXT, verbose_name: Seen}
metrics: []
