"""The discrete wavelet transform (DWT) and its maximal overlap form (MODWT).

Both accept any length. The conventions are those of Percival and Walden (2000), which
R's waveslim also follows.
"""

import math
from functools import cache, cached_property, lru_cache
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from service.forecasting.numerics.compilation import compiled
from service.forecasting.numerics.wavelets.filters import (
    Wavelet,
    scaling_filter,
    wavelet_filter,
)
from service.forecasting.numerics.wavelets.padding import Forecaster, Padding, pad
from service.series.arrays import Floats, Ints

Transform = Literal["modwt", "dwt"]
TRANSFORMS: tuple[Transform, ...] = get_args(Transform)

# Enough for every wavelet at every level, for one length of series. That is about 3 MB
# at 512 values.
_CACHED_RESPONSES = 320
# A filter up to this length is applied directly, which is quicker than by Fourier.
_SHORT_FILTER = 64


class Analysis:
    """A multiresolution analysis. Each level is computed when it is first needed.

    The smooth S_j is computed directly from the padded series, and the detail D_j is
    S_(j−1) − S_j. So the components add up to the series, and none depends on which
    other levels are computed.

    With `last`, only that many final values of each component are kept. This saves time
    and memory, and changes no value.
    """

    def __init__(
        self,
        values: Floats,
        transform: Transform,
        wavelet: Wavelet,
        padding: Padding = "reflection",
        forecaster: Forecaster | None = None,
        last: int | None = None,
    ) -> None:
        padded = pad(values, padding, forecaster)
        self._transform, self._wavelet = transform, wavelet
        self._end, self._period = len(values), len(padded)
        self._length = min(len(values), last or len(values))
        # Subtracting the mean keeps rounding errors small relative to the changes.
        self._mean = values.sum() / len(values)
        self._centred = padded - self._mean
        self._smooths = {0: values[-self._length :]}

    def smooth(self, level: int) -> Floats:
        if level not in self._smooths:
            is_modwt = self._transform == "modwt"
            centred = self._modwt_smooth(level) if is_modwt else self._dwt_smooth(level)
            self._smooths[level] = centred + self._mean
        return self._smooths[level]

    def detail(self, level: int) -> Floats:
        return self.smooth(level - 1) - self.smooth(level)

    def components(self, levels: int) -> Floats:
        """D_1..D_levels, then S_levels. Shape (levels + 1, length)."""
        return np.array([*map(self.detail, range(1, levels + 1)), self.smooth(levels)])

    @cached_property
    def _spectrum(self) -> NDArray[np.complex128]:
        return np.fft.rfft(self._centred)

    def _modwt_smooth(self, level: int) -> Floats:
        """Filters forwards and backwards: the spectrum times the squared gain."""
        if len(_level_filter(self._wavelet, level)) <= _SHORT_FILTER:
            weights = _there_and_back(self._wavelet, level)
            first = self._end - self._length - len(weights) // 2
            return _filtered(self._centred, weights, first, self._length)
        response = _scaling_response(self._wavelet, level, self._period)
        gain = response.real**2 + response.imag**2
        smooth = np.fft.irfft(self._spectrum * gain, self._period)
        return smooth[self._end - self._length : self._end]

    def _dwt_smooth(self, level: int) -> Floats:
        """Inverts the DWT scaling coefficients of one level.

        They are every 2^level-th MODWT scaling coefficient, counted back from the last
        value. Indices wrap round the padded series, so its length need not be a
        multiple of 2^level.
        """
        response = _scaling_response(self._wavelet, level, self._period)
        coefficients = np.fft.irfft(self._spectrum * response, self._period)
        weights = _block_weights(self._wavelet, level)
        reach, step = weights.shape
        blocks = math.ceil(self._length / step)
        times = self._end - 1 + _block_offsets(blocks, reach, step)
        kept = coefficients[times % self._period]
        smooth: Floats = np.einsum("br,rs->bs", kept, weights).ravel()[-self._length :]
        return smooth


@cache
def component_names(levels: int) -> tuple[str, ...]:
    return (*(f"D{level}" for level in range(1, levels + 1)), f"S{levels}")


