"""A model's recent errors, in the form that the detectors read."""

from dataclasses import dataclass, replace

import numpy as np

from service.forecasting.evidence import expected_ratio
from service.forecasting.issued import Issued
from service.forecasting.models.spec import NAIVE, PUBLISHED
from service.forecasting.numerics.compilation import compiled
from service.forecasting.state import LOWER_80, UPPER_80, DriftBaseline, Selection
from service.series.arrays import Bools, Days, Floats, Ints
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
    model: str, timeline: Timeline, origin: int, issued: Issued, selection: Selection
) -> Errors:
    """The errors whose prices are known at `origin`."""
    recent = issued[-WATCHED_ORIGINS:].by(model)
    origins, periods = recent.origins, recent.periods[:, 0]
    figures, naive = recent.figures_of(model), recent.figures_of(NAIVE)[:, 0, 0]
    actuals = timeline.prices_at(periods, known_at=origin)
    sizes = price_sizes(timeline, origin, before=naive, after=actuals)
    outside, share_outside = _misses(
        recent.periods.view(np.int64),
        figures[:, 1:, :WATCHED_STEPS],
        actuals,
    )
    errors = Errors(
        model=model,
        periods=periods,
        origins=origins,
        own=(actuals - figures[:, 0, 0]) / sizes,
        naive=(actuals - naive) / sizes,
        outside=outside,
        share_outside=share_outside * (model == PUBLISHED),
        baseline=selection.baseline,
        selected=selection.origin,
        expected_ratio=float(expected_ratio(selection.choices[model].evidence)[0]),
    )
    # The move across an off-season is larger than any step's, and is no drift.
    is_across = timeline.crosses_off_season(origins, periods, known_at=origin)
    return errors.where(~np.isnan(actuals) & ~is_across)


@compiled(
    "Tuple((boolean[:, ::1], float64[:, ::1]))(int64[:, :], float64[:, :, :], float64[:])"
)
def _misses(periods: Ints, bounds: Floats, prices: Floats) -> tuple[Bools, Floats]:
    """`Errors.outside` and `Errors.share_outside`, for each origin's next price.

    `periods` has shape (origins, steps), and `bounds` (origins, 4, steps).
    """
    count, _, steps = bounds.shape
    outside, shares = np.zeros((2, count), np.bool_), np.zeros((2, count))
    for own, price in enumerate(prices):
        period, ranges = periods[own, 0], 0
        for row in range(count):
            step = 0
            while step < steps and periods[row, step] < period:
                step += 1
            if step == steps or periods[row, step] != period:
                continue
            ranges += 1
            for level in range(2):
                lower = bounds[row, LOWER_80 + 2 * level, step]
                upper = bounds[row, UPPER_80 + 2 * level, step]
                is_outside = price < lower or price > upper
                shares[level, own] += is_outside
                outside[level, own] |= is_outside and row == own
        for level in range(2):
            shares[level, own] /= ranges
    return outside, shares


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
