"""A series' recent prices and its forecast, drawn in the terminal."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from rich.text import Text

from jobs.cli.printing.output import out, say
from service.formatting import number, period_text

if TYPE_CHECKING:
    from service.series.arrays import Floats
    from service.store.reports.rows import ViewRow
    from service.store.reports.standings import Standing

_HEIGHT, _WIDEST, _NARROWEST = 13, 100, 40
_PRICES_PER_STEP, _FEWEST_STEPS = 3, 8
# A Braille character has two columns of four dots.
_DOTS_ACROSS, _DOTS_DOWN = 2, 4
_ROWS_PER_LABEL = 3
_BLANK, _RANGE = "\u2800", "░"


def print_chart(
    standing: "Standing", prices: Sequence["ViewRow"], forecast: Sequence["ViewRow"]
) -> None:
    """Prints nothing without a forecast, or on a narrow or non-Unicode terminal."""
    if not forecast or out.width < _NARROWEST or not out.encoding.startswith("utf"):
        return
    known = [row for row in prices if row.period <= standing.origin]
    past = known[-_PRICES_PER_STEP * max(len(forecast), _FEWEST_STEPS) :]
    if not past:
        return
    prices_are = f"Price, {standing.unit}" if standing.unit else "Price"
    if past[-1].is_provisional:
        prices_are += " (the last is provisional)"
    ahead = "update" if standing.kind == "update" else "forecast"
    say(f"\n{prices_are}, then the {ahead} in its 80% range ({_RANGE})", "bold")
    for line in _lines(past, forecast, standing.frequency, min(out.width, _WIDEST)):
        out.print(line, soft_wrap=True)


def _lines(
    past: Sequence["ViewRow"], forecast: Sequence["ViewRow"], frequency: str, width: int
) -> list[Text]:
    import numpy as np

    values = [row.value for row in past] + [row.forecast for row in forecast]
    # The interval opens from the last price.
    lower = [past[-1].value] + [row.lower_80 for row in forecast]
    upper = [past[-1].value] + [row.upper_80 for row in forecast]
    least, most = min(values + lower), max(values + upper)
    if least == most:
        padding = (abs(least) or 1) / 10
        least, most = least - padding, most + padding
    y_axis = _y_axis(least, most)
    margin = len(y_axis[0])
    columns = width - margin

    def row_of(prices: Sequence[float]) -> "Floats":
        """Counted from the bottom. A row's label is the price at its middle."""
        return np.interp(prices, (least, most), (0, _HEIGHT - 1))

    days = np.array([row.period.toordinal() for row in (*past, *forecast)])
    x_dots = (days - days[0]) / (days[-1] - days[0]) * (_DOTS_ACROSS * columns - 1)
    y_dots = _DOTS_DOWN * row_of(values) + (_DOTS_DOWN - 1) / 2
    curve = _braille_curve(x_dots, y_dots, columns)

    forecast_columns = x_dots[len(past) - 1 :] / _DOTS_ACROSS
    origin_column = int(forecast_columns[0])
    centres = np.arange(columns) + 0.5
    bottom = np.interp(centres, forecast_columns, row_of(lower)).round()
    top = np.interp(centres, forecast_columns, row_of(upper)).round()

    lines = []
    for index, (label, dots) in enumerate(zip(y_axis, curve, strict=True)):
        row = _HEIGHT - 1 - index
        history = dots[: origin_column + 1].replace(_BLANK, " ")
        line = Text.assemble((label, "dim"), history)
        for column in range(origin_column + 1, columns):
            if dots[column] != _BLANK:
                line.append(dots[column], "bold cyan")
            else:
                is_in_interval = bottom[column] <= row <= top[column]
                line.append(_RANGE if is_in_interval else " ", "dim cyan")
        line.rstrip()
        lines.append(line)

    ticks = (0, origin_column, columns - 1)
    x_axis = "".join("┬" if column in ticks else "─" for column in range(columns))
    dates = _date_labels(
        first=period_text(past[0].period, frequency),
        origin=period_text(past[-1].period, frequency),
        last=period_text(forecast[-1].period, frequency),
        origin_column=origin_column,
        columns=columns,
    )
    lines.append(Text("└".rjust(margin) + x_axis, "dim"))
    lines.append(Text(" " * margin + dates, "dim"))
    return lines


def _y_axis(least: float, most: float) -> list[str]:
    """The start of each row, from the top down. All have the same length."""
    import numpy as np

    like = max(abs(least), abs(most))
    labels = [number(level, like) for level in np.linspace(most, least, _HEIGHT)]
    width = max(map(len, labels))
    return [
        f"{label:>{width}} ┤" if index % _ROWS_PER_LABEL == 0 else f"{'':>{width}} │"
        for index, label in enumerate(labels)
    ]


def _braille_curve(x_dots: "Floats", y_dots: "Floats", columns: int) -> list[str]:
    """A line through the points, as rows of Braille characters from the top down."""
    from plotille import Canvas

    canvas = Canvas(
        columns, _HEIGHT, xmax=_DOTS_ACROSS * columns, ymax=_DOTS_DOWN * _HEIGHT
    )
    for start, end in pairwise(zip(x_dots.tolist(), y_dots.tolist(), strict=True)):
        canvas.line(*start, *end)
    return list(canvas.plot().splitlines())


def _date_labels(
    first: str, origin: str, last: str, origin_column: int, columns: int
) -> str:
    """The line under the x axis. The origin's date is left out if it does not fit."""
    labels = first.ljust(origin_column + 1 - len(origin)) + origin
    if origin_column <= len(first) + len(origin) or len(labels) + len(last) >= columns:
        labels = first
    return labels + last.rjust(columns - len(labels))
