"""The wavelet estimate of the long-memory parameter d (Abry and Veitch, 1998; equation 4 of Sarkar et al.).

The log2 variance of the DWT coefficients grows by 2d from one level to the next. So d is 0 for white noise, and
1 for a random walk.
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
_FEWEST_COEFFICIENTS = 4
# A level whose coefficients are this small against the series' values has only rounding error in it.
_ROUNDING = 1e-10
_Z_95 = 1.96

SHORTEST = boundary_length(_WAVELET, _FIRST_LEVEL + 1) + (
    _FEWEST_COEFFICIENTS << (_FIRST_LEVEL + 1)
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
    if not squares or np.isnan(d := _estimates(squares, values)[0]):
        return None
    # Equation 4 takes a square's variance to be twice its squared mean, as if Gaussian. Prices have fatter tails.
    variances = [
        max(2, level.var() / level.mean() ** 2) / (level.size * np.log(2) ** 2)
        for level in squares
    ]
    return Memory(
        float(d), float(np.sqrt(_slope_weights(squares) ** 2 @ variances) / 2)
    )


def sliding_long_memory(values: Floats, window: int) -> Floats:
    """The estimate from each run of `window` values, oldest first; NaN where they do not vary."""
    squares = _squared_coefficients(values, window)
    return _estimates(squares, values) if squares else np.empty(0)


def _squared_coefficients(values: Floats, window: int) -> list[Floats]:
    """For each level used, shape (windows, coefficients). A window's DWT is counted back from its last value."""
    if not SHORTEST <= window <= len(values):
        return []
    counts = {
        level: count
        for level in range(_FIRST_LEVEL, window.bit_length())
        if (count := (window - boundary_length(_WAVELET, level)) >> level)
        >= _FEWEST_COEFFICIENTS
    }
    squares = modwt(values - values.mean(), _WAVELET, max(counts)) ** 2
    return [
        sliding_window_view(2**level * squares[level - 1], window)[:, :: -(2**level)][
            :, :count
        ]
        for level, count in counts.items()
    ]


def _estimates(squares: list[Floats], values: Floats) -> Floats:
    variances = np.array([level.mean(axis=1) for level in squares])
    variances[variances <= (_ROUNDING * np.abs(values).max()) ** 2] = np.nan
    bias = np.array([[-1 / (level.shape[1] * np.log(2))] for level in squares])
    return np.asarray(_slope_weights(squares) @ (np.log2(variances) - bias) / 2)


def _slope_weights(squares: list[Floats]) -> Floats:
    """What each level adds to the slope of a regression that weights it by its number of coefficients."""
    counts = np.array([level.shape[1] for level in squares])
    offsets = np.arange(len(counts)) - np.average(
        np.arange(len(counts)), weights=counts
    )
    return np.asarray(counts * offsets / (counts @ offsets**2))
