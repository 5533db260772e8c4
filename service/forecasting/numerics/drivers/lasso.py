"""A lasso whose penalties are counted in standard errors, by coordinate descent.

It is the scaled lasso of Sun and Zhang (2012): the noise level is estimated along with
the coefficients, so a close fit is shrunk little. scikit-learn has no such variant.
"""

import numpy as np

from service.forecasting.numerics.compilation import compiled
from service.forecasting.numerics.linear import dot
from service.series.arrays import Floats

_MOST_ROUNDS, _MOST_SWEEPS = 8, 20
# A sweep that moves no fitted values by this share of the noise is the last.
_TOLERANCE = 0.01
# The noise counts as at least this share of the targets, or everything would be let in.
_LEAST_NOISE = 0.3


@compiled("float64[::1](float64[:, ::1], float64[::1], float64[::1])", helpers=[dot])
def lasso(predictors: Floats, targets: Floats, penalties: Floats) -> Floats:
    """`predictors` has shape (predictors, times). There is no intercept."""
    count, times = predictors.shape
    coefficients, residuals = np.zeros(count), targets.copy()
    squares = np.empty(count)
    for one in range(count):
        squares[one] = dot(predictors[one], predictors[one])
    least_noise = _LEAST_NOISE * np.sqrt(dot(targets, targets) / times)
    for _ in range(_MOST_ROUNDS):
        noise = max(np.sqrt(dot(residuals, residuals) / times), least_noise)
        for sweep in range(_MOST_SWEEPS):
            largest = 0.0
            for one in range(count):
                # Only a round's first sweep tries those that are left out.
                if squares[one] == 0 or (sweep > 0 and coefficients[one] == 0):
                    continue
                pull = squares[one] * coefficients[one]
                for time in range(times):
                    pull += predictors[one, time] * residuals[time]
                size = np.sqrt(squares[one])
                kept = max(abs(pull) - penalties[one] * noise * size, 0.0)
                step = np.sign(pull) * kept / squares[one] - coefficients[one]
                if step != 0:
                    coefficients[one] += step
                    for time in range(times):
                        residuals[time] -= step * predictors[one, time]
                    largest = max(largest, abs(step) * size)
            if largest <= _TOLERANCE * noise:
                break
        if sweep == 0:
            break
    return coefficients
