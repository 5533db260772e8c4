"""The size of error that drift is measured from. Each selection renews it."""

from collections.abc import Sequence

import numpy as np

from service.forecasting.drift.detectors import ERROR_CAP
from service.forecasting.state import BEFORE_ANY_PRICE, DriftBaseline, Flag
from service.series.arrays import Floats
from service.series.timeline import Timeline

# The usual error is the larger of a recent and a long mean of the price's moves. With
# the recent one alone, a quiet spell would make ordinary errors look like drift.
_RECENT_MOVES, _LONG_MOVES = 48, 120
# A sticky price has few moves, so they are looked for in this many periods.
_PERIODS_SEARCHED = 4 * _LONG_MOVES
# With fewer moves than this, there is no usual error to drift from.
_FEWEST_MOVES = 8
# The error of an episode is the mean of this many of the latest moves.
_EPISODE_MOVES = 4
# After this many periods the usual error has taken an episode in.
_EPISODE_PERIODS = _RECENT_MOVES // 2
# Errors are shares of the price if this many of the latest prices are positive.
_POSITIVE_RUN = 100


def renewed_baseline(
    timeline: Timeline,
    origin: int,
    last: DriftBaseline | None,
    answered: Sequence[Flag],
) -> DriftBaseline:
    """The baseline of a selection at `origin` that answers these flags."""
    start = max(timeline.history_start(origin), origin - _PERIODS_SEARCHED)
    prices = timeline.values[start : origin + 1]
    sizes = price_sizes(timeline, origin, before=prices[:-1], after=prices[1:])
    moves = np.abs(np.diff(prices)) / sizes
    days = timeline.periods[start : origin + 1]
    moves[timeline.crosses_off_season(days[:-1], days[1:], known_at=origin)] = 0
    moves = moves[moves > 0]
    if len(moves) < _FEWEST_MOVES:
        return DriftBaseline(BEFORE_ANY_PRICE, usual_error=0.0)

    # Moves are capped, or one typo or crash would hide drift for years.
    largest = 2 * ERROR_CAP * np.quantile(moves[-_LONG_MOVES:], 0.7)
    capped = np.minimum(moves, largest)
    usual = float(max(capped[-_RECENT_MOVES:].mean(), capped[-_LONG_MOVES:].mean()))
    if any(flag.detector == "error" for flag in answered):
        episode = float(moves[-_EPISODE_MOVES:].mean())
        return DriftBaseline(timeline.periods[origin], usual, episode)
    if last is None:
        return DriftBaseline(BEFORE_ANY_PRICE, usual)
    if origin - timeline.first_origin_from(last.since) >= _EPISODE_PERIODS:
        return DriftBaseline(last.since, usual)
    return DriftBaseline(last.since, usual, last.episode_error)


def price_sizes(
    timeline: Timeline, origin: int, before: Floats, after: Floats
) -> Floats:
    """What a move from `before` to `after` is divided by, so inflation is not drift.

    That is their geometric mean, which makes a halving as large as a doubling. Where
    prices are not positive, it is the mean absolute price instead.
    """
    recent = timeline.values[max(0, origin + 1 - _POSITIVE_RUN) : origin + 1]
    typical = float(np.abs(recent).mean()) or 1.0
    if recent.min() <= 0:
        return np.full(len(before), typical)
    geometric_means = np.sqrt(np.abs(before)) * np.sqrt(np.abs(after))
    return np.where((before > 0) & (after > 0), geometric_means, typical)
