"""Exponential smoothing (Hyndman et al., 2008), with its form chosen by AICc.

The recursions are those of statsmodels' `ETSModel`. Its own `fit` spends most of its time in a general optimiser.
The likelihood can be written as a sum of squares, on which Levenberg-Marquardt reaches a peak far sooner.
Both searches are local: a linear trend's likelihood can have two peaks, and either may stop at the lower.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from service.series.arrays import Floats

Trend = Literal["none", "linear", "damped"]
Effect = Literal["add", "mul"]

# Least, first and greatest value of α, β/α and γ/(1 − α). The bounds are statsmodels' and R's. Prices are close
# to a random walk, so the search starts near one.
_LEVEL = (1e-4, 0.9, 0.9999)
_SLOPE = {"linear": (1e-4, 0.05, 0.9999), "damped": (1e-4, 0.5, 0.9999)}
_SEASON = (1e-4, 0.05, 0.9999)
MAX_DAMPING = 0.98

_FEWEST_CYCLES = 3
_MOST_STEPS = 40
_NUDGE = 1e-6
# The search ends when a step gains less log-likelihood than this. AICc tells forms apart by whole units.
_TOLERANCE = 0.005
# A variance this small, against the changes' own, is a perfect fit: the simplest such form wins.
_EXACT = 1e-12


@dataclass(frozen=True)
class Form:
    error: Effect = "add"
    trend: Trend = "none"
    season: Effect | None = None
    cycle: int = 1
    """Periods in a year, if there is a season."""
    min_damping: float = 0.8
    """The least φ of a damped trend."""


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
    """The form with the lowest AICc, settled one part at a time: the error, the trend, then the season.

    `cycle` is the number of periods in a year, or 1 to try no season.
    """

    def best(forms: Iterable[Form], *fitted: EtsFit) -> EtsFit:
        return min(
            [*fitted, *(fit_ets(prices, horizon, form) for form in forms)],
            key=lambda fit: fit.aicc,
        )

    errors: tuple[Effect, ...] = ("add", "mul") if prices.min() > 0 else ("add",)
    fit = best(Form(error, trends[0], min_damping=min_damping) for error in errors)
    fit = best((replace(fit.form, trend=trend) for trend in trends[1:]), fit)
    if not _hints_at_season(
        np.diff(np.log(prices) if fit.form.error == "mul" else prices), cycle
    ):
        return fit
    # A trend may only have been standing in for the season, so the season is tried without it too.
    seasonal = replace(fit.form, season=fit.form.error, cycle=cycle)
    return best(dict.fromkeys([replace(seasonal, trend=trends[0]), seasonal]), fit)


def fit_ets(prices: Floats, horizon: int, form: Form) -> EtsFit:
    """One form by maximum likelihood, initial states included. `prices` must not all be equal."""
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
    rates = (
        [_LEVEL]
        + ([_SLOPE[form.trend]] if has_trend else [])
        + [_SEASON] * bool(form.season)
    )
    if is_damped:
        rates.append(
            (form.min_damping, (form.min_damping + MAX_DAMPING) / 2, MAX_DAMPING)
        )
    states = (
        [series[0]]
        + [0.0] * has_trend
        + [no_effect] * (cycle - 1 if form.season else 0)
    )

    def smooth(point: Floats) -> tuple[Floats, Floats]:
        # The last season starts with no effect, since the level can absorb it.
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
        # Relative errors times the geometric mean of the fitted values have the likelihood of additive ones.
        fitted = np.maximum(fitted, _EXACT)
        return np.asarray(
            (series / fitted - 1) * np.exp(np.log(fitted).mean(axis=1, keepdims=True))
        )

    best, errors = _least_squares(
        errors_at, *np.array(rates + [(-np.inf, s, np.inf) for s in states]).T
    )
    path, steps = smooth(best)[1], np.arange(1, horizon + 1)
    forecast = np.full(horizon, path[-1, 0])
    if has_trend:
        forecast += path[-1, 1] * (
            np.cumsum(best[len(rates) - 1] ** steps) if is_damped else steps
        )
    if form.season:
        effects = path[-cycle:, -1][(steps - 1) % cycle]
        forecast = forecast * effects if form.season == "mul" else forecast + effects

    variance = max(float(np.mean(errors**2)), _EXACT) * unit**2
    loglik = float(-count / 2 * (np.log(2 * np.pi * variance) + 1))
    estimated = len(best) + 1
    aicc = -2 * loglik + 2 * estimated * count / (count - estimated - 1)
    return EtsFit(form, loglik, aicc, unit * forecast)


def _hints_at_season(changes: Floats, cycle: int) -> bool:
    """True if a mean change for each season earns at least three quarters of what AIC would charge for them."""
    if cycle == 1 or len(changes) < _FEWEST_CYCLES * cycle:
        return False
    seasons, centred = np.arange(len(changes)) % cycle, changes - changes.mean()
    explained = np.sum(np.bincount(seasons, centred) ** 2 / np.bincount(seasons))
    return bool(
        explained > -np.expm1(-1.5 * cycle / len(changes)) * (centred @ centred)
    )


def _least_squares(
    errors_at: Callable[[Floats], Floats], low: Floats, point: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """The best point and its errors, by Levenberg-Marquardt. A parameter pushed against its bound stays there.

    `errors_at` takes one point per row, and gives one row of errors for each.
    """
    errors, caution = errors_at(point[None])[0], 1e-3
    nudges = _NUDGE * np.eye(len(point))
    for _ in range(_MOST_STEPS):
        slopes = (errors_at(point + nudges) - errors) / _NUDGE
        downhill, loss = -slopes @ errors, errors @ errors
        free = np.flatnonzero(np.where(downhill > 0, point < high, point > low))
        curvature = slopes[free] @ slopes[free].T
        while True:
            trial = point.copy()
            brake = np.diag(caution * curvature.diagonal() + _EXACT)
            trial[free] += np.linalg.solve(curvature + brake, downhill[free])
            trial = np.clip(trial, low, high)
            trial_errors = errors_at(trial[None])[0]
            if (gain := loss - trial_errors @ trial_errors) > 0:
                break
            caution *= 10
            if caution > 1 / _NUDGE:
                return point, errors
        point, errors, caution = trial, trial_errors, caution / 5
        if len(errors) / 2 * gain < _TOLERANCE * loss:
            break
    return point, errors
