version: 1.0.0
uuid: 8ad93add-14e2-5165-8e7a-b55ae104c611
dataset_uuid: de58fc14-7a65-57df-b8f4-11cdc038824c
slice_name: How often the 80% range held
viz_type: echarts_timeseries_line
params:
  viz_type: echarts_timeseries_line
  x_axis: period
  time_grain_sqla: P3M
  metrics: [coverage_80]
  groupby: [line]
  truncate_metric: true
  row_limit: 50000
  show_legend: true
  legendType: plain
  rich_tooltip: true
  showTooltipTotal: false
  showTooltipPercentage: false
  y_axis_format: .0%
  y_axis_bounds: [0, 1]
  x_axis_time_format: '%Y-%m'
  tooltipTimeFormat: '%Y-Q%q'
  markerEnabled: true
  markerSize: 6
  annotation_layers:
    - name: target
      annotationType: FORMULA
      value: '0.8'
      color: '#888888'
      style: dashed
      width: 1
      show: true
      showMarkers: false
