"""A distribution that is known by its quantiles at fixed levels.

Between and beyond them it is taken to be linear in the quantiles of Student's t with 4
degrees of freedom, which price changes follow closely. Both functions of that
distribution have a closed form (Shaw, 2006).
"""

import numpy as np

from service.series.arrays import Floats

LEVELS = np.array([0.005, 0.01, *np.arange(1, 40) / 40, 0.99, 0.995])
"""Every 2.5%, and two more in each tail."""
BOUND_LEVELS = np.searchsorted(LEVELS, [0.1, 0.9, 0.025, 0.975])
"""Where the bounds of the 80% and the 95% interval are in `LEVELS`."""


def t4_quantile(levels: Floats) -> Floats:
    root = np.sqrt(4 * levels * (1 - levels))
    size = 2 * np.sqrt(np.maximum(np.cos(np.arccos(root) / 3) / root - 1, 0))
    return np.asarray(np.sign(levels - 0.5) * size)


def t4_cdf(score: float) -> float:
    share = score / np.hypot(2, score)
    return float(0.5 + share * (3 - share**2) / 4)


SCORES = t4_quantile(LEVELS)


def quantile_at(quantiles: Floats, level: float) -> float:
    """`quantiles` are those at `LEVELS`. `level` is between 0 and 1."""
    score = float(t4_quantile(np.array(level)))
    left = int(np.clip(np.searchsorted(SCORES, score) - 1, 0, len(LEVELS) - 2))
    share = (score - SCORES[left]) / (SCORES[left + 1] - SCORES[left])
    return float((1 - share) * quantiles[left] + share * quantiles[left + 1])


def chance_above(quantiles: Floats, figure: float) -> float:
    """The inverse of `quantile_at`. A flat tail, at a cap or floor, ends there."""
    below = int(np.searchsorted(quantiles, figure, side="right")) - 1
    left = int(np.clip(below, 0, len(LEVELS) - 2))
    step = quantiles[left + 1] - quantiles[left]
    if step == 0:
        return 1.0 if below < 0 else 0.0
    share = (figure - quantiles[left]) / step
    return 1 - t4_cdf(SCORES[left] + share * (SCORES[left + 1] - SCORES[left]))
