"""Exponential smoothing (Hyndman et al., 2008), with its form chosen by AICc.

The recursions come from statsmodels' `ETSModel`, but its slow general optimiser is not
used. The likelihood can be written as a sum of squares, which Levenberg-Marquardt
minimises far sooner. Both optimisers are local: a linear trend's likelihood can have
two peaks, and either optimiser may stop at the lower one.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from service.forecasting.numerics.least_squares import levenberg_marquardt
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
    forecast: Floats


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

    def best(forms: Iterable[Form], *fitted: EtsFit) -> EtsFit:
        fits = [*fitted, *(fit_ets(prices, horizon, form) for form in forms)]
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
    from statsmodels.tsa.exponential_smoothing.ets import ETSModel

    unit = np.abs(np.diff(prices)).mean()
    series, count, cycle = prices / unit, len(prices), form.cycle
    has_trend, is_damped = form.trend != "none", form.trend == "damped"
    model = ETSModel(
        series,
        error=form.error,
        trend="add" if has_trend else None,
        damped_trend=is_damped,
        seasonal=form.season,
        seasonal_periods=cycle if form.season else None,
    )
    no_effect = 1.0 if form.season == "mul" else 0.0
    smoothing = _smoothing_parameters(form)
    initial_states = [series[0]]
    if has_trend:
        initial_states.append(0.0)
    if form.season:
        initial_states += [no_effect] * (cycle - 1)
    unbounded = [_Parameter(-np.inf, state, np.inf) for state in initial_states]

    def smooth(point: Floats) -> tuple[Floats, Floats]:
        """Returns the fitted values, shape (n,), and the states, shape (n, states)."""
        # The last initial seasonal state is fixed, because the level can absorb it.
        parameters = np.append(point, no_effect) if form.season else point.copy()
        if has_trend:
            parameters[1] *= point[0]
        if form.season:
            parameters[1 + has_trend] *= 1 - point[0]
        smoothed: tuple[Floats, Floats] = model.smooth(parameters, return_raw=True)
        return smoothed

    def errors_at(points: Floats) -> Floats:
        fitted = np.array([smooth(point)[0] for point in points])
        if form.error == "add":
            return np.asarray(series - fitted)
        # Relative errors × the geometric mean of the fitted values have the same
        # likelihood as additive errors.
        fitted = np.maximum(fitted, _EXACT)
        geometric_mean = np.exp(np.log(fitted).mean(axis=1, keepdims=True))
        return np.asarray((series / fitted - 1) * geometric_mean)

    low, start, high = np.array(smoothing + unbounded).T
    best, errors = levenberg_marquardt(errors_at, start, low=low, high=high)
    _, states = smooth(best)
    damping = best[len(smoothing) - 1] if is_damped else None
    forecast = _forecast(form, states, damping, horizon)

    variance = max(float(np.mean(errors**2)), _EXACT) * unit**2
    loglik = float(-count / 2 * (np.log(2 * np.pi * variance) + 1))
    estimated = len(best) + 1
    aicc = -2 * loglik + 2 * estimated * count / (count - estimated - 1)
    return EtsFit(form, loglik, aicc, unit * forecast)


def _smoothing_parameters(form: Form) -> list[_Parameter]:
    """Those of α, β/α, γ/(1 − α) and φ that the form has, in that order."""
    parameters = [_LEVEL]
    if form.trend != "none":
        parameters.append(_SLOPE[form.trend])
    if form.season:
        parameters.append(_SEASON)
    if form.trend == "damped":
        middle = (form.min_damping + MAX_DAMPING) / 2
        parameters.append(_Parameter(form.min_damping, middle, MAX_DAMPING))
    return parameters


def _forecast(
    form: Form, states: Floats, damping: float | None, horizon: int
) -> Floats:
    """level + (φ + φ² + ... + φ^h)·slope, plus or times the seasonal state.

    `states` has a row for each period. Its columns are the level, then the slope and
    the season if the form has them. `damping` is φ, or None for an undamped trend.
    """
    steps = np.arange(1, horizon + 1)
    forecast = np.full(horizon, states[-1, 0])
    if form.trend != "none":
        slopes = steps if damping is None else np.cumsum(damping**steps)
        forecast += states[-1, 1] * slopes
    if form.season:
        effects = states[-form.cycle :, -1][(steps - 1) % form.cycle]
        forecast = forecast * effects if form.season == "mul" else forecast + effects
    return forecast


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
