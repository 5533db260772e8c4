"""The predictors of a price's coming change, at every time of its history.

Each uses only the values up to its own time. Moves are divided by the volatility of
their time, so that one set of coefficients serves calm and wild series alike. Some
predictors are a move × a trait of the series, such as how volatile it is. Those let
the same coefficients carry on one series' trend and reverse another's spike.
"""

from dataclasses import dataclass

import numpy as np

from service.forecasting.numerics.volatility import weighted_volatility
from service.series.arrays import Floats, Ints

PREDICTORS = (
    "last_change",
    "last_change_by_autocorrelation",
    "two_year_change",
    "year_gap",
    "year_gap_by_persistence",
    "year_gap_by_reversion",
    "three_year_gap",
    "three_year_gap_by_stickiness",
    "three_year_gap_by_volatility",
    "three_year_gap_by_size",
    "season",
    "season_by_strength",
)
"""A gap is the distance of the price from its mean over that time."""

# Half-lives in years: of the volatility that moves are divided by, of volatility and of
# stickiness as traits, and of the other traits and the season.
_RECENT, _LASTING, _STICKINESS, _TRAITS = 1.5, 5.0, 0.7, 10.0
# The least volatility, as a share of the mean absolute change so far. Without it, the
# jump that ends a quiet spell would be divided by almost nothing.
_VOLATILITY_FLOOR = 0.5
# A scaled move is capped at this, so that a crash is not carried on in proportion.
_CAP = 3.0
# A trait is pulled toward the typical commodity's, which counts as this many years.
_PRIOR_YEARS = 4.0
# Averaging a random walk gives its changes about this autocorrelation (Working, 1960).
AVERAGES_AUTOCORRELATION = 0.2
# A typical commodity's changes grow with this power of the time that they span.
_TYPICAL_GROWTH = 0.6
# Its mean absolute log change in a month. A series counts as no calmer or wilder than
# these multiples of it, since the constants were learnt on few that were.
_MONTHLY_VOLATILITY, _VOLATILITY_LIMITS = 0.045, (0.7, 2.5)
# The plain effect of a season is shrunk as if this many more years had shown none.
_SEASON_PRIOR_YEARS = 20
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Predictors:
    values: Floats
    """Shape (steps, predictors, times), in the order of `PREDICTORS`."""
    volatility: Floats
    """The mean absolute change of a period. Shape (times,)."""


