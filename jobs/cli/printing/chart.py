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
_BLANK, _RANGE = "\u2800", "░"


def print_chart(
    standing: "Standing", prices: Sequence["ViewRow"], forecast: Sequence["ViewRow"]
) -> None:
    """Prints nothing where there is no forecast, or the terminal is too narrow or cannot show the characters."""
    if not forecast or out.width < _NARROWEST or not out.encoding.startswith("utf"):
        return
    known = [row for row in prices if row.period <= standing.origin]
    past = known[-_PRICES_PER_STEP * max(len(forecast), _FEWEST_STEPS) :]
    unit = f", {standing.unit}" if standing.unit else ""
    say(f"\nPrice{unit}, then the forecast in its 80% range ({_RANGE})", "bold")
    for line in _lines(past, forecast, standing.frequency, min(out.width, _WIDEST)):
        out.print(line, soft_wrap=True)


def _lines(
    past: Sequence["ViewRow"], forecast: Sequence["ViewRow"], frequency: str, width: int
) -> list[Text]:
    import numpy as np
    from plotille import Canvas

    last = past[-1].value
    values = [row.value for row in past] + [row.forecast for row in forecast]
    lower, upper = (
        [last] + [getattr(row, end) for row in forecast]
        for end in ("lower_80", "upper_80")
    )
    least, most = min(values + lower), max(values + upper)
    if least == most:
        least, most = least - (abs(least) or 1) / 10, most + (abs(most) or 1) / 10
    like = max(abs(least), abs(most))
    labels = [number(level, like) for level in np.linspace(most, least, _HEIGHT)]
    margin = max(map(len, labels))
    columns = width - margin - 2

    def row_of(prices: Sequence[float]) -> "Floats":
        """Counted from the bottom. A row's label is the price at its middle."""
        return np.interp(prices, (least, most), (0, _HEIGHT - 1))

    days = np.array([row.period.toordinal() for row in (*past, *forecast)])
    across = (days - days[0]) / (days[-1] - days[0]) * (_DOTS_ACROSS * columns - 1)
    up = _DOTS_DOWN * row_of(values) + (_DOTS_DOWN - 1) / 2
    canvas = Canvas(
        columns, _HEIGHT, xmax=_DOTS_ACROSS * columns, ymax=_DOTS_DOWN * _HEIGHT
    )
    for start, end in pairwise(zip(across.tolist(), up.tolist(), strict=True)):
        canvas.line(*start, *end)

    ahead = across[len(past) - 1 :] / _DOTS_ACROSS
    origin = int(ahead[0])
    bottom, top = (
        np.interp(np.arange(columns) + 0.5, ahead, row_of(end)).round()
        for end in (lower, upper)
    )
    lines = []
    for place, drawn in enumerate(canvas.plot().splitlines()):
        label = (
            f"{labels[place]:>{margin}} ┤" if place % 3 == 0 else f"{'':>{margin}} │"
        )
        line = Text.assemble((label, "dim"), drawn[: origin + 1].replace(_BLANK, " "))
        for column in range(origin + 1, columns):
            if drawn[column] != _BLANK:
                line.append(drawn[column], "bold cyan")
            else:
                line.append(
                    _RANGE
                    if bottom[column] <= _HEIGHT - 1 - place <= top[column]
                    else " ",
                    "dim cyan",
                )
        line.rstrip()
        lines.append(line)
    first, middle, final = (
        period_text(row.period, frequency) for row in (past[0], past[-1], forecast[-1])
    )
    axis = "".join(
        "┬" if column in (0, origin, columns - 1) else "─" for column in range(columns)
    )
    dates = (
        first.ljust(origin + 1 - len(middle)) + middle
        if origin > len(first) + len(middle)
        else first
    )
    if len(dates) + len(final) >= columns:
        dates = first
    dates += final.rjust(columns - len(dates))
    return [
        *lines,
        Text(f"{'':>{margin}} └{axis}", "dim"),
        Text(f"{'':>{margin}}  {dates}", "dim"),
    ]
