"""Whether a series is daily, weekly, monthly or quarterly."""

import numpy as np

from service.errors import RefusedError
from service.series.arrays import Days
from service.series.calendars import Frequency
from service.sources.notes import Notes
from service.sources.tables.cells.date_cell import Grain

GRAIN = {
    Frequency.DAILY: Grain.DAY,
    Frequency.WEEKLY: Grain.WEEK,
    Frequency.MONTHLY: Grain.MONTH,
    Frequency.QUARTERLY: Grain.QUARTER,
}
_FREQUENCY = {grain: frequency for frequency, grain in GRAIN.items()}
# The least usual distance in days, with room for a date that a weekend or a holiday has moved.
_LEAST_STEP = {
    Frequency.QUARTERLY: 80,
    Frequency.MONTHLY: 25,
    Frequency.WEEKLY: 6,
    Frequency.DAILY: 0,
}
_HALF_YEAR = 175
# Fewer dates than this show a frequency only if they also fall at the same point of each period.
_FEW = 6
_CONSECUTIVE_SHARE, _ALIGNED_SHARE = 0.75, 0.9
_ENOUGH_TO_CONTRADICT = 4
_GUESSED = "series of uncertain frequency"


class YearlyError(RefusedError):
    """A series too coarse to be read. Beside others that can be, it is skipped."""


def evident_frequency(days: Days) -> Frequency:
    """The frequency that increasing, distinct days show. Irregular ones are daily."""
    step = _usual_step(days)
    for frequency in (Frequency.QUARTERLY, Frequency.MONTHLY, Frequency.WEEKLY):
        if step < _LEAST_STEP[frequency]:
            continue
        if (
            frequency is Frequency.QUARTERLY
            and np.diff(days.view(np.int64)).min() < _LEAST_STEP[frequency]
        ):
            continue
        consecutive = np.mean(np.diff(frequency.number(days)) == 1)
        if _aligned(days, frequency) or (
            len(days) >= _FEW and consecutive >= _CONSECUTIVE_SHARE
        ):
            return frequency
    return Frequency.DAILY


def is_yearly(days: Days) -> bool:
    """Whether no two are closer than half a year."""
    return len(days) > 1 and bool(np.diff(days.view(np.int64)).min() >= _HALF_YEAR)


def coverage(days: Days, frequency: Frequency) -> float:
    """The share of the periods from first to last that have a date."""
    first, last = frequency.number(days[[0, -1]])
    return float(len(days) / (last - first + 1))


def settle_frequency(
    name: str,
    days: Days,
    grain: Grain,
    asked: Frequency | None,
    stored: Frequency | None,
    notes: Notes,
) -> Frequency:
    """`days` are increasing and distinct; `grain` is how most of them are written."""
    step = _usual_step(days)
    sparse = len(days) > 2 and is_yearly(days) and not (asked or stored)
    if grain is Grain.YEAR or sparse:
        raise YearlyError(
            f"{name!r} has yearly or half-yearly prices. Only daily, weekly, "
            "monthly and quarterly ones are read."
        )
    if asked:
        if GRAIN[asked] < grain:
            raise RefusedError(
                f"{name!r} is dated by {grain.name.lower()}, so --frequency {asked} cannot apply."
            )
        return asked
    evident = max(evident_frequency(days), _FREQUENCY[grain], key=GRAIN.__getitem__)
    if stored:
        finer = 0 < step < _LEAST_STEP[stored] / 2
        coarser = GRAIN[evident] > GRAIN[stored] and (
            len(days) >= _ENOUGH_TO_CONTRADICT or grain > GRAIN[stored]
        )
        if finer or coarser:
            remedy = (
                f", or average them with --frequency {stored} --duplicates average"
                if finer
                else ""
            )
            raise RefusedError(
                f"{name!r} is stored as {stored}, but these prices are {evident}. "
                f"Load them under another name with --series{remedy}."
            )
        return stored
    if len(days) == 1 and grain is Grain.DAY:
        evident = (
            Frequency.MONTHLY
            if Frequency.MONTHLY.period_of(days)[0] == days[0]
            else Frequency.DAILY
        )
        notes.warn(
            f"{name}: one date shows no frequency; read as {evident}. If not, give --frequency.",
            _GUESSED,
        )
    elif evident is Frequency.DAILY and step >= _LEAST_STEP[Frequency.WEEKLY]:
        notes.warn(
            f"{name}: the dates are irregular, about {step:.0f} days apart; read as daily. If not, "
            "give --frequency.",
            _GUESSED,
        )
    elif evident is Frequency.WEEKLY and (evident.last_day(days) == days).all():
        notes.tell("Weeks are dated by a Sunday, which is taken as their last day.")
    return evident


def _usual_step(days: Days) -> float:
    steps = np.sort(np.diff(days.view(np.int64)))
    return float(steps[(len(steps) - 1) // 2]) if steps.size else 0.0


def _aligned(days: Days, frequency: Frequency) -> bool:
    """Whether nearly all fall on one weekday, or on one day of the month give or take a long weekend."""
    if frequency is Frequency.WEEKLY:
        return bool(
            np.bincount(days.view(np.int64) % 7).max() >= _ALIGNED_SHARE * len(days)
        )
    into_month = (days - Frequency.MONTHLY.period_of(days)).view(np.int64)
    before_end = (Frequency.MONTHLY.last_day(days) - days).view(np.int64)
    at_an_edge = np.mean((into_month <= 3) | (before_end <= 3))
    return bool(max(at_an_edge, np.mean(into_month == into_month[0])) >= _ALIGNED_SHARE)
