"""Whether one forecast's errors are smaller than another's by more than chance."""

from dataclasses import dataclass

import numpy as np

from service.series.arrays import Floats

SIGNIFICANCE = 0.05
"""A two-sided p-value below this is reported as significant."""

# The long-run variance cannot be estimated from fewer pairs than this, or from fewer
# than _PAIRS_PER_STEP for each step ahead.
FEWEST_PAIRS = 8
_PAIRS_PER_STEP = 3
# Variation below this share of the largest loss is rounding error.
_ROUNDING = 1e-10


@dataclass(frozen=True)
class DieboldMariano:
    statistic: float
    """Negative when the first forecast's losses are the smaller."""
    p_value: float
    """Two-sided."""


def diebold_mariano(
    loss_a: Floats, loss_b: Floats, horizon: int
) -> DieboldMariano | None:
    """Diebold and Mariano's (1995) test of equal loss.

    It has the small-sample correction of Harvey, Leybourne and Newbold (1997).

    The losses have shape (origins,): consecutive origins, each `horizon` steps ahead. A
    pair with a NaN is left out. Such errors overlap, so the long-run variance sums the
    autocovariances up to lag `horizon` − 1. If that sum is not positive, they get
    Bartlett's weights.

    Returns None if there are too few pairs, or if their difference is constant.
    """
    from scipy.special import stdtr

    difference = _difference(loss_a, loss_b, horizon)
    if difference is None:
        return None
    count = len(difference)
    centred = difference - difference.mean()
    lags = np.arange(horizon)
    terms = np.array([centred[lag:] @ centred[: count - lag] for lag in lags]) / count
    terms[1:] *= 2
    variance = terms.sum()
    if variance <= _ROUNDING * terms[0]:
        variance = terms @ (1 - lags / horizon)
    correction = (count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count
    statistic = float(difference.mean() * np.sqrt(correction * count / variance))
    return DieboldMariano(statistic, float(2 * stdtr(count - 1, -abs(statistic))))


def ewc_p_value(loss_a: Floats, loss_b: Floats, horizon: int) -> float | None:
    """The p-value of the same test, with the equal-weighted cosine (EWC) variance.

    On a short run of overlapping forecasts, `diebold_mariano` rejects up to three times
    too often. This test keeps its level (Lazarus, Lewis, Stock and Watson, 2018). The
    long-run variance is the mean square of the first B cosine transforms of the
    differences, and the statistic has Student's t distribution with B degrees of
    freedom. B is their 0.4·n^(2/3), but at most n ÷ `horizon` and at least 2.
    """
    from scipy.special import stdtr

    difference = _difference(loss_a, loss_b, horizon)
    if difference is None:
        return None
    count = len(difference)
    freedom = max(2, min(count // horizon, int(0.4 * count ** (2 / 3))))
    harmonics = np.arange(1, freedom + 1)[:, None]
    angles = np.pi * harmonics * (np.arange(count) + 0.5) / count
    variance = 2 / count * np.mean((np.cos(angles) @ difference) ** 2)
    if not variance:
        return None
    statistic = abs(difference.mean()) * np.sqrt(count / variance)
    return float(2 * stdtr(freedom, -statistic))


def _difference(loss_a: Floats, loss_b: Floats, horizon: int) -> Floats | None:
    """(loss_a − loss_b) ÷ the largest loss, for the pairs in which both are finite.

    Returns None if there are too few pairs, or if their difference is constant.
    """
    known = np.isfinite(loss_a) & np.isfinite(loss_b)
    loss_a, loss_b = loss_a[known], loss_b[known]
    if len(loss_a) < max(FEWEST_PAIRS, _PAIRS_PER_STEP * horizon):
        return None
    largest = max(np.abs(loss_a).max(), np.abs(loss_b).max())
    difference = loss_a - loss_b
    if np.ptp(difference) <= _ROUNDING * largest:
        return None
    return np.asarray(difference / largest)