def predictors_of(
    values: Floats,
    seasons: Ints,
    per_year: int,
    *,
    is_log: bool = True,
    autocorrelation: float = AVERAGES_AUTOCORRELATION,
) -> Predictors:
    """The first value has no change and no volatility, so times start at the second.

    `seasons` has the month or quarter of the year, from 0, of each value and of each
    step to come. `autocorrelation` is what its changes are expected to have.
    """
    changes = np.diff(values)
    sizes = np.abs(changes)
    floor = _VOLATILITY_FLOOR * weighted_volatility(sizes, np.inf) + _TINY * sizes.max()
    volatility = np.maximum(weighted_volatility(sizes, _RECENT * per_year), floor)
    lasting = np.maximum(weighted_volatility(sizes, _LASTING * per_year), floor)
    quarter = max(1, per_year // 4)

    def scaled(moves: Floats, periods: float) -> Floats:
        return np.asarray(np.clip(moves / (volatility * np.sqrt(periods)), -_CAP, _CAP))

    last = scaled(changes, 1)
    year_gap = scaled(_gap(values, per_year), per_year / 2)
    long_gap = _gap(values, 3 * per_year)
    scaled_long_gap = scaled(long_gap, 1.8 * per_year)
    persistence = _excess_growth(values, 1, max(2, quarter), per_year)
    reversion = np.maximum(-_excess_growth(values, quarter, per_year, per_year), 0)
    stickiness = weighted_volatility(1.0 * (changes == 0), _STICKINESS * per_year)
    # These two are measured in percent, which means nothing for a price near zero.
    wildness = is_log * _wildness(lasting, per_year)
    gap_size = is_log * np.minimum(np.abs(long_gap), 1)
    moves = np.array(
        [
            last,
            last * _excess_autocorrelation(last, per_year, autocorrelation),
            scaled(_change(values, 2 * per_year), 3 * per_year),
            year_gap,
            year_gap * persistence,
            year_gap * reversion,
            scaled_long_gap,
            scaled_long_gap * stickiness,
            scaled_long_gap * wildness,
            scaled_long_gap * gap_size,
        ]
    )
    effects = _seasonal_effects(last, seasons[1:], per_year)
    moves = np.broadcast_to(moves, (len(effects), *moves.shape))
    return Predictors(np.concatenate([moves, effects], axis=1), volatility)


def _change(values: Floats, periods: int) -> Floats:
    times = np.arange(1, len(values))
    return np.asarray(values[1:] - values[np.maximum(times - periods, 0)])


def _gap(values: Floats, periods: int) -> Floats:
    """Each value less the mean of the `periods` values up to it."""
    centred = values - values[0]
    totals = np.concatenate([[0], np.cumsum(centred)])
    ends = np.arange(2, len(values) + 1)
    starts = np.maximum(ends - periods, 0)
    return np.asarray(centred[1:] - (totals[ends] - totals[starts]) / (ends - starts))


def _fading_sums(terms: Floats, half_life: float) -> Floats:
    """Running sums along the last axis, in which old terms count for less."""
    weights = np.exp2(np.arange(terms.shape[-1]) / half_life)
    return np.asarray(np.cumsum(terms * weights, axis=-1) / weights)


def _excess_autocorrelation(changes: Floats, per_year: int, expected: float) -> Floats:
    """The series' own lag-1 autocorrelation less that of averages, in fifths."""
    products = np.concatenate([[0], changes[1:] * changes[:-1]])
    together, squares = _fading_sums(
        np.array([products, changes**2]), _TRAITS * per_year
    )
    prior = 1.5 * _PRIOR_YEARS * per_year  # A scaled change's square is about 1.5.
    own = (together + expected * prior) / (squares + prior)
    return np.asarray(5 * (own - AVERAGES_AUTOCORRELATION))


def _excess_growth(values: Floats, short: int, long: int, per_year: int) -> Floats:
    """How large the changes over `long` periods are, beside those over `short`.

    It is positive if moves carry on more than a typical commodity's, and negative if
    they are more often reversed.
    """
    is_known = np.arange(1, len(values)) >= long
    sizes = [is_known * np.abs(_change(values, span)) for span in (long, short)]
    over_long, over_short, count = _fading_sums(
        np.array([*sizes, is_known]), _TRAITS * per_year
    )
    typical = over_short * (long / short) ** _TYPICAL_GROWTH
    ratio = np.divide(over_long, typical, np.ones_like(count), where=typical > 0)
    trust = count / (count + _PRIOR_YEARS * per_year)
    return np.asarray(4 * trust * np.log(np.clip(ratio, 1 / _CAP, _CAP)))


def _wildness(volatility: Floats, per_year: int) -> Floats:
    typical = _MONTHLY_VOLATILITY * np.sqrt(12 / per_year)
    return np.asarray(np.log(np.clip(volatility / typical, *_VOLATILITY_LIMITS)))


def _seasonal_effects(changes: Floats, seasons: Ints, per_year: int) -> Floats:
    """The change that the season brings over each number of steps, ÷ √steps.

    Shape (steps, 2, times). The first is shrunk alike on all series. The second is
    shrunk by the share of the seasons' differences that is not noise, so that a strong
    season counts in full and a weak one not at all.
    """
    times = np.arange(len(changes))
    steps = np.arange(1, len(seasons) - len(changes) + 1)[:, None]
    half_life = _TRAITS * per_year
    is_season = (seasons[times] == np.arange(per_year)[:, None]).astype(float)
    counts = _fading_sums(is_season, half_life)  # Shape (seasons, times).
    totals = _fading_sums(is_season * changes, half_life)
    totals -= counts * totals.sum(axis=0) / counts.sum(axis=0)
    means = totals / np.maximum(counts, _TINY)

    is_seen = counts > 0
    seen = is_seen.sum(axis=0)
    variance = _fading_sums(changes**2, half_life) / counts.sum(axis=0)
    squared_weights = _fading_sums(is_season, half_life / 2)
    noise = variance * (squared_weights / np.maximum(counts, _TINY) ** 2).sum(axis=0)
    spread = (means**2).sum(axis=0) * seen / np.maximum(seen - 1, 1)
    strength = np.maximum(1 - noise / (spread + _TINY), 0) * (times >= 2 * per_year)

    effects = np.array([totals / (counts + _SEASON_PRIOR_YEARS), means * strength])
    effects -= is_seen * effects.sum(axis=1, keepdims=True) / seen
    coming = np.cumsum(effects[:, seasons[times + steps], times], axis=1)
    return np.asarray((3 * coming / np.sqrt(steps)).swapaxes(0, 1))
