"""A fixed set of paths that says how errors hang together over steps and series.

It is a copula: it gives each path's rank at each step, and the forecasts' own intervals
then give the sizes. The paths are those of a fractional Brownian motion, scaled so that
each step is Student's t with 4 degrees of freedom. They come from fixed seeds and in
mirrored pairs, so the same inputs always give the same results.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from service.forecasting.numerics.quantiles import LEVELS, t4_quantile
from service.series.arrays import Floats

N_PATHS = 1999
"""The path of rank r is at the level r ÷ 2000, so each of `LEVELS` is a whole rank."""
_PAIRS = N_PATHS // 2
_SCORE_OF_RANK = t4_quantile(np.arange(1, N_PATHS + 1) / (N_PATHS + 1))
_RANK_OF_LEVEL = np.rint(LEVELS * (N_PATHS + 1)).astype(int) - 1

# Errors grow with this power of the horizon, as the intervals' prior has it.
HURST = 0.61

# The correlation of two series is that of their changes over this many periods, in the
# latest of them. One period's changes understate how they move together over a year.
CORRELATION_STEPS, _CORRELATION_PERIODS = 4, 180
# A change counts as at most this many mean absolute changes.
_LARGEST_CHANGE = 3.0
# Commodities at large have this correlation. It counts as this many changes.
_PRIOR_CORRELATION, _PRIOR_CHANGES = 0.3, 8


def quantiles_of(values: Floats) -> Floats:
    """From shape (n, paths) to (n, levels)."""
    return np.sort(values, axis=1)[:, _RANK_OF_LEVEL]


@lru_cache(maxsize=64)
def scores_of_one(steps: int) -> Floats:
    """Each path's quantile of t, for one series. Shape (steps, paths)."""
    return joint_scores(np.ones((1, 1)), steps, known=[0])[0]


def joint_scores(
    correlations: Floats, steps: int, known: Sequence[int]
) -> list[Floats]:
    """The scores of several series over the same steps.

    Series i has prices for the first `known[i]` already. Its scores are for the rest.
    """
    eigenvalues, vectors = np.linalg.eigh(correlations)
    root = (vectors * np.sqrt(np.maximum(eigenvalues, 0))) @ vectors.T
    series = range(len(known))
    gaussian = np.tensordot(root, [_shocks(index, steps) for index in series], axes=1)
    # A path is rough or calm at every step. Series are rough together only as far as
    # they are correlated, or a basket's tails would be as heavy as its members'.
    terms = np.tensordot(root, [_chi_terms(index) for index in series], axes=1)
    half = gaussian / np.sqrt(np.mean(terms**2, axis=1, keepdims=True))
    shocks = np.concatenate([half, -half, np.zeros((len(known), steps, 1))], axis=2)
    return [
        _as_scores(np.cumsum(own[skipped:], axis=0))
        for own, skipped in zip(shocks, known, strict=True)
    ]


def correlations_of(prices: Floats) -> Floats:
    """`prices` has shape (series, periods), with NaN where there is none."""
    prices = prices[:, -_CORRELATION_PERIODS - CORRELATION_STEPS :]
    is_log = ~(prices <= 0).any(axis=1, keepdims=True)
    scaled = np.where(is_log, np.log(np.where(is_log, prices, 1)), prices)
    changes = scaled[:, CORRELATION_STEPS:] - scaled[:, :-CORRELATION_STEPS]
    is_known = (~np.isnan(changes)).astype(float)
    changes = np.nan_to_num(changes)
    sizes = np.abs(changes).sum(axis=1) / np.maximum(is_known.sum(axis=1), 1)
    limits = _LARGEST_CHANGE * sizes[:, None]
    changes = np.clip(changes, -limits, limits) / np.where(limits > 0, limits, 1)

    squares = changes**2 @ is_known.T  # Over the periods that each pair has in common.
    scale = np.sqrt(squares * squares.T)
    measured = changes @ changes.T / np.where(scale > 0, scale, np.inf)
    # Shrunk in Fisher's z, which leaves a correlation near 1 near 1.
    counts = is_known @ is_known.T
    trust = counts / (counts + _PRIOR_CHANGES)
    own_z = np.arctanh(np.clip(measured, -1 + 1e-15, 1 - 1e-15))
    correlations = np.tanh(trust * own_z + (1 - trust) * np.arctanh(_PRIOR_CORRELATION))
    np.fill_diagonal(correlations, 1)
    return np.asarray(correlations)


@lru_cache(maxsize=256)
def _shocks(series: int, steps: int) -> Floats:
    """Gaussian, of shape (steps, pairs). NumPy promises that RandomState never changes."""
    lags = np.abs(np.subtract.outer(np.arange(steps), np.arange(steps)))
    power = 2 * HURST
    covariances = ((lags + 1) ** power + np.abs(lags - 1) ** power) / 2 - lags**power
    noise = np.random.RandomState(series + 1).standard_normal((steps, _PAIRS))
    return np.asarray(np.linalg.cholesky(covariances) @ noise)


@lru_cache(maxsize=256)
def _chi_terms(series: int) -> Floats:
    """The four Gaussians whose squares add up to t's chi-square. Shape (4, pairs)."""
    return np.random.RandomState([series + 1, 0]).standard_normal((4, _PAIRS))


def _as_scores(paths: Floats) -> Floats:
    scores = np.empty_like(paths)
    np.put_along_axis(scores, np.argsort(paths, axis=1), _SCORE_OF_RANK, axis=1)
    return scores
