"""Tells a price that is far out of line with its neighbours from an ordinary move."""

from dataclasses import dataclass

import numpy as np

from service.series.arrays import Bools, Days, Floats, Ints

# A difference is large if it is this many typical moves, and at least 15%.
_TYPICAL_MOVES, _SMALLEST = 6.0, 0.15
# A large difference is a gross error from 30%: publishers do revise by 20%. However
# much a series moves, to be wrong by a factor of two is gross.
_SMALLEST_GROSS, _ALWAYS_GROSS = float(np.log(1.3)), float(np.log(2))
# Real history has spikes. An old price surprises only if it is this much further out
# than a new one need be, and by a factor of 1.8.
_OLD_SPIKE, _SMALLEST_OLD_SPIKE = 1.5, float(np.log(1.8))
# The typical move is the mean of this many moves on either side. The largest twentieth
# are left out, since the errors themselves are among them.
_NEARBY_MOVES, _TRIMMED = 60, 0.05
# With fewer moves than this, the typical one is that of commodities at large.
_FEWEST_MOVES, _PRIOR_MOVE = 8, 0.06
# A price is compared with the median of this many others on each side.
_NEIGHBOURS = 3
# Differences are of logarithms if this share of the nearby prices is positive.
_MOSTLY_POSITIVE = 0.9
# There, a zero or a negative price is this far from any other: a factor of 20,000.
_LARGEST_DISTANCE = 10.0
_TINY = np.finfo(float).tiny


@dataclass(frozen=True)
class Surprise:
    period: np.datetime64
    value: float
    usual: float
    """The level of the prices just before it."""


class Ruler:
    """Measures differences at some places of a series, against its moves there."""

    def __init__(self, values: Floats, places: Ints) -> None:
        width = min(len(values), 2 * _NEARBY_MOVES + 1)
        starts = np.minimum(np.maximum(places - _NEARBY_MOVES, 0), len(values) - width)
        nearby = values[starts[:, None] + np.arange(width)]
        self._is_log = (nearby > 0).sum(axis=1) / width >= _MOSTLY_POSITIVE
        self._sizes: Floats | None = None
        """The usual prices. None if all differences are of logarithms."""
        if not self._is_log.all():
            self._sizes = np.maximum(np.median(np.abs(nearby), axis=1), _TINY)
        typical = np.full(len(places), _PRIOR_MOVE)
        if width > _FEWEST_MOVES:
            moves = np.sort(self.distance(nearby.T[:-1], nearby.T[1:]), axis=0)
            kept = moves[: -max(2, int(_TRIMMED * len(moves)))]
            typical = np.minimum(kept, _LARGEST_DISTANCE).sum(axis=0) / len(kept)
        self.large: Floats = np.maximum(_TYPICAL_MOVES * typical, _SMALLEST)

    def distance(self, one: Floats, other: Floats) -> Floats:
        """The size of the log ratio, or else of the difference ÷ the usual price."""
        with np.errstate(all="ignore"):
            ratio: Floats = np.abs(np.log(one / other))
            is_positive = np.minimum(one, other) > 0
            if not is_positive.all():
                ratio = np.where(is_positive, ratio, _LARGEST_DISTANCE * (one != other))
            if self._sizes is None:
                return ratio
            return np.where(self._is_log, ratio, np.abs(one - other) / self._sizes)

    def is_gross(self, one: Floats, other: Floats) -> Bools:
        limit = np.maximum(self.large, _SMALLEST_GROSS)
        limit = np.where(self._is_log, np.minimum(limit, _ALWAYS_GROSS), limit)
        return np.asarray(self.distance(one, other) >= limit)


def differ_much(one: Floats, other: Floats) -> Bools:
    """A quick first test: any smaller difference is ordinary. False for NaN."""
    sizes = np.maximum(np.abs(one), np.abs(other))
    return np.asarray(np.abs(one - other) > _SMALLEST / 2 * sizes)


def were_gross_errors(
    periods: Days,
    values: Floats,
    changed: Days,
    at: Days,
    wrong: Floats,
) -> Bools:
    """Whether the prices `wrong`, for the periods `at`, were gross errors.

    `periods` and `values` are the series as it is now, after a change to the periods
    `changed`. A gross error is far from the price that replaced it, and further than
    that is from its unchanged neighbours. If no price replaced it, it is far from them.
    """
    places = np.searchsorted(periods, at).clip(max=len(periods) - 1)
    ruler = Ruler(values, places)
    is_trusted = ~np.isin(periods, changed)
    if not is_trusted.any():
        return ruler.is_gross(wrong, values[places])
    after = np.searchsorted(periods[is_trusted], at)
    level = _medians(values[is_trusted], after - _NEIGHBOURS, 2 * _NEIGHBOURS)
    right = np.where(periods[places] == at, values[places], level)
    is_further = ruler.distance(wrong, level) > ruler.distance(right, level)
    return np.asarray(ruler.is_gross(wrong, right) & is_further)


def surprises(
    periods: Days, values: Floats, loaded: Days, revised: Days
) -> list[Surprise]:
    """The prices of `loaded` that are far from those before them, the newest first.

    A large move is a surprise among the last three prices, in a revision, and where the
    load joins the stored prices. Elsewhere it must be a spike that soon goes again.
    """
    places = np.searchsorted(periods, loaded)
    previous = values[np.where(places > 0, places - 1, min(1, len(values) - 1))]
    might_be = differ_much(values[places], previous)
    places, previous = places[might_be], previous[might_be]
    if not places.size:
        return []
    own, ruler = values[places], Ruler(values, places)
    after = _medians(values, places + 1, _NEIGHBOURS)
    before = _medians(values, places - _NEIGHBOURS, _NEIGHBOURS)
    before = np.where(places > 0, before, after)
    move = np.minimum(ruler.distance(own, previous), ruler.distance(own, before))
    is_news = (
        (places >= len(values) - _NEIGHBOURS)
        | np.isin(periods[places], revised)
        | ((places > 0) & ~np.isin(periods[places - 1], loaded))
    )
    spike = np.minimum(move, ruler.distance(own, after))
    is_spike = spike >= np.maximum(_OLD_SPIKE * ruler.large, _SMALLEST_OLD_SPIKE)
    found = np.flatnonzero(is_spike | (is_news & (move >= ruler.large)))[::-1]
    return [
        Surprise(periods[places[i]], float(own[i]), float(before[i])) for i in found
    ]


def _medians(values: Floats, starts: Ints, count: int) -> Floats:
    """The median of `count` values from each start, as far as there are any."""
    indices = starts[:, None] + np.arange(count)
    is_inside = (indices >= 0) & (indices < len(values))
    is_inside[~is_inside.any(axis=1)] = True
    picked = values[indices.clip(0, len(values) - 1)]
    return np.asarray(np.nanmedian(np.where(is_inside, picked, np.nan), axis=1))
