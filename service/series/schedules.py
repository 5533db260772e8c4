"""Reads from a series' dates when it has prices: its rhythm, and its season.

Each origin reads them from the dates up to its own, so a replay is dated as a live
forecast was.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from service.series.arrays import Days
from service.series.calendars import (
    ROLLS,
    Calendar,
    DayOfMonth,
    DaysOfMonth,
    Every,
    Frequency,
    Rhythm,
)
from service.series.seasons import YEARS_SEARCHED, may_have_pauses, usual_season

# The steps, in periods, that a rhythm may have. A week of daily prices is left to the
# trading week.
_RHYTHM_STEPS = {
    Frequency.DAILY: range(8, 63),
    Frequency.WEEKLY: range(2, 9),
    Frequency.MONTHLY: range(2, 5),
    Frequency.QUARTERLY: range(0),
}
# The usual step is read from the latest few prices, and the rule from more of them.
_STEP_SAMPLE, _RULE_SAMPLE = 13, 48
_FEWEST_PRICES = 4
# A rule must give this share of the dates exactly. Holidays move the others.
_LEAST_FIT = 0.7
# Each day of the month must have had a price in this share of the months, and twice.
_LEAST_MONTHS = 0.6
_MOST_DAYS_OF_MONTH = 3
# Of days that fit equally well, the earliest listed is taken.
_DAYS = [1, 15, 31, *range(2, 15), *range(16, 31)]

# A season is read from the years before its last pause, which may be two years back.
_SEASON_SAMPLE = np.timedelta64(366 * (YEARS_SEARCHED + 3), "D")


def as_shown_by(calendar: Calendar, known: Days) -> Calendar:
    """`calendar`, with the rhythm and the season that these periods show."""
    if not calendar.has_every_period:
        calendar = replace(calendar, rhythm=None, season=None)
    rhythm = usual_rhythm(calendar, known)
    if rhythm:
        calendar = replace(calendar, rhythm=rhythm)
    recent = known[np.searchsorted(known, known[-1] - _SEASON_SAMPLE) :]
    if not may_have_pauses(recent, calendar.step_days):
        return calendar
    middle_of = calendar.frequency.middle_day
    season = usual_season(middle_of(recent), calendar.step_days)
    coming_year = middle_of(calendar.following(known, int(calendar.per_year)))
    if season is None or not season.holds(coming_year).any():
        return calendar
    return replace(calendar, season=season)


def usual_rhythm(calendar: Calendar, known: Days) -> Rhythm | None:
    """The rule that dates these periods, if they regularly skip some."""
    if len(known) < _FEWEST_PRICES:
        return None
    frequency = calendar.frequency
    steps = np.sort(np.diff(frequency.number(known[-_STEP_SAMPLE:])))
    step = int(steps[(len(steps) - 1) // 2])
    if step not in _RHYTHM_STEPS[frequency]:
        return None
    known = known[-_RULE_SAMPLE:]
    fits: list[tuple[float, Rhythm]] = [_fit_every(frequency, known, step)]
    if frequency is not Frequency.MONTHLY:
        fits.append(_fit_days_of_month(calendar, known))
    fit, rhythm = max(fits, key=lambda one: one[0])
    return rhythm if fit >= _LEAST_FIT else None


def fits_days_of_month(days: Days) -> bool:
    """Whether a few fixed days of the month give these dates."""
    if len(days) < _FEWEST_PRICES:
        return False
    fit, _ = _fit_days_of_month(Calendar(Frequency.DAILY), days[-_RULE_SAMPLE:])
    return fit >= _LEAST_FIT


def _fit_every(frequency: Frequency, known: Days, step: int) -> tuple[float, Every]:
    """The share of steps that keep the beat. Long ones, as off-seasons, are left out."""
    steps = np.diff(frequency.number(known[-_RULE_SAMPLE // 2 :]))
    steps = steps[steps < 3 * step]
    if (steps == step).sum() < _FEWEST_PRICES - 1:
        return 0.0, Every(step)
    return float(np.mean(steps % step == 0)), Every(step)


def _fit_days_of_month(calendar: Calendar, known: Days) -> tuple[float, DaysOfMonth]:
    """Takes the day that gives most of the dates, then most of the rest, and so on."""
    months = np.unique(known.astype("datetime64[M]"))
    around = np.unique([months - 1, months, months + 1])
    rolls = ROLLS if calendar.frequency is Frequency.DAILY else (None,)
    candidates = list(product(rolls, _DAYS))
    dates = np.concatenate(
        [calendar.on_days_of_month(around, np.array(_DAYS), roll).T for roll in rolls]
    )
    # Shape (candidates, known).
    gives = (dates[:, :, None] == known).any(axis=1)
    is_left, chosen = np.ones(len(known), dtype=bool), []
    for _ in range(_MOST_DAYS_OF_MONTH):
        hits = (gives & is_left).sum(axis=1)
        best = int(hits.argmax())
        if hits[best] < max(2, _LEAST_MONTHS * len(months)):
            break
        roll, day = candidates[best]
        chosen.append(DayOfMonth(day, roll))
        is_left &= ~gives[best]
    days = tuple(sorted(chosen, key=lambda one: one.day))
    return float(1 - is_left.mean()), DaysOfMonth(days)


def awaited_from(calendar: Calendar, known: Days) -> np.datetime64:
    """The day after which the wait for the next price counts.

    That is the end of the last period, or of those that the series skips after it. At
    the edges of a season, only a period that has had a price every year is awaited.
    """
    calendar = as_shown_by(calendar, known)
    end: np.datetime64 = calendar.frequency.last_day(known[-1:])[0]
    if calendar.has_every_period:
        return end
    coming = calendar.following(known, int(calendar.per_year))
    if calendar.season:
        middles = calendar.frequency.middle_day(coming)
        is_sure = calendar.season.holds(middles, surely=True)
        coming = coming[is_sure] if is_sure.any() else coming
    day_before: np.datetime64 = coming[0] - 1
    return day_before
