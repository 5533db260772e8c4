"""Nonlinear least squares within bounds (Levenberg, 1944; Marquardt, 1963)."""

from collections.abc import Callable

import numpy as np

from service.series.arrays import Floats

_MAX_STEPS = 40
# The finite-difference step, for parameters of about unit size.
_DIFFERENCE_STEP = 1e-6
# Marquardt's λ. At the upper limit the steps are too short to matter.
_FIRST_DAMPING = 1e-3
_MAX_DAMPING = 1e6
# Keeps the equations solvable when a parameter has no effect on the errors.
_RIDGE = 1e-12
# The search ends when a step gains less Gaussian log-likelihood than this. It takes
# whole units to change a choice by AICc.
_TOLERANCE = 0.005


def levenberg_marquardt(
    errors_at: Callable[[Floats], Floats], start: Floats, *, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """A point with a locally smallest sum of squared errors, and its errors.

    `errors_at` maps shape (points, parameters) to shape (points, errors). Each step
    solves (JᵀJ + λ·diag(JᵀJ))·step = −Jᵀe. A parameter on a bound stays there while
    the gradient pushes it outward.
    """
    point, errors = start, errors_at(start[None])[0]
    damping = _FIRST_DAMPING
    offsets = _DIFFERENCE_STEP * np.eye(len(point))
    for _ in range(_MAX_STEPS):
        slopes = (errors_at(point + offsets) - errors) / _DIFFERENCE_STEP
        downhill = -slopes @ errors
        loss = errors @ errors
        free = np.flatnonzero(np.where(downhill > 0, point < high, point > low))
        curvature = slopes[free] @ slopes[free].T
        while True:
            ridge = np.diag(damping * curvature.diagonal() + _RIDGE)
            trial = point.copy()
            trial[free] += np.linalg.solve(curvature + ridge, downhill[free])
            trial = np.clip(trial, low, high)
            trial_errors = errors_at(trial[None])[0]
            gain = loss - trial_errors @ trial_errors
            if gain > 0:
                break
            damping *= 10
            if damping > _MAX_DAMPING:
                return point, errors
        point, errors = trial, trial_errors
        damping /= 5
        if len(errors) / 2 * gain < _TOLERANCE * loss:
            break
    return point, errors
