"""The overview's small picture of a series, as SVG coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass

from service.store.reports.overview import Trend

# These match the viewBox in overview.html.
_WIDTH, _HEIGHT = 120, 36
_MARGIN = 2


@dataclass(frozen=True)
class Sparkline:
    """Each field is the `points` attribute of an SVG shape."""

    prices: str
    forecast: str
    band: str


def sparkline(trend: Trend) -> Sparkline:
    heights = trend.prices + trend.lower_80 + trend.upper_80
    top = max(heights)
    extent = top - min(heights)
    steps = max(len(trend.prices) + len(trend.forecast) - 1, 1)

    def point(step: int, value: float) -> str:
        depth = (top - value) / extent if extent else 0.5
        x = _WIDTH * step / steps
        y = _MARGIN + (_HEIGHT - 2 * _MARGIN) * depth
        return f"{x:.1f},{y:.1f}"

    def points(values: Sequence[float], first_step: int) -> list[str]:
        return [point(step, value) for step, value in enumerate(values, first_step)]

    def from_last_price(values: list[float]) -> list[str]:
        return points(trend.prices[-1:] + values, first_step=len(trend.prices) - 1)

    lower = from_last_price(trend.lower_80)
    upper = from_last_price(trend.upper_80)
    return Sparkline(
        prices=" ".join(points(trend.prices, first_step=0)),
        forecast=" ".join(from_last_price(trend.forecast)),
        band=" ".join(upper + lower[::-1]),
    )
