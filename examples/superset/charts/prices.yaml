version: 1.0.0
uuid: 0949fb78-f886-5e4d-b35c-a819212a6097
dataset_uuid: 9928a489-0262-5997-84ba-241a852e4c5d
slice_name: Price, and the forecast in its 80% range
viz_type: echarts_timeseries_line
params:
  viz_type: echarts_timeseries_line
  x_axis: period
  time_grain_sqla: P1D
  metrics: [price]
  groupby: [line]
  truncate_metric: true
  row_limit: 50000
  show_legend: true
  legendType: plain
  rich_tooltip: true
  showTooltipTotal: false
  showTooltipPercentage: false
  y_axis_format: ',.4~r'
  truncateYAxis: true
  x_axis_time_format: '%Y-%m-%d'
  tooltipTimeFormat: '%Y-%m-%d'
