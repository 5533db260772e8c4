version: 1.0.0
uuid: e354e569-5157-5ae7-a86c-1a9b37481e90
dataset_uuid: 1e5b27d1-0d57-5c0c-943f-d750e3f3c690
slice_name: Each quarter's average in its 80% range, and its budget
viz_type: echarts_timeseries_line
params:
  viz_type: echarts_timeseries_line
  x_axis: label
  x_axis_sort: name
  x_axis_sort_asc: true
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
  markerEnabled: true
  markerSize: 8
