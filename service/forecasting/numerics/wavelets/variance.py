"""The wavelet variance of each scale (Percival and Walden, 2000, chapter 8)."""

import numpy as np

from service.forecasting.numerics.wavelets.filters import Wavelet, family_and_length
from service.forecasting.numerics.wavelets.padding import pad
from service.forecasting.numerics.wavelets.transforms import modwt
from service.series.arrays import Floats


def boundary_length(wavelet: Wavelet, level: int) -> int:
    """How many of a level's first MODWT coefficients wrap round: (2^j − 1)(L − 1)."""
    return ((1 << level) - 1) * (family_and_length(wavelet)[1] - 1)


def wavelet_variances(coefficients: Floats, wavelet: Wavelet) -> Floats:
    """The unbiased wavelet variance of each level of a `modwt`. Shape (levels,).

    It is the mean square of the coefficients that do not wrap round.
    """
    variances = []
    for level, row in enumerate(coefficients[:-1], start=1):
        interior = row[boundary_length(wavelet, level) :]
        variances.append(np.mean(interior**2))
    return np.array(variances)


def variance_shares(values: Floats, wavelet: Wavelet, levels: int) -> Floats:
    """Each level's share of the sample variance, then the smooth's share.

    Shape (levels + 1,). The shares add up to one.
    """
    padded = pad(values - values.mean(), "reflection")
    energies = np.sum(modwt(padded, wavelet, levels) ** 2, axis=1)
    return np.asarray(energies / energies.sum())
