"""Tells data errors from real price moves and ordinary revisions.

The errors are a change of unit, a slipped decimal point and a date in the future.
"""

from dataclasses import dataclass

import numpy as np

from service.series.arrays import Bools, Days, Floats
from service.series.timeline import LONGEST_GAP
from service.series.timing import is_future
from service.sources.observations import Observations

# The smallest suspicious jump. Real prices have quadrupled in a day (gas in a cold
# snap), while a slipped decimal point is a factor of ten.
_JUMP = 6.0
# In a series that often jumps, such as a power price or a spread, a suspicious jump is
# this many times its usual large one, in logs.
_UNUSUAL = 2.5
# A series needs this many past jumps to count as one that often jumps. Fewer may be
# entry errors, each of which makes two jumps.
_FEWEST_USUAL_JUMPS = 5
# Across a long gap, a price may really have moved this many times further.
_ACROSS_A_GAP = 10.0
# Real revisions are small and scattered. The two closest units, the tonne and the short
# ton, differ by a tenth.
_RESCALING = 1.05
_RESCALED_SHARE = 0.8
FEWEST_RESCALED = 3
# If half the stored prices change by this factor, the data are of another series, or
# partly in another unit.
_REWRITING = 1.5
# If the unit's name has changed too, a much smaller jump is suspicious.
_JUMP_WITH_NEW_UNIT = 1.08
_LARGEST_EXPONENT = 700  # exp overflows a float just above it


@dataclass(frozen=True)
class Suspicion:
    period: np.datetime64
    factor: float
    """How many times larger or smaller than expected."""
    limit: float
    reason: str


def suspect(
    periods: Days, values: Floats, unit: str | None, new: Observations
) -> Suspicion | None:
    """Checks `new` against a series' stored periods, values and unit."""
    places = np.searchsorted(periods, new.periods)
    is_shared = places != np.searchsorted(periods, new.periods, "right")
    shared = new.periods[is_shared]
    revisions = log_ratios(new.values[is_shared], values[places[is_shared]])
    return (
        _rescaled(shared, revisions)
        or _rewritten(shared, revisions)
        or _jump(periods, values, new)
        or _new_unit(periods, values, unit=unit, new=new, revisions=revisions)
    )


def has_no_jump(values: Floats) -> bool:
    """True if no move from one to the next could be suspicious, in any series."""
    return bool((_moves(values) < np.log(_JUMP)).all())


def merged_with(periods: Days, others: Days) -> Days:
    """Like `np.union1d` for sorted, unique periods. That is slow on dates."""
    is_new = np.searchsorted(periods, others) == np.searchsorted(
        periods, others, "right"
    )
    numbers = np.concatenate([periods, others[is_new]]).view(np.int64)
    return np.sort(numbers, kind="stable").view("datetime64[D]")


def _rescaled(shared: Days, revisions: Floats) -> Suspicion | None:
    """Most stored prices change by one factor. `revisions` are log ratios."""
    alike = scaled_alike(revisions)
    if len(shared) < FEWEST_RESCALED or not alike.any():
        return None
    typical = float(np.median(revisions))
    reason = (
        f"{alike.sum()} of the {len(shared)} prices already stored come at about "
        f"{np.exp(typical):.4g} times their value, as after a change of unit"
    )
    return Suspicion(
        shared[alike][0], factor=_factor(abs(typical)), limit=_RESCALING, reason=reason
    )


def scaled_alike(revisions: Floats) -> Bools:
    """Which of these log ratios are near their median, if most are and it is not 0."""
    typical = float(np.median(revisions)) if revisions.size else 0.0
    alike = np.abs(revisions - typical) < abs(typical) / 2
    is_scaled = abs(typical) >= np.log(_RESCALING) and alike.mean() >= _RESCALED_SHARE
    return np.asarray(alike & is_scaled)


def names_differ(unit: str | None, other: str | None) -> bool:
    """Whether two units are both known, and not the same. EUR may be EUR/MWh."""
    if not unit or not other or other.startswith(f"{unit}/"):
        return False
    return unit.casefold().split() != other.casefold().split()


def _rewritten(shared: Days, revisions: Floats) -> Suspicion | None:
    """At least half the stored prices change greatly, by whatever factors."""
    far = np.abs(revisions) >= np.log(_REWRITING)
    if far.sum() < max(2, len(shared) / 2):
        return None
    reason = (
        f"{far.sum()} of the {len(shared)} prices already stored change by half or more"
    )
    factor = _factor(np.median(np.abs(revisions[far])))
    return Suspicion(shared[far][0], factor=factor, limit=_REWRITING, reason=reason)


