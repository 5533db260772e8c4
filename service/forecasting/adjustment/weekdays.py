"""A pattern over the days of the week, such as power prices have."""

import calendar

import numpy as np

from service.forecasting.adjustment.pattern import Pattern
from service.series.calendars import Frequency, weekday_of
from service.series.history import History

_FEWEST_WEEKS, _MOST_WEEKS = 3, 104
# A week's weight halves in this many weeks, since the pattern changes over the year.
_HALF_LIFE = 26.0
# The F statistic from which the days' differences count. Chance seldom gives it.
_LEAST_F = 5.0
# They must also be this share of the noise. Oil's Mondays differ, but by too little.
_LEAST_SIZE = 0.3
# A day's distance from its week's mean counts as at most this many typical ones.
_CAP = 4.0


def weekday_pattern(history: History, horizon: int) -> Pattern | None:
    """Each weekday's mean distance from the mean of the week around it."""
    if history.calendar.frequency is not Frequency.DAILY or history.calendar.rhythm:
        return None
    weekdays = weekday_of(history.periods)
    per_week = len(np.unique(weekdays[-7 * _MOST_WEEKS :]))
    values = history.values[-per_week * _MOST_WEEKS :]
    if per_week < 2 or len(values) < (_FEWEST_WEEKS + 1) * per_week:
        return None
    weekly_means = np.convolve(values, np.full(per_week, 1 / per_week), "valid")
    middle = slice(per_week // 2, per_week // 2 + len(weekly_means))
    distances, days = values[middle] - weekly_means, weekdays[-len(values) :][middle]
    largest = _CAP * np.abs(distances).mean()
    distances = np.clip(distances, -largest, largest)

    weights = np.exp2(np.arange(len(days)) / (per_week * _HALF_LIFE))
    # They are made to add up to the effective count.
    weights *= weights.sum() / (weights @ weights)
    counts = np.bincount(days, weights, minlength=7)
    means = np.bincount(days, weights * distances, minlength=7) / np.maximum(counts, 1)
    between = counts @ means**2 / (per_week - 1)
    within = weights @ (distances - means[days]) ** 2 / (weights.sum() - per_week)
    least_f = max(_LEAST_F, _LEAST_SIZE**2 * weights.sum() / (per_week - 1))
    is_rounding_error = largest < 1e-9 * np.abs(values).max()
    if between <= least_f * within or is_rounding_error:
        return None
    effects = means * (1 - within / between)
    low, high = effects.argmin(), effects.argmax()
    gap = effects[high] - effects[low]
    size = f"{-np.expm1(-gap):.0%}" if history.scale == "log" else f"{gap:.3g}"
    return Pattern(
        name="weekly pattern",
        text=(
            f"The price has a weekly pattern: {calendar.day_name[low]}s are {size} "
            f"below {calendar.day_name[high]}s. Forecasts follow it."
        ),
        past=effects[weekdays],
        coming=effects[weekday_of(history.future(horizon))] - effects[weekdays[-1]],
        doubt=np.full(horizon, np.sqrt(within * per_week / weights.sum())),
    )
