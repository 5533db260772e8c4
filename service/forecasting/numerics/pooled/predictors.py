"""The predictors of a price's coming change, at every time of its history.

Each uses only the values up to its own time. Moves are divided by the volatility of
their time, so that one set of coefficients serves calm and wild series alike. Some
predictors are a move × a trait of the series, such as how volatile it is. Those let
the same coefficients carry on one series' trend and reverse another's spike.
"""

from dataclasses import dataclass

import numpy as np

from service.forecasting.numerics.compilation import compiled
from service.forecasting.numerics.volatility import fading_means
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
    return Predictors(*_predictors(values, seasons, per_year, is_log, autocorrelation))


def _capped(size: float) -> float:
    return min(max(size, -_CAP), _CAP)


def _volatilities(changes: Floats, half_life: float) -> Floats:
    sizes = np.abs(changes)
    found, long_run = fading_means(sizes, half_life, 1), fading_means(sizes, np.inf, 1)
    least = _TINY * max(sizes)
    for time in range(len(found)):
        found[time] = max(found[time], _VOLATILITY_FLOOR * long_run[time] + least)
    return found


def _gaps(values: Floats, periods: int) -> Floats:
    """Each value but the first, less the mean of the `periods` values up to it."""
    gaps, total = np.empty(len(values) - 1), 0.0
    for now in range(1, len(values)):
        total += values[now] - values[max(0, now - periods)]
        gaps[now - 1] = values[now] - values[0] - total / min(now + 1, periods)
    return gaps


def _excess_autocorrelation(changes: Floats, per_year: int, expected: float) -> Floats:
    """The series' own lag-1 autocorrelation less that of averages, in fifths."""
    excess, kept = np.empty(len(changes)), 0.5 ** (1 / (_TRAITS * per_year))
    prior = 1.5 * _PRIOR_YEARS * per_year  # A scaled change's square is about 1.5.
    together = squares = before = 0.0
    for time, change in enumerate(changes):
        together, squares = (
            kept * together + change * before,
            kept * squares + change**2,
        )
        own = (together + expected * prior) / (squares + prior)
        excess[time], before = 5 * (own - AVERAGES_AUTOCORRELATION), change
    return excess


def _excess_growth(values: Floats, short: int, long: int, per_year: int) -> Floats:
    """How large the changes over `long` periods are, beside those over `short`.

    It is positive if moves carry on more than a typical commodity's, and negative if
    they are more often reversed.
    """
    excess, kept = np.zeros(len(values) - 1), 0.5 ** (1 / (_TRAITS * per_year))
    typical = (long / short) ** _TYPICAL_GROWTH
    over_long = over_short = count = 0.0
    for now in range(long, len(values)):
        over_long = kept * over_long + abs(values[now] - values[now - long])
        over_short = kept * over_short + abs(values[now] - values[now - short])
        count = kept * count + 1
        if over_short > 0:
            ratio = min(max(over_long / (over_short * typical), 1 / _CAP), _CAP)
            trust = count / (count + _PRIOR_YEARS * per_year)
            excess[now - 1] = 4 * trust * np.log(ratio)
    return excess