def _jump_limit(values: Floats) -> float:
    """The smallest suspicious move for a series with these prices, in logs."""
    moves = np.sort(_moves(values))
    usual = 0.0
    if len(moves) >= _FEWEST_USUAL_JUMPS:
        usual = float(moves[-max(_FEWEST_USUAL_JUMPS, len(moves) // 100)])
    return max(float(np.log(_JUMP)), _UNUSUAL * usual)


def _jump(periods: Days, values: Floats, new: Observations) -> Suspicion | None:
    """The new prices create a jump between two neighbouring periods."""
    merged_periods = merged_with(periods, new.periods)
    old = np.full(len(merged_periods), np.nan)
    old[np.searchsorted(merged_periods, periods)] = values
    merged = old.copy()
    merged[np.searchsorted(merged_periods, new.periods)] = new.values
    touched = merged != old
    moves = _moves(merged)
    # Only a move that has at least doubled counts, so correcting a slipped point
    # passes.
    is_new = (touched[1:] | touched[:-1]) & (moves > _moves(old) + np.log(2))
    steps = np.diff(new.frequency.number(merged_periods))
    crosses_a_gap = steps > LONGEST_GAP[new.frequency] + 1
    limit = _jump_limit(values)
    is_large = moves >= limit + crosses_a_gap * np.log(_ACROSS_A_GAP)
    jumps = np.flatnonzero(is_new & is_large)
    if not jumps.size:
        return None
    at = int(jumps[0])
    reason = (
        f"the price goes from {merged[at]:g} on {merged_periods[at]} to "
        f"{merged[at + 1]:g} on {merged_periods[at + 1]}, as after a slipped decimal "
        "point or a change of unit"
    )
    return Suspicion(
        period=merged_periods[at + touched[at + 1]],
        factor=_factor(moves[at]),
        limit=_factor(limit),
        reason=reason,
    )


def _new_unit(
    periods: Days,
    values: Floats,
    unit: str | None,
    new: Observations,
    revisions: Floats,
) -> Suspicion | None:
    """The unit has another name, and the prices have changed with it."""
    if not names_differ(unit, new.unit):
        return None
    changes = revisions
    if not changes.size:
        nearest = np.searchsorted(periods, new.periods[:1]).clip(max=len(values) - 1)
        changes = log_ratios(new.values[:1], values[nearest])
    step = abs(float(np.median(changes)))
    if step < np.log(_JUMP_WITH_NEW_UNIT):
        return None
    reason = (
        f"its unit is now {new.unit}, not {unit}, and its prices differ accordingly"
    )
    return Suspicion(
        new.periods[0], factor=_factor(step), limit=_JUMP_WITH_NEW_UNIT, reason=reason
    )


def from_the_future(new: Observations, today: np.datetime64) -> Suspicion | None:
    """Finds prices for periods that have not begun: forecasts, or a mistyped year.

    They would otherwise become the origin of every forecast.
    """
    future = new.periods[is_future(new.frequency, new.periods, today)]
    if not future.size:
        return None
    reason = f"a price is dated {future[0]}, in the future"
    if len(future) > 1:
        reason = (
            f"{len(future)} prices are dated {future[0]} to {future[-1]}, in the future"
        )
    days_ahead = float((future[-1] - today).astype(np.int64))
    return Suspicion(future[0], factor=days_ahead, limit=0.0, reason=reason)


def _moves(values: Floats) -> Floats:
    """The size of each move from one price to the next, in logs."""
    return np.abs(log_ratios(values[1:], values[:-1]))


def log_ratios(after: Floats, before: Floats) -> Floats:
    """log(after / before), or 0 unless both have the same sign.

    No change of unit takes a price to zero or changes its sign.
    """
    comparable = np.sign(after) * np.sign(before) > 0
    after, before = np.abs(after[comparable]), np.abs(before[comparable])
    ratios = np.zeros(len(comparable))
    ratios[comparable] = np.log(after) - np.log(before)
    return ratios


def _factor(log_ratio: float) -> float:
    return float(np.exp(min(log_ratio, _LARGEST_EXPONENT)))
