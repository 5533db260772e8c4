"""Volatility, measured as an exponentially weighted mean absolute change."""

import numpy as np

from service.series.arrays import Floats


def weighted_volatility(
    sizes: Floats, half_life: float, counts: Floats | float = 1.0
) -> Floats:
    """At each time t, the mean of the absolute changes `sizes` up to t.

    A change's weight halves every `half_life` periods, so infinity gives the plain
    mean. `counts` says how many observations each change stands for.
    """
    weights = counts * np.exp2(np.arange(len(sizes)) / half_life)
    return np.asarray(np.cumsum(weights * sizes) / np.cumsum(weights))
