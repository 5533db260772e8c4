"""The discrete wavelet transform (DWT) and its maximal overlap form (MODWT), at any length.

Conventions are those of Percival and Walden (2000), and so of R's waveslim.
"""

from functools import cache, lru_cache
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from service.forecasting.numerics.wavelets.filters import (
    Wavelet,
    scaling_filter,
    wavelet_filter,
)
from service.forecasting.numerics.wavelets.padding import Forecaster, Padding, pad
from service.series.arrays import Floats, Ints

Transform = Literal["modwt", "dwt"]
TRANSFORMS: tuple[Transform, ...] = get_args(Transform)

# Every wavelet at every level, for one length of series and a little more: about 3 MB at 512 values.
_CACHED_RESPONSES = 320


class Analysis:
    """A multiresolution analysis, each level computed when it is first asked for.

    The smooth S_j is taken straight from the padded series, and the detail D_j is S_(j−1) − S_j. So the
    components add up to the series, and none depends on how many levels are asked for, or in what order.

    `last` keeps only that many of each component's values, which saves time and memory and changes none.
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
        circle = pad(values, padding, forecaster)
        self._transform, self._wavelet = transform, wavelet
        self._end, self._period = len(values), len(circle)
        self._length = min(len(values), last or len(values))
        # Without its mean, a series' rounding errors are small against its changes, not only its level.
        self._mean = values.mean()
        self._spectrum = np.fft.rfft(circle - self._mean)
        self._smooths = {0: values[-self._length :]}

    def smooth(self, level: int) -> Floats:
        if level not in self._smooths:
            centred = (
                self._modwt_smooth(level)
                if self._transform == "modwt"
                else self._dwt_smooth(level)
            )
            self._smooths[level] = centred + self._mean
        return self._smooths[level]

    def detail(self, level: int) -> Floats:
        return self.smooth(level - 1) - self.smooth(level)

    def components(self, levels: int) -> Floats:
        """D_1..D_levels, then S_levels. Shape (levels + 1, length)."""
        return np.array([*map(self.detail, range(1, levels + 1)), self.smooth(levels)])

    def _modwt_smooth(self, level: int) -> Floats:
        """Filtering forwards and then backwards multiplies the spectrum by the squared gain."""
        response = _scaling_response(self._wavelet, level, self._period)
        gain = response.real**2 + response.imag**2
        return np.fft.irfft(self._spectrum * gain, self._period)[
            self._end - self._length : self._end
        ]

    def _dwt_smooth(self, level: int) -> Floats:
        """Keeps every 2^level-th MODWT scaling coefficient, counting back from the last value, and inverts.

        The circle is unrolled for this, so its length need not be a multiple of 2^level.
        """
        response = _scaling_response(self._wavelet, level, self._period)
        coefficients = np.fft.irfft(self._spectrum * response, self._period)
        weights = _block_weights(self._wavelet, level)
        reach, step = weights.shape
        blocks = -(-self._length // step)
        kept = coefficients[
            (self._end - 1 + _block_offsets(blocks, reach, step)) % self._period
        ]
        smooth: Floats = np.einsum("br,rs->bs", kept, weights).ravel()[-self._length :]
        return smooth


@cache
def component_names(levels: int) -> tuple[str, ...]:
    return (*(f"D{level}" for level in range(1, levels + 1)), f"S{levels}")


def modwt(values: Floats, wavelet: Wavelet, levels: int) -> Floats:
    """Wavelet coefficients W_1..W_levels, then scaling coefficients V_levels. Shape (levels + 1, length).

    The coefficient at t uses values up to t. Only the first (2^j − 1)(L − 1) of level j wrap round to the
    series' end, L being the filter's length.
    """
    rows, scaling = [], values
    for level in range(levels):
        lagged = _shifted(scaling, wavelet, -(2**level))
        rows.append(_weighted_sum(wavelet_filter(wavelet), lagged))
        scaling = _weighted_sum(scaling_filter(wavelet), lagged)
    return np.array([*rows, scaling])


def inverse_modwt(coefficients: Floats, wavelet: Wavelet) -> Floats:
    """The series whose `modwt` is `coefficients`. The value at t uses coefficients from t onwards."""
    scaling: Floats = coefficients[-1]
    for level in reversed(range(len(coefficients) - 1)):
        detail = _weighted_sum(
            wavelet_filter(wavelet), _shifted(coefficients[level], wavelet, 2**level)
        )
        scaling = detail + _weighted_sum(
            scaling_filter(wavelet), _shifted(scaling, wavelet, 2**level)
        )
    return scaling


def _shifted(values: Floats, wavelet: Wavelet, step: int) -> Floats:
    """Row l holds values[t + l·step], round the circle. Shape (filter length, length)."""
    shifts = step * np.arange(len(scaling_filter(wavelet)))
    return values[(shifts[:, None] + np.arange(len(values))) % len(values)]


def _weighted_sum(dwt_filter: Floats, rows: Floats) -> Floats:
    total: Floats = np.einsum("l,lt->t", dwt_filter / np.sqrt(2), rows)
    return total


@cache
def _level_filter(wavelet: Wavelet, level: int) -> Floats:
    """The one MODWT scaling filter that does the work of the first `level`. It sums to one."""
    if level == 0:
        return np.ones(1)
    spread = np.zeros(2 * len(_level_filter(wavelet, level - 1)) - 1)
    spread[::2] = _level_filter(wavelet, level - 1)
    return np.convolve(spread, scaling_filter(wavelet) / np.sqrt(2))


@lru_cache(maxsize=_CACHED_RESPONSES)
def _scaling_response(
    wavelet: Wavelet, level: int, period: int
) -> NDArray[np.complex128]:
    """The level's scaling filter, wound round a circle of `period` values, at each Fourier frequency."""
    return np.fft.rfft(_in_rows(_level_filter(wavelet, level), period).sum(axis=0))


@cache
def _block_weights(wavelet: Wavelet, level: int) -> Floats:
    """Row r: what the DWT scaling coefficient r blocks later adds to a block of 2^level values."""
    step = 1 << level
    return np.ascontiguousarray(
        step * _in_rows(_level_filter(wavelet, level), step)[:, ::-1]
    )


@lru_cache(maxsize=_CACHED_RESPONSES)
def _block_offsets(blocks: int, reach: int, step: int) -> Ints:
    """Row b: the times, relative to the last value, of the coefficients that reach block b."""
    return step * (np.arange(1 - blocks, 1)[:, None] + np.arange(reach))


def _in_rows(values: Floats, width: int) -> Floats:
    """`values` cut into rows of `width`, the last filled with zeros."""
    return np.concatenate([values, np.zeros(-len(values) % width)]).reshape(-1, width)
