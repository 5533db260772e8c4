"""The wavelet estimate of the long-memory parameter d (Abry and Veitch, 1998).

The log2 variance of the DWT coefficients grows by 2d from one level to the next, so d
is half the slope of a regression on the level (equation 4 of Sarkar et al., 2019). It
is 0 for white noise and 1 for a random walk.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from service.forecasting.numerics.wavelets.filters import Wavelet
from service.forecasting.numerics.wavelets.transforms import modwt
from service.forecasting.numerics.wavelets.variance import boundary_length
from service.series.arrays import Floats

# Two vanishing moments, so that a straight trend is not taken for memory.
_WAVELET: Wavelet = "d4"
# The first level mostly reflects short memory.
_FIRST_LEVEL = 2
# A level with fewer coefficients gives too noisy a variance.
_MIN_COEFFICIENTS = 4
# Coefficients below this share of the largest value are rounding error.
_ROUNDING = 1e-10
_Z_95 = 1.96

MIN_LENGTH = boundary_length(_WAVELET, _FIRST_LEVEL + 1) + (
    _MIN_COEFFICIENTS << (_FIRST_LEVEL + 1)
)
"""The fewest values that give two levels, and so a slope."""


@dataclass(frozen=True)
class Memory:
    d: float
    standard_error: float

    @property
    def margin(self) -> float:
        """Half the width of the 95% confidence interval."""
        return _Z_95 * self.standard_error


def long_memory(values: Floats) -> Memory | None:
    """The estimate from all of `values`; None if they are too few, or do not vary."""
    squares = _squared_coefficients(values, len(values))
    if not squares:
        return None
    d = _estimates(squares, values)[0]
    if np.isnan(d):
        return None
    variances = [_variance_of_log_mean(level) for level in squares]
    slope_error = np.sqrt(_slope_weights(squares) ** 2 @ variances)
    return Memory(d=float(d), standard_error=float(slope_error / 2))


def _variance_of_log_mean(squares: Floats) -> float:
    """The sampling variance of log2(mean of `squares`), by the delta method.

    Equation 4 assumes Gaussian coefficients, whose squares have a relative variance
    of 2. Prices have fatter tails, so the observed one is used if it is larger.
    """
    relative_variance = max(2, squares.var() / squares.mean() ** 2)
    return float(relative_variance / (squares.size * np.log(2) ** 2))


def sliding_long_memory(values: Floats, window: int) -> Floats:
    """The estimate from each window, oldest first. NaN for a constant window."""
    squares = _squared_coefficients(values, window)
    return _estimates(squares, values) if squares else np.empty(0)


def _squared_coefficients(values: Floats, window: int) -> list[Floats]:
    """The squared DWT coefficients of each sliding window, one array for each level.

    Each array has shape (windows, coefficients). A window's DWT is every 2^level-th
    MODWT coefficient, counted back from its last value and rescaled.
    """
    if not MIN_LENGTH <= window <= len(values):
        return []
    counts = {}
    for level in range(_FIRST_LEVEL, window.bit_length()):
        count = (window - boundary_length(_WAVELET, level)) // 2**level
        if count >= _MIN_COEFFICIENTS:
            counts[level] = count
    squares = modwt(values - values.mean(), _WAVELET, max(counts)) ** 2
    by_level = []
    for level, count in counts.items():
        windows = sliding_window_view(2**level * squares[level - 1], window)
        newest_first = windows[:, :: -(2**level)]
        by_level.append(newest_first[:, :count])
    return by_level


def _estimates(squares: list[Floats], values: Floats) -> Floats:
    """d for each window. Shape (windows,)."""
    variances = np.array([level.mean(axis=1) for level in squares])
    variances[variances <= (_ROUNDING * np.abs(values).max()) ** 2] = np.nan
    # The log2 of a mean of n squares is too low by about 1 / (n·ln 2).
    bias = np.array([[-1 / (level.shape[1] * np.log(2))] for level in squares])
    return np.asarray(_slope_weights(squares) @ (np.log2(variances) - bias) / 2)


def _slope_weights(squares: list[Floats]) -> Floats:
    """Weights w such that w·y is the slope of a regression of y on the level.

    The regression weights each level by its number of coefficients.
    """
    counts = np.array([level.shape[1] for level in squares])
    levels = np.arange(len(counts))
    offsets = levels - np.average(levels, weights=counts)
    return np.asarray(counts * offsets / (counts @ offsets**2))
