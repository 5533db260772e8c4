version: 1.0.0
uuid: 68978c4e-3faa-5516-95ad-e20b151e6cee
dataset_uuid: de58fc14-7a65-57df-b8f4-11cdc038824c
slice_name: Error against repeating the last price (below 1 is better)
viz_type: echarts_timeseries_line
params:
  viz_type: echarts_timeseries_line
  x_axis: period
  time_grain_sqla: P3M
  metrics: [relative_mae]
  groupby: [line]
  truncate_metric: true
  row_limit: 50000
  show_legend: true
  legendType: plain
  rich_tooltip: true
  showTooltipTotal: false
  showTooltipPercentage: false
  y_axis_format: '.2f'
  x_axis_time_format: '%Y-%m'
  tooltipTimeFormat: '%Y-Q%q'
  markerEnabled: true
  markerSize: 6
  annotation_layers:
    - name: last price repeated
      annotationType: FORMULA
      value: '1'
      color: '#888888'
      style: dashed
      width: 1
      show: true
      showMarkers: false
