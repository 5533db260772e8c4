"""Infers from a link which part of its period a series' price stands for.

If a price of the 1st is taken for an average, a replay gives it the whole month's daily
prices, which no live forecast ever had. The gain that it reports does not exist.
"""

import numpy as np

from service.series.arrays import Days, Floats, Ints
from service.series.calendars import Frequency
from service.series.inputs import Input
from service.series.timing import (
    AVERAGE,
    END,
    START,
    daily_equivalents,
    pricing_day_text,
)

_WINDOW = 120
_FEWEST_CHANGES = 3
# The last pricing day that is tried. Later ones are often not there, or on a weekend.
_LATEST_DAY = {Frequency.WEEKLY: 4, Frequency.MONTHLY: 24, Frequency.QUARTERLY: 84}
# What a candidate must gain on an average, in twice the log-likelihood. The days in
# between are many, so one of them often fits well by chance.
_PENALTY_OF_START_OR_END, _PENALTY_OF_OTHER_DAYS = 4.0, 9.0
# A smaller share of unexplained variance is rounding error.
_EXACT_FIT = 1e-9


def infer_pricing_days(
    frequency: Frequency, periods: Days, values: Floats, daily: Input
) -> Ints:
    """At each origin, the pricing day that best explains the changes before it.

    For each candidate, the series' changes are regressed on those of the daily prices'
    equivalents. Only periods that were over when the origin's began are used.
    """
    if not len(daily):
        return np.full(len(periods), AVERAGE)
    other_days = range(1, _LATEST_DAY[frequency] + 1)
    candidates = np.array([AVERAGE, START, END, *other_days])
    penalties = np.full(len(candidates), _PENALTY_OF_OTHER_DAYS)
    penalties[:3] = 0, _PENALTY_OF_START_OR_END, _PENALTY_OF_START_OR_END

    own = _relative_changes(values)
    theirs = _relative_changes(  # Shape (candidates, periods).
        np.array(
            [daily_equivalents(daily, frequency, periods, day) for day in candidates]
        )
    )
    is_usable = ~np.isnan(theirs).any(axis=0)
    own, theirs = np.where(is_usable, own, 0), np.where(is_usable, theirs, 0)

    delay = np.timedelta64(daily.known_after_days, "D")
    ends = np.searchsorted(frequency.last_day(periods) + delay, periods)
    starts = np.maximum(ends - _WINDOW, 0)

    def window_sums(terms: Floats) -> Floats:
        running = np.insert(np.cumsum(terms, axis=-1), 0, 0, axis=-1)
        return np.asarray(running[..., ends] - running[..., starts])

    counts = window_sums(is_usable.astype(float))
    scale = window_sums(own**2) * window_sums(theirs**2)
    r_squared = window_sums(own * theirs) ** 2 / np.where(scale > 0, scale, np.inf)
    misfit = counts * np.log(np.maximum(1 - r_squared, _EXACT_FIT))
    best = candidates[np.argmin(misfit + penalties[:, None], axis=0)]
    return np.where(counts >= _FEWEST_CHANGES, best, AVERAGE)


def inference_text(pricing_day: int, frequency: Frequency, daily_name: str) -> str:
    part = pricing_day_text(pricing_day)
    part = part if part.startswith("day") else f"the {part}"
    return (
        f"its prices follow {part} of each {frequency.unit} in {daily_name}, so its "
        "forecasts use daily prices only up to there. Set priced_at to overrule this"
    )


def _relative_changes(values: Floats) -> Floats:
    """Each change as a share of the mean size of its two prices. The first is NaN."""
    before, after = values[..., :-1], values[..., 1:]
    sizes = (np.abs(before) + np.abs(after)) / 2
    changes = (after - before) / np.where(sizes == 0, 1, sizes)
    return np.insert(changes, 0, np.nan, axis=-1)
