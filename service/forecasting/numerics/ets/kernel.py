"""Fits one form of exponential smoothing, by Levenberg-Marquardt within bounds.

A point has a place for every parameter, and a form fixes those that it lacks. The
recursions are those of statsmodels' `ETSModel`, to which the tests hold them.
"""

import numpy as np

from service.forecasting.numerics.compilation import compiled
from service.forecasting.numerics.linear import dot, solve_positive
from service.series.arrays import Floats

# The places in a point: α, β/α, γ/(1 − α), φ, and then the initial states. The last
# seasonal state is that of the first period.
ALPHA, BETA, GAMMA, PHI, LEVEL, SLOPE, SEASONS = range(7)

TINY = 1e-12
_MAX_STEPS = 40
# The finite-difference step, for parameters of about unit size.
_DIFFERENCE_STEP = 1e-6
# Marquardt's λ. At the upper limit the steps are too short to matter.
_FIRST_DAMPING, _MAX_DAMPING = 1e-3, 1e6
# The search ends when a step gains less Gaussian log-likelihood than this. It takes
# whole units to change a choice by AICc.
_TOLERANCE = 0.005
# One logarithm is taken of the product of this many ratios, which cannot overflow.
_RATIOS_AT_ONCE = 8


def _smooth(series: Floats, points: Floats, is_season_mul: bool) -> Floats:
    """The fitted values, shape (times, points). `points` has a column for each.

    Its states are left as they are after the last period.
    """
    count, row = points.shape[1], SEASONS
    fitted = np.empty((len(series), count))
    for time, price in enumerate(series):
        row = row - 1 if row > SEASONS else len(points) - 1
        for one in range(count):
            level, season = points[LEVEL, one], points[row, one]
            slope = points[PHI, one] * points[SLOPE, one]
            expected = level + slope
            if is_season_mul:
                fitted[time, one] = expected * season
                surprise = points[ALPHA, one] * (price / season - expected)
                new_season = price / (expected + surprise)
            else:
                fitted[time, one] = expected + season
                surprise = points[ALPHA, one] * (price - season - expected)
                new_season = price - (expected + surprise)
            points[LEVEL, one] = expected + surprise
            points[SLOPE, one] = slope + points[BETA, one] * surprise
            points[row, one] = season + points[GAMMA, one] * (new_season - season)
    return fitted


def _errors(
    series: Floats, points: Floats, is_mul: bool, is_season_mul: bool
) -> Floats:
    """Shape (points, times).

    Relative errors × the geometric mean of the fitted values have the same likelihood
    as additive errors.
    """
    fitted = _smooth(series, points.copy(), is_season_mul)
    times, count = fitted.shape
    errors = np.empty((count, times))
    for one in range(count):
        own = errors[one]
        if not is_mul:
            for time in range(times):
                own[time] = series[time] - fitted[time, one]
            continue
        for time in range(times):
            own[time] = max(fitted[time, one], TINY)
        log_total = 0.0
        for first in range(0, times, _RATIOS_AT_ONCE):
            product = 1.0
            for time in range(first, min(first + _RATIOS_AT_ONCE, times)):
                product *= own[time]
            log_total += np.log(product)
        geometric_mean = np.exp(log_total / times)
        for time in range(times):
            own[time] = (series[time] / own[time] - 1) * geometric_mean
    return errors


def _step(slopes: Floats, downhill: Floats, damping: float) -> Floats:
    """Solves (JᵀJ + λ·diag(JᵀJ))·step = −Jᵀe."""
    size = len(downhill)
    curvature = np.empty((size, size))
    for row in range(size):
        for column in range(row, size):
            curvature[row, column] = dot(slopes[row], slopes[column])
        # TINY keeps it solvable when a parameter has no effect on the errors.
        curvature[row, row] += damping * curvature[row, row] + TINY
    return solve_positive(curvature, downhill.copy())


@compiled(
    "float64(float64[::1], float64[::1], float64[::1], float64[::1], boolean, boolean)",
    helpers=(_smooth, _errors, _step, dot, solve_positive),
    writes=[1],
)
def fit_form(
    series: Floats,
    point: Floats,
    low: Floats,
    high: Floats,
    is_mul: bool,
    is_season_mul: bool,
) -> float:
    """Moves `point` to a locally smallest mean squared error, and returns that.

    Its states are then those after the last period. A parameter on a bound stays there
    while the gradient pushes it outward.
    """
    times, size = len(series), len(point)
    estimated = [place for place in range(size) if low[place] < high[place]]
    errors = _errors(series, point.reshape(size, 1), is_mul, is_season_mul)[0]
    loss, damping = dot(errors, errors), _FIRST_DAMPING
    nudged = np.empty((size, len(estimated)))
    free, downhill = np.empty(len(estimated), np.int64), np.empty(len(estimated))
    for _ in range(_MAX_STEPS):
        for column, place in enumerate(estimated):
            for row in range(size):
                nudged[row, column] = point[row] + _DIFFERENCE_STEP * (row == place)
        slopes, count = _errors(series, nudged, is_mul, is_season_mul), 0
        for column, place in enumerate(estimated):
            for time in range(times):
                change = slopes[column, time] - errors[time]
                slopes[count, time] = change / _DIFFERENCE_STEP
            free[count], downhill[count] = place, -dot(slopes[count], errors)
            if downhill[count] > 0:
                count += point[place] < high[place]
            else:
                count += point[place] > low[place]
        gain, trial, trial_errors = 0.0, point.copy(), errors
        while damping <= _MAX_DAMPING:
            step = _step(slopes, downhill[:count], damping)
            for row in range(count):
                place = free[row]
                trial[place] = min(
                    max(point[place] + step[row], low[place]), high[place]
                )
            trial_errors = _errors(
                series, trial.reshape(size, 1), is_mul, is_season_mul
            )[0]
            gain = loss - dot(trial_errors, trial_errors)
            if gain > 0:
                break
            damping *= 10
        if not gain > 0:
            break
        for row in range(size):
            point[row] = trial[row]
        is_done = times / 2 * gain < _TOLERANCE * loss
        errors, loss, damping = (
            trial_errors,
            dot(trial_errors, trial_errors),
            damping / 5,
        )
        if is_done:
            break
    _smooth(series, point.reshape(size, 1), is_season_mul)
    return loss / times
