version: 1.0.0
uuid: 53a5f30d-1d18-5300-bcfc-cd6547fdd44f
dataset_uuid: 4ed2e06c-ba2c-50ca-8a57-52af2a5f86e0
slice_name: The outlook against budget, all series
viz_type: table
params:
  viz_type: table
  query_mode: raw
  all_columns: [series, unit, label, forecast, lower_80, upper_80, budget,
    chance, known, data_through, notes]
  order_by_cols: ['["series", true]', '["first_period", true]']
  row_limit: 10000
  table_timestamp_format: '%Y-%m-%d'
  show_cell_bars: false
  column_config:
    forecast: &price {d3NumberFormat: ',.4r', d3SmallNumberFormat: ',.4r'}
    lower_80: *price
    upper_80: *price
    budget: *price
    chance: {horizontalAlign: right}
    known: {horizontalAlign: right}
