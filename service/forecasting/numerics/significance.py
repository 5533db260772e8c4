"""Whether one forecast's errors are smaller than another's by more than chance."""

from dataclasses import dataclass

import numpy as np

from service.series.arrays import Floats

SIGNIFICANCE = 0.05
"""A two-sided p-value below this is reported as significant."""

# Fewer pairs than this, or than three for each step ahead, say too little about the long-run variance.
FEWEST_PAIRS = 8
_PAIRS_PER_STEP = 3
# Differences in loss that vary by less than this share of the losses are rounding error.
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
    """Diebold and Mariano's (1995) test of equal loss, as corrected by Harvey, Leybourne and Newbold (1997).

    The losses are those of consecutive origins, `horizon` steps ahead; a pair with a NaN is left out. Such
    errors overlap, so the variance takes in autocovariances up to lag `horizon` − 1. If that sum is not
    positive they get Bartlett's weights. None when there are too few pairs, or their difference is constant.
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
    variance = (
        terms.sum()
        if terms.sum() > _ROUNDING * terms[0]
        else terms @ (1 - lags / horizon)
    )
    correction = (count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count
    statistic = float(difference.mean() * np.sqrt(correction * count / variance))
    return DieboldMariano(statistic, float(2 * stdtr(count - 1, -abs(statistic))))


def cautious_p_value(loss_a: Floats, loss_b: Floats, horizon: int) -> float | None:
    """The same test with a variance that holds its level on a short record of overlapping forecasts.

    There `diebold_mariano` calls chance significant up to three times too often. This takes the variance from
    the first few cosine transforms of the differences, and that many degrees of freedom (Lazarus, Lewis, Stock
    and Watson, 2018).
    """
    from scipy.special import stdtr

    difference = _difference(loss_a, loss_b, horizon)
    if difference is None:
        return None
    count = len(difference)
    freedom = max(2, min(count // horizon, int(0.4 * count ** (2 / 3))))
    angles = (
        np.pi * np.arange(1, freedom + 1)[:, None] * (np.arange(count) + 0.5) / count
    )
    variance = 2 / count * np.mean((np.cos(angles) @ difference) ** 2)
    return (
        float(2 * stdtr(freedom, -abs(difference.mean()) * np.sqrt(count / variance)))
        if variance
        else None
    )


def _difference(loss_a: Floats, loss_b: Floats, horizon: int) -> Floats | None:
    """The known pairs' differences in a unit of their own size, unless they are too few or constant."""
    known = np.isfinite(loss_a) & np.isfinite(loss_b)
    loss_a, loss_b = loss_a[known], loss_b[known]
    if len(loss_a) < max(FEWEST_PAIRS, _PAIRS_PER_STEP * horizon):
        return None
    size = max(np.abs(loss_a).max(), np.abs(loss_b).max())
    return (
        None
        if np.ptp(loss_a - loss_b) <= _ROUNDING * size
        else np.asarray((loss_a - loss_b) / size)
    )
