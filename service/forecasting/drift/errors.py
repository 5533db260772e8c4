"""A model's recent errors, in the form that the detectors read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from service.forecasting.evidence import expected_ratio
from service.forecasting.models.spec import NAIVE, PUBLISHED
from service.forecasting.state import (
    LOWER_80,
    UPPER_80,
    DriftBaseline,
    IssuedForecast,
    Selection,
)
from service.series.arrays import Bools, Days, Floats
from service.series.timeline import Timeline

WATCHED_ORIGINS = 48
# Ranges are watched this many steps ahead at most. The further they reach, the more
# they overlap, so a fixed number lets one threshold serve every frequency.
WATCHED_STEPS = 12
# Errors are shares of the price if this many of the latest prices are positive.
_POSITIVE_RUN = 100


@dataclass(frozen=True, eq=False)
class Errors:
    """A model's errors, with an entry per period, oldest first."""

    model: str
    periods: Days
    origins: Days
    own: Floats
    """One step ahead, as shares of the price."""
    naive: Floats
    outside: Bools
    """Shape (2, periods): whether the price left the one-step 80% and 95% ranges."""
    share_outside: Floats
    """Shape (2, periods): the same share of the ranges at all steps for that price.

    It is zero but for `published`.
    """
    baseline: DriftBaseline
    selected: np.datetime64
    """The origin of the selection that set `baseline`."""
    expected_ratio: float
    """The model's expected error ÷ naive's."""

    def where(self, keep: Bools | slice) -> "Errors":
        if not isinstance(keep, slice) and np.count_nonzero(keep) == len(keep):
            return self
        return replace(
            self,
            periods=self.periods[keep],
            origins=self.origins[keep],
            own=self.own[keep],
            naive=self.naive[keep],
            outside=self.outside[:, keep],
            share_outside=self.share_outside[:, keep],
        )

    def without_last(self, count: int) -> "Errors":
        return self.where(slice(len(self.own) - count))

    def latest_moves(self, count: int) -> tuple[Floats, Floats]:
        """`own` and `naive`, but not where the price stood still, which shows nothing."""
        moves = self.naive.nonzero()[0][-count:]
        return self.own[moves], self.naive[moves]


def recent_errors(
    model: str,
    timeline: Timeline,
    origin: int,
    issued: Sequence[IssuedForecast],
    selection: Selection,
) -> Errors:
    """The errors whose prices are known at `origin`."""
    recent = [issue for issue in issued[-WATCHED_ORIGINS:] if model in issue.values]
    origins = np.array([issue.origin for issue in recent], dtype="datetime64[D]")
    periods = np.array([issue.periods[0] for issue in recent], dtype="datetime64[D]")
    forecasts = np.array([issue.values[model][0] for issue in recent])
    naive = np.array([issue.values[NAIVE][0] for issue in recent])
    bounds = np.array([issue.next_bounds[model] for issue in recent]).reshape(-1, 4).T
    actuals = timeline.prices_at(periods, known_at=origin)
    sizes = price_sizes(timeline, origin, before=naive, after=actuals)
    share_outside = np.zeros((2, len(recent)))
    if model == PUBLISHED and recent:
        share_outside = _share_outside(recent, periods, actuals)
    errors = Errors(
        model=model,
        periods=periods,
        origins=origins,
        own=(actuals - forecasts) / sizes,
        naive=(actuals - naive) / sizes,
        outside=_is_outside(actuals, bounds),
        share_outside=share_outside,
        baseline=selection.baseline,
        selected=selection.origin,
        expected_ratio=float(expected_ratio(selection.choices[model].evidence)[0]),
    )
    # The move across an off-season is larger than any step's, and is no drift.
    is_across = timeline.crosses_off_season(origins, periods, known_at=origin)
    return errors.where(~np.isnan(actuals) & ~is_across)


def _is_outside(prices: Floats, bounds: Floats) -> Bools:
    """`bounds` has the four rows of a `Forecast`. The result has one per level."""
    lower, upper = bounds[LOWER_80::2], bounds[UPPER_80::2]
    return (prices < lower) | (prices > upper)


def _share_outside(
    issued: Sequence[IssuedForecast], periods: Days, prices: Floats
) -> Floats:
    """For each of `periods`, the share of its published ranges that missed."""
    targets = np.concatenate([one.periods[:WATCHED_STEPS] for one in issued])
    bounds = np.concatenate(
        [one.published_bounds[:, :WATCHED_STEPS] for one in issued], axis=1
    )
    # Two origins may share their next period. Its first place stands for both.
    ordered = np.sort(periods)
    own_places, price_of = ordered.searchsorted(periods), np.empty(len(periods))
    price_of[own_places] = prices
    places = np.minimum(ordered.searchsorted(targets), len(ordered) - 1)
    is_wanted = ordered[places] == targets
    places = places[is_wanted]
    missed = _is_outside(price_of[places], bounds.compress(is_wanted, axis=1))
    misses = np.array([np.bincount(places, one)[own_places] for one in missed])
    return np.asarray(misses / np.bincount(places)[own_places])


def price_sizes(
    timeline: Timeline, origin: int, before: Floats, after: Floats
) -> Floats:
    """What a move from `before` to `after` is divided by, so inflation is not drift.

    That is their geometric mean, which makes a halving as large as a doubling. Where
    prices are not positive, it is the mean absolute price instead.
    """
    recent = timeline.values[max(0, origin + 1 - _POSITIVE_RUN) : origin + 1]
    typical = float(np.abs(recent).sum()) / len(recent) or 1.0
    if recent.min() <= 0:
        return np.full(len(before), typical)
    geometric_means = np.sqrt(np.abs(before)) * np.sqrt(np.abs(after))
    return np.where((before > 0) & (after > 0), geometric_means, typical)
