"""A chart for each series: its prices, then its forecast within two bands.

A spreadsheet draws a band as stacked areas, of which the lowest is invisible. Their
heights are on a hidden sheet, so that sorting the visible tables spoils no chart.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from service.store.reports.outlooks import OutlookRow
from service.store.reports.rows import ViewRow
from service.workbook import cells
from service.workbook.cells import GREY, INK, Cell, Sheet
from service.workbook.contents import Contents

MOST_CHARTS = 50
"""Spreadsheets get slow with many more."""
_FIRST_ROW, _ROWS_PER_CHART, _CHARTS_PER_PAGE = 3, 19, 4
_WIDTH, _HEIGHT = 860, 340
_MOST_DATE_LABELS, _FEWEST_PRICE_STEPS = 10, 4
_OUTER, _INNER, _FORECAST = "#DEE9F6", "#AFCBEA", "#1F6FC5"
_AREAS = (("", None), ("95% range", _OUTER), ("80% range", _INNER), ("", _OUTER))
# The columns of the hidden sheet. The areas' heights come last.
_PERIOD, _PRICE, _CENTRE, _FIRST_AREA = range(4)


def write_charts(sheet: Sheet, data: Sheet, contents: Contents) -> None:
    names = list(contents.outlooks)[:MOST_CHARTS]
    subtitle = "The price of each period, as far as the models forecast it."
    if len(names) < len(contents.outlooks):
        subtitle = (
            f"The first {len(names)} of {len(contents.outlooks):,} series. "
            "For others, name them: wavecast outlook SERIES... --output FILE.xlsx"
        )
    sheet.title("Prices and forecasts", subtitle)
    top = 0
    for index, name in enumerate(names):
        first, rows = contents.outlooks[name][0], contents.prices[name]
        _write_data(data, top, rows, first.frequency)
        row = _FIRST_ROW + index * _ROWS_PER_CHART
        title = f"{name} ({first.unit})" if first.unit else name
        # In a cell, since a chart would read some names as references.
        sheet.write(row, 0, Cell(title, is_bold=True), font_size=12, font_color=INK)
        options = {"description": "Recent prices, and the forecast with its ranges"}
        chart = _chart(data, top, rows, first)
        sheet.worksheet.insert_chart(row + 1, 0, chart, options)
        top += len(rows)
    data.worksheet.hide()
    sheet.worksheet.set_portrait()
    sheet.worksheet.set_margins(left=0.8, right=0.8, top=0.5)  # So that four fit.
    starts = range(_CHARTS_PER_PAGE, len(names), _CHARTS_PER_PAGE)
    sheet.worksheet.set_h_pagebreaks([_FIRST_ROW + _ROWS_PER_CHART * n for n in starts])


def _write_data(data: Sheet, top: int, rows: Sequence[ViewRow], frequency: str) -> None:
    last_known = max(row.period for row in rows if row.actual is not None)
    for place, row in enumerate(rows, top):
        edges = [row.lower_95, row.lower_80, row.upper_80, row.upper_95]
        centre = row.forecast
        if centre is None:  # The bands have no height, until they open from the price.
            edges = [row.actual] * len(edges)
            centre = row.actual if row.period == last_known else None
        heights = [edges[0], *(upper - lower for lower, upper in pairwise(edges))]
        data.write(place, _PERIOD, cells.period(row.period, frequency))
        for column, figure in enumerate([row.actual, centre, *heights], _PRICE):
            data.write(place, column, Cell(figure))


def _chart(data: Sheet, top: int, rows: Sequence[ViewRow], first: OutlookRow) -> Any:
    def plotted(name: str, column: int, **looks: Any) -> dict[str, Any]:
        sheet, bottom = data.worksheet.name, top + len(rows) - 1
        return {
            "name": name,
            "categories": [sheet, top, _PERIOD, bottom, _PERIOD],
            "values": [sheet, top, column, bottom, column],
            **looks,
        }

    chart = data.book.add_chart({"type": "area", "subtype": "stacked"})
    for column, (name, colour) in enumerate(_AREAS, _FIRST_AREA):
        fill = {"color": colour} if colour else {"none": True}
        chart.add_series(plotted(name, column, fill=fill, border={"none": True}))
    lines = data.book.add_chart({"type": "line"})
    lines.add_series(plotted("Price", _PRICE, line={"color": INK, "width": 1.75}))
    dashed = {"color": _FORECAST, "width": 1.75, "dash_type": "square_dot"}
    lines.add_series(plotted("Forecast", _CENTRE, line=dashed))
    chart.combine(lines)

    font = {"color": GREY}
    looks = {"label_position": "low", "num_font": font, "line": {"color": cells.RULE}}
    chart.set_x_axis(_date_axis(rows, first.frequency) | looks)
    least, most, step = _price_axis(rows)
    chart.set_y_axis(
        {
            "min": least,
            "max": most,
            "major_unit": step,
            "num_format": cells.price(None, first.size).number_format,
            "num_font": font,
            "line": {"none": True},
            "major_gridlines": {"visible": True, "line": {"color": "#E4E7EC"}},
        }
    )
    unnamed = [index for index, (name, _) in enumerate(_AREAS) if not name]
    chart.set_legend({"position": "bottom", "delete_series": unnamed, "font": font})
    chart.set_title({"none": True})
    chart.set_chartarea({"border": {"none": True}})
    chart.set_size({"width": _WIDTH, "height": _HEIGHT})
    return chart


def _date_axis(rows: Sequence[ViewRow], frequency: str) -> dict[str, Any]:
    """Labels a whole number of weeks, quarters or years apart."""
    days = (rows[-1].period - rows[0].period).days
    days_apart = max(1, days) / _MOST_DATE_LABELS
    unit, step = "days", 7 * math.ceil(days_apart / 7)
    if frequency in ("monthly", "quarterly"):
        unit, step = "months", 3 * math.ceil(days_apart / 92)
        if step > 6:
            step = 12 * math.ceil(step / 12)
    return {
        "date_axis": True,
        "major_unit": step,
        "major_unit_type": unit,
        "num_format": cells.period(rows[0].period, frequency).number_format,
    }


def _price_axis(rows: Sequence[ViewRow]) -> tuple[float, float, float]:
    """Round limits and a step. Left alone, stacked areas would start the axis at 0."""
    figures = [
        figure
        for row in rows
        for figure in (row.actual, row.lower_95, row.upper_95)
        if figure is not None
    ]
    least, most = min(figures), max(figures)
    if math.isclose(least, most):
        margin = (abs(least) or 1) / 10
        least, most = least - margin, most + margin
    widest = (most - least) / _FEWEST_PRICE_STEPS
    power = 10.0 ** math.floor(math.log10(widest))
    step = max([power, *(power * n for n in (2, 5) if power * n <= widest)])
    return math.floor(least / step) * step, math.ceil(most / step) * step, step
