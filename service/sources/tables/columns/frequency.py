"""Whether a series is daily, weekly, monthly or quarterly."""

import numpy as np

from service.errors import RefusedError
from service.series.arrays import Days
from service.series.calendars import Calendar, Frequency
from service.series.schedules import as_shown_by, fits_days_of_month, usual_rhythm
from service.sources.notes import Notes
from service.sources.tables.cells.date_cell import Resolution

RESOLUTION = {
    Frequency.DAILY: Resolution.DAY,
    Frequency.WEEKLY: Resolution.WEEK,
    Frequency.MONTHLY: Resolution.MONTH,
    Frequency.QUARTERLY: Resolution.QUARTER,
}
_FREQUENCY = {resolution: frequency for frequency, resolution in RESOLUTION.items()}
# The shortest median step in days, allowing for dates moved by weekends and holidays.
_LEAST_STEP = {
    Frequency.QUARTERLY: 80,
    Frequency.MONTHLY: 25,
    Frequency.WEEKLY: 6,
    Frequency.DAILY: 0,
}
_HALF_YEAR = 175
# Fewer dates than this show a frequency only if they all fall at the same point of
# their period.
_FEW = 6
_CONSECUTIVE_SHARE, _ALIGNED_SHARE = 0.75, 0.9
_ENOUGH_TO_CONTRADICT = 4
_GUESSED = "series of uncertain frequency"


class YearlyError(RefusedError):
    """A series is yearly or half-yearly. Beside other series, it is only skipped."""


def evident_frequency(days: Days) -> Frequency:
    """The frequency that increasing, distinct days show. Irregular ones are daily.

    So are those on two or three fixed days of each month.
    """
    step = _usual_step(days)
    if _on_days_of_month(days) and not _aligned(days, Frequency.WEEKLY):
        return Frequency.DAILY
    for frequency in (Frequency.QUARTERLY, Frequency.MONTHLY, Frequency.WEEKLY):
        if step < _LEAST_STEP[frequency]:
            continue
        if (
            frequency is Frequency.QUARTERLY
            and np.diff(days.view(np.int64)).min() < _LEAST_STEP[frequency]
        ):
            continue
        if _aligned(days, frequency) or (
            len(days) >= _FEW and _is_regular(days, frequency)
        ):
            return frequency
    return Frequency.DAILY


def is_yearly(days: Days) -> bool:
    """Whether all the days are at least half a year apart."""
    return len(days) > 1 and bool(np.diff(days.view(np.int64)).min() >= _HALF_YEAR)


def coverage(days: Days, frequency: Frequency) -> float:
    """The share of the periods from first to last that have a date."""
    first, last = frequency.number(days[[0, -1]])
    return float(len(days) / (last - first + 1))


def settle_frequency(
    name: str,
    days: Days,
    resolution: Resolution,
    asked: Frequency | None,
    stored: Frequency | None,
    notes: Notes,
) -> Frequency:
    """A series' frequency: the one asked for, the one stored, or the one it shows.

    `days` are increasing and distinct. `resolution` is that of most of them.
    """
    step = _usual_step(days)
    sparse = len(days) > 2 and is_yearly(days) and not (asked or stored)
    if resolution is Resolution.YEAR or sparse:
        raise YearlyError(
            f"{name!r} has yearly or half-yearly prices. Only daily, weekly, "
            "monthly and quarterly ones are read."
        )
    if asked:
        if RESOLUTION[asked] < resolution:
            raise RefusedError(
                f"{name!r} is dated by {resolution.name.lower()}, so --frequency "
                f"{asked} cannot apply."
            )
        return asked
    evident = max(
        evident_frequency(days), _FREQUENCY[resolution], key=RESOLUTION.__getitem__
    )
    if stored:
        finer = 0 < step < _LEAST_STEP[stored] / 2
        coarser = RESOLUTION[evident] > RESOLUTION[stored] and (
            len(days) >= _ENOUGH_TO_CONTRADICT or resolution > RESOLUTION[stored]
        )
        # In February and March, the 1st and the 15th fall on one day of the week.
        coarser &= not (evident is Frequency.WEEKLY and _on_days_of_month(days))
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
    if len(days) == 1 and resolution is Resolution.DAY:
        evident = (
            Frequency.MONTHLY
            if Frequency.MONTHLY.period_of(days)[0] == days[0]
            else Frequency.DAILY
        )
        notes.warn(
            f"{name}: one date shows no frequency; read as {evident}. If not, give "
            "--frequency.",
            _GUESSED,
        )
    elif (
        evident is Frequency.DAILY
        and step >= _LEAST_STEP[Frequency.WEEKLY]
        and not usual_rhythm(Calendar(evident), days)
    ):
        notes.warn(
            f"{name}: the dates are irregular, about {step:.0f} days apart; read as "
            "daily, so forecasts are for consecutive days. If not, give --frequency. "
            "For monthly averages, give --frequency monthly --duplicates average.",
            _GUESSED,
        )
    elif evident is Frequency.WEEKLY and (evident.last_day(days) == days).all():
        notes.tell("Weeks are dated by a Sunday, which is taken as their last day.")
    return evident


def _on_days_of_month(days: Days) -> bool:
    """Whether the days fall on two or three fixed days of each month."""
    is_between = 7 < _usual_step(days) < _LEAST_STEP[Frequency.MONTHLY]
    return is_between and fits_days_of_month(days)


def _is_regular(days: Days, frequency: Frequency) -> bool:
    """Whether most periods follow each other, or months keep a rhythm or a season."""
    steps = np.diff(frequency.number(days))
    if np.mean(steps == 1) >= _CONSECUTIVE_SHARE:
        return True
    if frequency is not Frequency.MONTHLY or not steps.all():
        return False
    calendar = as_shown_by(Calendar(frequency), frequency.period_of(days))
    return not calendar.has_every_period


def _usual_step(days: Days) -> float:
    """The median distance between the days; the lower of the two middle ones."""
    steps = np.sort(np.diff(days.view(np.int64)))
    return float(steps[(len(steps) - 1) // 2]) if steps.size else 0.0


def _aligned(days: Days, frequency: Frequency) -> bool:
    """Whether nearly all days fall at the same point of their week or month.

    The first and the last four days of a month count as one point, to allow for long
    weekends.
    """
    if frequency is Frequency.WEEKLY:
        return bool(
            np.bincount(days.view(np.int64) % 7).max() >= _ALIGNED_SHARE * len(days)
        )
    into_month = (days - Frequency.MONTHLY.period_of(days)).view(np.int64)
    before_end = (Frequency.MONTHLY.last_day(days) - days).view(np.int64)
    at_an_edge = np.mean((into_month <= 3) | (before_end <= 3))
    return bool(max(at_an_edge, np.mean(into_month == into_month[0])) >= _ALIGNED_SHARE)