def modwt(values: Floats, wavelet: Wavelet, levels: int) -> Floats:
    """Wavelet coefficients W_1..W_levels, then scaling coefficients V_levels.

    Shape (levels + 1, length). The coefficient at t uses values up to t. With a filter
    of length L, the first (2^j − 1)(L − 1) coefficients of level j wrap round to the
    end of the series.
    """
    rows, scaling = [], values
    for level in range(levels):
        lagged = _shifted(scaling, wavelet, -(2**level))
        rows.append(_weighted_sum(wavelet_filter(wavelet), lagged))
        scaling = _weighted_sum(scaling_filter(wavelet), lagged)
    return np.array([*rows, scaling])


def inverse_modwt(coefficients: Floats, wavelet: Wavelet) -> Floats:
    """Inverts `modwt`. The value at t uses the coefficients from t onwards."""
    scaling: Floats = coefficients[-1]
    for level in reversed(range(len(coefficients) - 1)):
        later_details = _shifted(coefficients[level], wavelet, 2**level)
        later_scaling = _shifted(scaling, wavelet, 2**level)
        detail = _weighted_sum(wavelet_filter(wavelet), later_details)
        scaling = detail + _weighted_sum(scaling_filter(wavelet), later_scaling)
    return scaling


def _shifted(values: Floats, wavelet: Wavelet, step: int) -> Floats:
    """Row l holds values[t + l·step], wrapping round. Shape (filter length, length)."""
    shifts = step * np.arange(len(scaling_filter(wavelet)))
    return values[(shifts[:, None] + np.arange(len(values))) % len(values)]


def _weighted_sum(dwt_filter: Floats, rows: Floats) -> Floats:
    """Applies a filter to `_shifted` rows. The MODWT's filter is the DWT's ÷ √2."""
    total: Floats = np.einsum("l,lt->t", dwt_filter / np.sqrt(2), rows)
    return total


@cache
def _level_filter(wavelet: Wavelet, level: int) -> Floats:
    """The MODWT scaling filters of levels 1 to `level`, combined. It sums to one."""
    if level == 0:
        return np.ones(1)
    upsampled = np.zeros(2 * len(_level_filter(wavelet, level - 1)) - 1)
    upsampled[::2] = _level_filter(wavelet, level - 1)
    return np.convolve(upsampled, scaling_filter(wavelet) / np.sqrt(2))


@cache
def _there_and_back(wavelet: Wavelet, level: int) -> Floats:
    """`_level_filter` applied forwards and then backwards, as one symmetric filter."""
    weights = _level_filter(wavelet, level)
    return np.convolve(weights, weights[::-1])


@compiled("float64[::1](float64[::1], float64[::1], int64, int64)")
def _filtered(values: Floats, weights: Floats, first: int, count: int) -> Floats:
    """Σ weights[l]·values[first + t + l] for each t below `count`, wrapping round."""
    unwrapped, place = np.empty(count + len(weights)), first % len(values)
    for time in range(len(unwrapped)):
        unwrapped[time] = values[place]
        place = place + 1 if place + 1 < len(values) else 0
    filtered = np.zeros(count)
    for lag, weight in enumerate(weights):
        shifted = unwrapped[lag:]
        for time in range(count):
            filtered[time] += weight * shifted[time]
    return filtered


@lru_cache(maxsize=_CACHED_RESPONSES)
def _scaling_response(
    wavelet: Wavelet, level: int, period: int
) -> NDArray[np.complex128]:
    """The Fourier transform of `_level_filter`, periodised to `period` values."""
    return np.fft.rfft(_in_rows(_level_filter(wavelet, level), period).sum(axis=0))


@cache
def _block_weights(wavelet: Wavelet, level: int) -> Floats:
    """The inverse DWT's weights. Shape (reach, 2^level).

    The series is cut into blocks of 2^level values, with one scaling coefficient each.
    Row r is what the coefficient r blocks later contributes to a block.
    """
    step = 1 << level
    return np.ascontiguousarray(
        step * _in_rows(_level_filter(wavelet, level), step)[:, ::-1]
    )


@lru_cache(maxsize=_CACHED_RESPONSES)
def _block_offsets(blocks: int, reach: int, step: int) -> Ints:
    """The times of the coefficients that contribute to each block.

    Shape (blocks, reach). Times are relative to the last value.
    """
    return step * (np.arange(1 - blocks, 1)[:, None] + np.arange(reach))


def _in_rows(values: Floats, width: int) -> Floats:
    """`values` cut into rows of `width`, the last filled with zeros."""
    return np.concatenate([values, np.zeros(-len(values) % width)]).reshape(-1, width)
