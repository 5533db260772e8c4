"""Tells a change of unit, a slipped decimal point or a mistyped year from a real move or an ordinary revision."""

from dataclasses import dataclass

import numpy as np

from service.series.arrays import Days, Floats
from service.series.timeline import LONGEST_GAP
from service.sources.observations import Observations

# Real prices have quadrupled in a day (gas in a cold snap), and a slipped point is a factor of ten.
_JUMP = 6.0
# A series that has often jumped, such as a power price or a spread, must jump this many times further in logs.
_UNUSUAL = 2.5
# Fewer past jumps than this are entry errors, each of which makes two, and not the series' habit.
_HABIT = 5
# Across a long gap, a price may really have moved this many times further.
_ACROSS_A_GAP = 10.0
# Revisions are small and scattered. The nearest units, the tonne and the short ton, differ by a tenth.
_RESCALING = 1.05
_RESCALED_SHARE = 0.8
_FEWEST_RESCALED = 3
# Half the stored prices moving this far, alike or not, is another series or a part in another unit.
_REWRITING = 1.5
# With a new unit named, a much smaller jump gives the change away.
_JUMP_WITH_NEW_UNIT = 1.08
_LARGEST_EXPONENT = 700  # exp overflows a float just above it


@dataclass(frozen=True)
class Suspicion:
    period: np.datetime64
    factor: float
    """How many times larger or smaller than expected."""
    limit: float
    reason: str
    rescaling: float | None = None
    """What the stored prices were all multiplied by, if that is what happened."""


def suspect(
    periods: Days, values: Floats, unit: str | None, new: Observations
) -> Suspicion | None:
    """What is implausible about `new` beside a series' stored periods, values and unit, if anything."""
    shared, in_old, in_new = np.intersect1d(
        periods, new.periods, assume_unique=True, return_indices=True
    )
    before, after = values[in_old], new.values[in_new]
    revised = _log_ratio(after, before)
    if len(shared) >= _FEWEST_RESCALED:
        typical = float(np.median(revised))
        alike = np.abs(revised - typical) < abs(typical) / 2
        if abs(typical) >= np.log(_RESCALING) and alike.mean() >= _RESCALED_SHARE:
            reason = (
                f"{alike.sum()} of the {len(shared)} prices already stored come at about "
                f"{np.exp(typical):.4g} times their value, as after a change of unit"
            )
            return Suspicion(
                shared[alike][0],
                _factor(abs(typical)),
                _RESCALING,
                reason,
                _factor(typical),
            )

    far = np.abs(revised) >= np.log(_REWRITING)
    if far.sum() >= max(2, len(shared) / 2):
        reason = f"{far.sum()} of the {len(shared)} prices already stored change by half or more"
        return Suspicion(
            shared[far][0], _factor(np.median(np.abs(revised[far]))), _REWRITING, reason
        )

    past_moves = np.sort(np.abs(_log_ratio(values[1:], values[:-1])))
    usual = (
        float(past_moves[-max(_HABIT, len(past_moves) // 100)])
        if len(past_moves) >= _HABIT
        else 0.0
    )
    limit = max(float(np.log(_JUMP)), _UNUSUAL * usual)
    merged_periods = np.union1d(periods, new.periods)
    old, merged = np.full((2, len(merged_periods)), np.nan)
    old[np.searchsorted(merged_periods, periods)] = merged[
        np.searchsorted(merged_periods, periods)
    ] = values
    merged[np.searchsorted(merged_periods, new.periods)] = new.values
    touched = merged != old
    moves = np.abs(_log_ratio(merged[1:], merged[:-1]))
    # A revision that removes a jump, such as the correction of a slipped point, makes none and so passes.
    is_news = (touched[1:] | touched[:-1]) & (
        moves > np.abs(_log_ratio(old[1:], old[:-1])) + np.log(2)
    )
    is_near = (
        np.diff(new.frequency.number(merged_periods)) <= LONGEST_GAP[new.frequency] + 1
    )
    if (
        jumps := np.flatnonzero(
            is_news & (moves >= limit + ~is_near * np.log(_ACROSS_A_GAP))
        )
    ).size:
        at = int(jumps[0])
        reason = (
            f"the price goes from {merged[at]:g} on {merged_periods[at]} to {merged[at + 1]:g} on "
            f"{merged_periods[at + 1]}, as after a slipped decimal point or a change of unit"
        )
        return Suspicion(
            merged_periods[at + touched[at + 1]],
            _factor(moves[at]),
            _factor(limit),
            reason,
        )

    if unit and new.unit and unit.casefold().split() != new.unit.casefold().split():
        nearest = values[
            np.searchsorted(periods, new.periods[:1]).clip(max=len(values) - 1)
        ]
        step = abs(
            float(
                np.median(
                    revised if len(shared) else _log_ratio(new.values[:1], nearest)
                )
            )
        )
        if step >= np.log(_JUMP_WITH_NEW_UNIT):
            reason = f"its unit is now {new.unit}, not {unit}, and its prices differ accordingly"
            return Suspicion(new.periods[0], _factor(step), _JUMP_WITH_NEW_UNIT, reason)
    return None


def misdated(
    new: Observations, last_stored: np.datetime64 | None, today: np.datetime64
) -> Suspicion | None:
    """A price in the future, far beyond the one before it. It would become the origin of every forecast."""
    periods = (
        new.periods
        if last_stored is None
        else np.append(last_stored, new.periods[new.periods > last_stored])
    )
    missing = np.diff(new.frequency.number(periods)) - 1
    limit = LONGEST_GAP[new.frequency]
    if not (stray := np.flatnonzero((missing > limit) & (periods[1:] > today))).size:
        return None
    before, period = periods[stray[0] : stray[0] + 2]
    reason = f"a price is dated {period}, in the future and long after that of {before}"
    return Suspicion(period, float(missing[stray[0]]), limit, reason)


def _log_ratio(after: Floats, before: Floats) -> Floats:
    """Zero where the two are not of one sign: no change of unit takes a price to zero or below."""
    comparable = np.sign(after) * np.sign(before) > 0
    ratios = np.zeros(len(after))
    ratios[comparable] = np.log(np.abs(after[comparable])) - np.log(
        np.abs(before[comparable])
    )
    return ratios


def _factor(log_ratio: float) -> float:
    return float(np.exp(min(log_ratio, _LARGEST_EXPONENT)))
