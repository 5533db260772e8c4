version: 1.0.0
uuid: 6dcf3999-fdf8-5cc7-b95d-a83a65c3fd99
dashboard_title: Price outlook
slug: wavecast
published: true
metadata:
  label_colors:
    price: '#18202B'
    forecast: '#0B62A8'
    80% low: '#9CC3E4'
    80% high: '#9CC3E4'
    budget: '#D55E00'
    live: '#0B62A8'
    replayed: '#B07AA1'
  cross_filters_enabled: false
  filter_bar_orientation: HORIZONTAL
  native_filter_configuration:
    - id: NATIVE_FILTER-series
      type: NATIVE_FILTER
      name: Series
      filterType: filter_select
      targets:
        - {datasetUuid: c7b7fe8e-3a71-5c1b-b2dd-b37463e471ec, column: {name: series}}
      controlValues:
        multiSelect: false
        enableEmptyFilter: true
        defaultToFirstItem: true
        searchAllOptions: true
        sortAscending: true
        creatable: false
      requiredFirst: true
      defaultDataMask: {extraFormData: {}, filterState: {}}
      cascadeParentIds: []
      # The two tables show every series. The numbers are their chartId below.
      scope: {rootPath: [ROOT_ID], excluded: [1, 6]}
position:
  DASHBOARD_VERSION_KEY: v2
  ROOT_ID: {id: ROOT_ID, type: ROOT, children: [GRID_ID]}
  HEADER_ID: {id: HEADER_ID, type: HEADER, meta: {text: Price outlook}}
  GRID_ID:
    id: GRID_ID
    type: GRID
    children: [ROW-forecast, ROW-years, ROW-accuracy, ROW-flags]
  ROW-forecast:
    id: ROW-forecast
    type: ROW
    children: [CHART-prices, CHART-quarters]
    meta: {background: BACKGROUND_TRANSPARENT}
  ROW-years:
    id: ROW-years
    type: ROW
    children: [CHART-years]
    meta: {background: BACKGROUND_TRANSPARENT}
  ROW-accuracy:
    id: ROW-accuracy
    type: ROW
    children: [CHART-error, CHART-coverage, MARKDOWN-notes]
    meta: {background: BACKGROUND_TRANSPARENT}
  ROW-flags:
    id: ROW-flags
    type: ROW
    children: [CHART-flags]
    meta: {background: BACKGROUND_TRANSPARENT}
  CHART-prices:
    id: CHART-prices
    type: CHART
    children: []
    meta: {chartId: 2, uuid: 0949fb78-f886-5e4d-b35c-a819212a6097, width: 6, height: 44}
  CHART-quarters:
    id: CHART-quarters
    type: CHART
    children: []
    meta: {chartId: 3, uuid: e354e569-5157-5ae7-a86c-1a9b37481e90, width: 6, height: 44}
  CHART-years:
    id: CHART-years
    type: CHART
    children: []
    meta: {chartId: 1, uuid: 53a5f30d-1d18-5300-bcfc-cd6547fdd44f, width: 12, height: 58}
  CHART-error:
    id: CHART-error
    type: CHART
    children: []
    meta: {chartId: 4, uuid: 68978c4e-3faa-5516-95ad-e20b151e6cee, width: 5, height: 40}
  CHART-coverage:
    id: CHART-coverage
    type: CHART
    children: []
    meta: {chartId: 5, uuid: 8ad93add-14e2-5165-8e7a-b55ae104c611, width: 4, height: 40}
  CHART-flags:
    id: CHART-flags
    type: CHART
    children: []
    meta: {chartId: 6, uuid: ed765baf-a91f-5511-b481-226d60d9aa18, width: 12, height: 20}
  MARKDOWN-notes:
    id: MARKDOWN-notes
    type: MARKDOWN
    children: []
    meta:
      width: 3
      height: 40
      code: |
        Each point is of all forecasts for one quarter, near and far. **A gain may be
        chance,** or come from the newer prices of a driver, link or curve.

        **Replayed** forecasts were made afterwards, and are weaker evidence than live ones.

        **Flat** periods are beyond the horizon, where the forecast stays level.

        Do not add or average ranges.
