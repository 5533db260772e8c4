"""Seeded series for the tests of the models."""

import numpy as np

from service.series.calendars import Calendar, Frequency
from service.series.timeline import Timeline


def timeline_of(values, frequency=Frequency.MONTHLY):
    counts, is_daily = np.arange(len(values)), frequency is Frequency.DAILY
    periods = (
        np.busday_offset("1990-01-01", counts)
        if is_daily
        else frequency.first_day(counts)
    )
    return Timeline(periods, np.asarray(values, dtype=float), Calendar(frequency))


def history_of(values, frequency=Frequency.MONTHLY):
    return timeline_of(values, frequency).history(len(values) - 1)


def noise(length, seed=0):
    return np.random.default_rng(seed).standard_normal(length)


def autoregression(length, weights, seed=0):
    """x(t) = Σ weights[lag]·x(t − lag) + noise."""
    values = noise(length + 200, seed)
    for t in range(max(weights), len(values)):
        values[t] += sum(weight * values[t - lag] for lag, weight in weights.items())
    return values[-length:]


def prices(length, seed=0):
    """Like a monthly commodity price: a log random walk with a little momentum."""
    return 100 * np.exp(0.04 * np.cumsum(autoregression(length, {1: 0.3}, seed)))


def sticky_prices(length, seed=0):
    """Like a small market's: a step of 100 about once in eleven periods."""
    moves = noise(length, seed)
    return 3000 + 100 * np.cumsum(np.sign(moves) * (np.abs(moves) > 1.7))


def fractional_noise(length, d, count, seed=0):
    """`count` exact draws of ARFIMA(0, d, 0), from Hosking's (1981) correlations."""
    lags = np.arange(length)
    correlations = np.concatenate(
        [[1], np.cumprod((lags[1:] - 1 + d) / (lags[1:] - d))]
    )
    factor = np.linalg.cholesky(correlations[np.abs(lags[:, None] - lags)])
    return noise((count, length), seed) @ factor.T