def _seasonal_effects(
    changes: Floats, seasons: Ints, per_year: int, into: Floats
) -> None:
    """The change that the season brings over each number of steps, ÷ √steps.

    `into` has shape (steps, 2, times). The first is shrunk alike on all series. The
    second is shrunk by the share of the seasons' differences that is not noise, so that
    a strong season counts in full and a weak one not at all.
    """
    kept = 0.5 ** (1 / (_TRAITS * per_year))
    counts, totals = np.zeros(per_year), np.zeros(per_year)
    squared_weights, effects = np.zeros(per_year), np.zeros((2, per_year))
    scales = 3 / np.sqrt(np.arange(1, len(into) + 1))
    count = total = squares = 0.0
    for time, change in enumerate(changes):
        count, total = kept * count + 1, kept * total + change
        squares = kept * squares + change**2
        seen, noise, spread, plain_sum, mean_sum = 0, 0.0, 0.0, 0.0, 0.0
        for season in range(per_year):
            is_now = season == seasons[time]
            counts[season] = kept * counts[season] + is_now
            totals[season] = kept * totals[season] + is_now * change
            squared_weights[season] = kept**2 * squared_weights[season] + is_now
            excess = totals[season] - counts[season] * total / count
            inverse = 1 / max(counts[season], _TINY)
            effects[0, season] = excess / (counts[season] + _SEASON_PRIOR_YEARS)
            effects[1, season] = excess * inverse
            seen += counts[season] > 0
            noise += squared_weights[season] * inverse**2
            spread += effects[1, season] ** 2
            plain_sum, mean_sum = (
                plain_sum + effects[0, season],
                mean_sum + effects[1, season],
            )
        spread *= seen / max(seen - 1, 1)
        strength = max(1 - squares / count * noise / (spread + _TINY), 0)
        strength *= time >= 2 * per_year
        plain_mean, own_mean, plain, own = plain_sum / seen, mean_sum / seen, 0.0, 0.0
        for row in range(len(into)):
            season = seasons[time + row + 1]
            if counts[season] > 0:
                plain += effects[0, season] - plain_mean
                own += effects[1, season] - own_mean
            into[row, 0, time] = scales[row] * plain
            into[row, 1, time] = scales[row] * own * strength


@compiled(
    "Tuple((float64[:, :, ::1], float64[::1]))"
    "(float64[:], int64[:], int64, boolean, float64)",
    helpers=[
        fading_means,
        _capped,
        _volatilities,
        _gaps,
        _excess_autocorrelation,
        _excess_growth,
        _seasonal_effects,
    ],
)
def _predictors(
    values: Floats, seasons: Ints, per_year: int, is_log: bool, autocorrelation: float
) -> tuple[Floats, Floats]:
    times, quarter = len(values) - 1, max(1, per_year // 4)
    changes, last, is_still = np.empty(times), np.empty(times), np.empty(times)
    for time in range(times):
        changes[time] = values[time + 1] - values[time]
        is_still[time] = changes[time] == 0
    volatility = _volatilities(changes, _RECENT * per_year)
    lasting = _volatilities(changes, _LASTING * per_year)
    for time in range(times):
        last[time] = _capped(changes[time] / volatility[time])
    year_gaps, long_gaps = _gaps(values, per_year), _gaps(values, 3 * per_year)
    momentum = _excess_autocorrelation(last, per_year, autocorrelation)
    persistence = _excess_growth(values, 1, max(2, quarter), per_year)
    yearly_growth = _excess_growth(values, quarter, per_year, per_year)
    stickiness = fading_means(is_still, _STICKINESS * per_year, 1)
    typical = _MONTHLY_VOLATILITY * np.sqrt(12 / per_year)
    calmest, wildest = _VOLATILITY_LIMITS

    found = np.empty((len(seasons) - len(values), len(PREDICTORS), times))
    for time in range(times):
        unit = volatility[time] * np.sqrt(per_year)
        two_years = values[time + 1] - values[max(0, time + 1 - 2 * per_year)]
        year_gap = _capped(year_gaps[time] / (unit * np.sqrt(0.5)))
        long_gap = _capped(long_gaps[time] / (unit * np.sqrt(1.8)))
        # These two are measured in percent, which means nothing for a price near zero.
        wildness = is_log * np.log(min(max(lasting[time] / typical, calmest), wildest))
        gap_size = is_log * min(abs(long_gaps[time]), 1)
        moves = (
            last[time],
            last[time] * momentum[time],
            _capped(two_years / (unit * np.sqrt(3))),
            year_gap,
            year_gap * persistence[time],
            year_gap * max(-yearly_growth[time], 0),
            long_gap,
            long_gap * stickiness[time],
            long_gap * wildness,
            long_gap * gap_size,
        )
        for place, move in enumerate(moves):
            found[0, place, time] = move
    for row in range(1, len(found)):  # Only the seasons differ from step to step.
        for place in range(len(PREDICTORS) - 2):
            for time in range(times):
                found[row, place, time] = found[0, place, time]
    _seasonal_effects(last, seasons[1:], per_year, found[:, -2:])
    return found, volatility
