"""A trend too steady to be chance, such as high inflation gives."""

import numpy as np

from service.forecasting.adjustment.pattern import Pattern
from service.forecasting.numerics.compilation import compiled
from service.forecasting.numerics.volatility import weighted_volatility
from service.series.arrays import Floats
from service.series.history import History

# The mean change is tested over each of these numbers of periods.
_WINDOWS = (18, 36, 72, 144)
_FEWEST_CHANGES = 6
# The t statistic from which a trend counts, over many changes. It is far above the
# usual 2, because a commodity's boom often reaches 3 or 4 just before it ends. Over n
# changes the limit is 1 + _SHORT_RUN ÷ n times as high.
_LEAST_T, _SHORT_RUN = 4.0, 12.0
# The slope is an exponentially weighted mean change, with the best of these half-lives.
_HALF_LIVES = (np.inf, 24.0, 8.0, 3.0)
# Even a steady trend may slow or quicken, by about this share of itself.
_DOUBT = 0.05


def steady_trend(history: History, horizon: int) -> Pattern | None:
    spacing = history.spacing
    changes = (history.values[1:] - history.values[:-1]) / spacing
    if len(changes) < _FEWEST_CHANGES:
        return None
    evidence, window = max((_evidence(changes[-n:]), n) for n in _WINDOWS)
    if evidence <= 1:
        return None
    share = 1 - evidence**-6  # From nothing at the limit, to 0.9 at half as much again.
    # An old slope plays no part.
    recent = changes[-2 * _WINDOWS[-1] :]
    slopes = min(
        (weighted_volatility(recent, half_life) for half_life in _HALF_LIVES),
        key=lambda slopes: np.abs(recent[1:] - slopes[:-1])[-window:].mean(),
    )
    # Each past change is adjusted by the slope that was known before it.
    known = np.concatenate([np.full(len(changes) - len(recent) + 1, slopes[0]), slopes])
    slope, elapsed = share * slopes[-1], history.elapsed(horizon)
    wandering = np.abs(slopes[1:] - slopes[:-1])[-min(window, 24) :].mean()
    size = f"{np.expm1(slope):+.1%}" if history.scale == "log" else f"{slope:+.3g}"
    return Pattern(
        name="trend",
        text=(
            f"The price has a steady trend, of {size} a {history.calendar.step_name}. "
            "Forecasts carry it on."
        ),
        past=np.concatenate([[0], np.cumsum(share * known[:-1] * spacing)]),
        coming=slope * elapsed,
        doubt=np.hypot(_DOUBT * slope, wandering * np.sqrt(elapsed / 3)) * elapsed,
    )


@compiled("float64(float64[::1])")
def _evidence(changes: Floats) -> float:
    """The t statistic of the mean change ÷ its limit. It allows for momentum."""
    mean, count = sum(changes) / len(changes), len(changes)
    squares = products = before = 0.0
    for change in changes:
        squares += (change - mean) ** 2
        products, before = products + (change - mean) * before, change - mean
    variance = squares + 2 * max(0.0, products)
    standard_error = max(np.sqrt(variance) / count, 1e-6 * abs(mean))
    limit = _LEAST_T * (1 + _SHORT_RUN / count)
    return float(abs(mean) / standard_error / limit) if mean else 0.0
