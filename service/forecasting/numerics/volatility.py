"""Volatility, measured as an exponentially weighted mean absolute change."""

import numpy as np

from service.forecasting.numerics.compilation import compiled
from service.series.arrays import Floats


def fading_means(terms: Floats, half_life: float, first_count: float) -> Floats:
    """At each time t, the mean of the `terms` up to t. It is for compiled code.

    A term's weight halves every `half_life` periods, so infinity gives the plain mean.
    The first stands for `first_count` observations, as a prior guess does.
    """
    means, kept = np.empty(len(terms)), 0.5 ** (1 / half_life)
    total = count = 0.0
    for time in range(len(terms)):
        weight = first_count if time == 0 else 1.0
        total, count = kept * total + weight * terms[time], kept * count + weight
        means[time] = total / count
    return means


@compiled("float64[::1](float64[:], float64)", helpers=[fading_means])
def weighted_volatility(sizes: Floats, half_life: float) -> Floats:
    """`fading_means` of the absolute changes `sizes`."""
    return fading_means(sizes, half_life, 1.0)


@compiled("float64(float64[:])")
def value_range(values: Floats) -> float:
    """The largest less the smallest, as `np.ptp`, at a fraction of its overhead."""
    return float(max(values) - min(values))
