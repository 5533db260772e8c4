"""Prices that move only on set dates, as a contract's or a tariff's does."""

import calendar

import numpy as np

from service.forecasting.adjustment.pattern import Pattern
from service.series.arrays import Bools, Floats
from service.series.calendars import Frequency
from service.series.history import History

# A price is sticky if it stood still in this share of its latest periods.
_STICKY_SHARE, _STICKY_PERIODS = 0.45, 120
# The months from one reset of the price to the next, the longest first.
_CYCLES = (12, 6, 4, 3, 2, 1)
# A schedule is judged on this many of its latest resets.
_RESETS = 12
# It must hold this share of the moves, and the price must move at half of its resets.
_ON_SCHEDULE = 0.8
# The next step is judged from this many.
_LATEST_STEPS = 6
# However regular the steps have been, the next may be left out or be twice as large.
_LEAST_DOUBT = 0.4


def is_sticky(values: Floats) -> bool:
    recent = values[-_STICKY_PERIODS - 1 :]
    is_still = recent[1:] == recent[:-1]
    count = len(is_still)
    return bool(count and np.count_nonzero(is_still) / count >= _STICKY_SHARE)


def scheduled_steps(history: History, horizon: int) -> Pattern | None:
    """The longest cycle of months whose starts hold the price's moves, if any does."""
    if not is_sticky(history.values):
        return None
    frequency = history.calendar.frequency
    periods = np.concatenate([history.periods, history.future(horizon)])
    changes = np.diff(history.values)
    moves = np.flatnonzero(changes)
    # The week of the 1st may show a new price, or else the first whole week does.
    datings = [periods]
    if frequency is Frequency.WEEKLY:
        datings.append(frequency.last_day(periods))
    for cycle in _CYCLES:
        for days in datings:
            months = Frequency.MONTHLY.number(days)
            for first_month in np.unique(months[moves[-3:] + 1] % cycle).tolist():
                is_reset = np.diff((months - first_month) // cycle) > 0
                if _holds_the_moves(is_reset[: len(changes)], changes):
                    return _pattern(history, is_reset, _when(cycle, first_month))
    return None


def _holds_the_moves(is_reset: Bools, changes: Floats) -> bool:
    resets = np.flatnonzero(is_reset)[-_RESETS:]
    if len(resets) < 2 or is_reset.mean() > 1 - _STICKY_SHARE:
        return False
    since = resets[0] if len(resets) == _RESETS else 0
    on_schedule = np.count_nonzero(changes[resets])
    moves = np.count_nonzero(changes[since:])
    return bool(on_schedule >= max(2, len(resets) / 2, _ON_SCHEDULE * moves))


def _pattern(history: History, is_reset: Bools, when: str) -> Pattern:
    changes = np.diff(history.values)
    was_reset, resets_ahead = np.split(is_reset, [len(changes)])
    sizes = changes[was_reset][-_LATEST_STEPS:]
    # The usual step counts only as far as it stands out from the steps' scatter.
    usual = float(np.median(sizes))
    noise = 2 * sizes.var(ddof=1) / len(sizes)
    step = usual * max(0.0, 1 - noise / usual**2) if usual else 0.0
    all_sizes = changes[was_reset][-_RESETS:]
    scatter = np.abs(all_sizes - step).mean() * (1 + 2 / len(all_sizes))
    count = np.cumsum(resets_ahead, dtype=np.float64)
    size = f"{np.expm1(step):+.1%}" if history.scale == "log" else f"{step:+.3g}"
    expected = f"The next is expected to be {size}" if step else "It may go either way"
    return Pattern(
        name="steps",
        text=f"The price moves in steps, {when}. {expected}.",
        past=np.concatenate([[0], np.cumsum(changes * was_reset)]),
        coming=step * count,
        doubt=max(scatter, _LEAST_DOUBT * abs(step)) * np.sqrt(count),
    )


def _when(cycle: int, first_month: int) -> str:
    if cycle == 1:
        return "at the start of each month"
    *others, last = calendar.month_name[first_month + 1 :: cycle]
    return f"each {', '.join(others)} and {last}" if others else f"each {last}"
