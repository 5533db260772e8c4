"""How a series' variance divides among the scales (Percival and Walden, 2000, chapter 8)."""

import numpy as np

from service.forecasting.numerics.wavelets.filters import Wavelet, family_and_length
from service.forecasting.numerics.wavelets.padding import pad
from service.forecasting.numerics.wavelets.transforms import modwt
from service.series.arrays import Floats


def boundary_length(wavelet: Wavelet, level: int) -> int:
    """How many of a level's first MODWT coefficients wrap round to the end of the series."""
    return ((1 << level) - 1) * (family_and_length(wavelet)[1] - 1)


def wavelet_variances(coefficients: Floats, wavelet: Wavelet) -> Floats:
    """The unbiased estimate for each level of a `modwt`: the mean square of the coefficients that do not wrap."""
    levels = enumerate(coefficients[:-1], start=1)
    return np.array(
        [np.mean(row[boundary_length(wavelet, level) :] ** 2) for level, row in levels]
    )


def variance_shares(values: Floats, wavelet: Wavelet, levels: int) -> Floats:
    """Each level's share of the sample variance, then the share of all slower movement. They add up to one."""
    energies = np.sum(
        modwt(pad(values - values.mean(), "reflection"), wavelet, levels) ** 2, axis=1
    )
    return np.asarray(energies / energies.sum())
