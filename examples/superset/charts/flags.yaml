version: 1.0.0
uuid: ed765baf-a91f-5511-b481-226d60d9aa18
dataset_uuid: 14d81f36-9cda-5431-bed1-ca330938107a
slice_name: Open flags, all series
viz_type: table
params:
  viz_type: table
  query_mode: raw
  all_columns: [series, period, detector, message, acknowledged]
  order_by_cols: ['["period", false]']
  row_limit: 10000
  table_timestamp_format: '%Y-%m-%d'
