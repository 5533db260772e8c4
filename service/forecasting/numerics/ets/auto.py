"""Exponential smoothing (Hyndman et al., 2008), with its form chosen by AICc.

The likelihood can be written as a sum of squares, which Levenberg-Marquardt
minimises far sooner than a general optimiser does. It is local: a linear trend's
likelihood can have two peaks, and it may stop at the lower one.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from service.forecasting.numerics.ets.kernel import LEVEL, PHI, SEASONS, SLOPE, fit_form
from service.series.arrays import Floats

Trend = Literal["none", "linear", "damped"]
Effect = Literal["add", "mul"]


class _Parameter(NamedTuple):
    low: float
    start: float
    high: float


# The smoothing parameters α, β/α and γ/(1 − α), with the bounds of statsmodels and R.
# Prices are close to a random walk, so α starts near 1.
_LEVEL = _Parameter(low=1e-4, start=0.9, high=0.9999)
_SLOPE = {
    "linear": _Parameter(low=1e-4, start=0.05, high=0.9999),
    "damped": _Parameter(low=1e-4, start=0.5, high=0.9999),
}
_SEASON = _Parameter(low=1e-4, start=0.05, high=0.9999)
MAX_DAMPING = 0.98

# With fewer years than this, a season cannot be told from noise.
_MIN_CYCLES = 3
# A variance below this, in units of the mean absolute change, is a perfect fit. All
# such forms get the same likelihood, so the simplest wins.
_EXACT = 1e-12


@dataclass(frozen=True)
class Form:
    error: Effect = "add"
    trend: Trend = "none"
    season: Effect | None = None
    cycle: int = 1
    """Periods in a year, if there is a season."""
    min_damping: float = 0.8
    """The lower bound on φ, the damping of a damped trend."""


@dataclass(frozen=True, eq=False)
class EtsFit:
    form: Form
    loglik: float
    aicc: float
    horizon: int
    count: int
    """The number of prices."""
    unit: float
    point: Floats
    """The parameters, and the states after the last price in multiples of `unit`."""

    @property
    def forecast(self) -> Floats:
        """level + (φ + φ² + ... + φ^h)·slope, plus or times the seasonal state."""
        point, steps = self.point, np.arange(self.horizon)
        trend = point[LEVEL] + point[SLOPE] * np.cumsum(point[PHI] ** (steps + 1))
        seasons = point[SEASONS:][::-1]
        effects = seasons[(self.count + steps) % len(seasons)]
        is_mul = self.form.season == "mul"
        return np.asarray(self.unit * (trend * effects if is_mul else trend + effects))


def auto_ets(
    prices: Floats,
    horizon: int,
    trends: Sequence[Trend],
    cycle: int,
    min_damping: float,
) -> EtsFit:
    """The form with the lowest AICc. It chooses the error, then the trend, then season.

    `cycle` is the number of periods in a year, or 1 to try no season.
    """
    series, unit = _scaled(prices)

    def best(forms: Iterable[Form], *fitted: EtsFit) -> EtsFit:
        fits = [*fitted, *(_fit_scaled(series, unit, horizon, form) for form in forms)]
        return min(fits, key=lambda fit: fit.aicc)

    errors: tuple[Effect, ...] = ("add", "mul") if prices.min() > 0 else ("add",)
    fit = best(Form(error, trends[0], min_damping=min_damping) for error in errors)
    fit = best((replace(fit.form, trend=trend) for trend in trends[1:]), fit)
    changes = np.diff(np.log(prices) if fit.form.error == "mul" else prices)
    if not _may_be_seasonal(changes, cycle):
        return fit
    # The trend may have been fitting the season, so try the season without it too.
    seasonal = replace(fit.form, season=fit.form.error, cycle=cycle)
    without_trend = replace(seasonal, trend=trends[0])
    return best(dict.fromkeys([without_trend, seasonal]), fit)


def fit_ets(prices: Floats, horizon: int, form: Form) -> EtsFit:
    """Fits one form by maximum likelihood, including its initial states.

    `prices` must not all be equal.
    """
    return _fit_scaled(*_scaled(prices), horizon, form)


def _scaled(prices: Floats) -> tuple[Floats, float]:
    """The prices in multiples of their mean absolute change, and that unit."""
    unit = float(np.abs(prices[1:] - prices[:-1]).sum()) / (len(prices) - 1)
    return prices / unit, unit


def _fit_scaled(series: Floats, unit: float, horizon: int, form: Form) -> EtsFit:
    count = len(series)
    low, start, high = _parameters(form)
    point = start.copy()
    point[LEVEL] = series[0]
    mean_square = fit_form(
        series, point, low, high, form.error == "mul", form.season == "mul"
    )
    variance = max(mean_square, _EXACT) * unit**2
    loglik = -count / 2 * (math.log(2 * math.pi * variance) + 1)
    estimated = int(np.count_nonzero(low < high)) + 1
    aicc = -2 * loglik + 2 * estimated * count / (count - estimated - 1)
    return EtsFit(form, loglik, aicc, horizon, count, unit, point)


@cache
def _parameters(form: Form) -> tuple[Floats, Floats, Floats]:
    """The lower bound, start and upper bound of each place in a point."""

    def fixed(value: float) -> _Parameter:
        return _Parameter(value, value, value)

    def state(start: float, is_estimated: bool = True) -> _Parameter:
        return _Parameter(-np.inf, start, np.inf) if is_estimated else fixed(start)

    middle = (form.min_damping + MAX_DAMPING) / 2
    damping = _Parameter(form.min_damping, middle, MAX_DAMPING)
    no_effect = 1.0 if form.season == "mul" else 0.0
    parameters = [
        _LEVEL,
        _SLOPE.get(form.trend, fixed(0)),
        _SEASON if form.season else fixed(0),
        damping if form.trend == "damped" else fixed(1),
        state(0),
        state(0, is_estimated=form.trend != "none"),
        *[state(no_effect)] * (form.cycle - 1 if form.season else 0),
        fixed(no_effect),  # The level can absorb one seasonal state.
    ]
    low, start, high = np.array(parameters).T.copy()
    return low, start, high


def _may_be_seasonal(changes: Floats, cycle: int) -> bool:
    """A cheap screen that saves fitting seasonal forms to most series.

    It fits one mean change to each season. It passes if that gains at least three
    quarters of AIC's penalty of 2·cycle: −n·log(1 − R²) > 1.5·cycle.
    """
    if cycle == 1 or len(changes) < _MIN_CYCLES * cycle:
        return False
    seasons = np.arange(len(changes)) % cycle
    centred = changes - changes.mean()
    explained = np.sum(np.bincount(seasons, centred) ** 2 / np.bincount(seasons))
    min_r_squared = -np.expm1(-1.5 * cycle / len(changes))
    return bool(explained > min_r_squared * (centred @ centred))
