"""What daily prices say about a monthly series: its averages, and where the next one is heading.

A monthly average is half a month old on the day it is complete, so the last daily price is a better guess of
the next average than the average itself.
"""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from service.forecasting.models.protocol import CannotFitError
from service.forecasting.state import Issue
from service.series.arrays import Days, Floats, Ints
from service.series.calendars import Calendar, Frequency
from service.series.history import DailyPrices, History
from service.series.timeline import Timeline

LINK_MONTHS = 120
_FEWEST_CHANGES = 12
_LONGEST_LAG = 3
# A series' first month is whole if its first price comes within this many days: a weekend and a holiday.
_LATE_START = np.timedelta64(4, "D")
# A period with fewer prices than this share of the usual number, in the periods before it, has no average.
_FEWEST_PRICES_SHARE = 0.5
_USUAL_PERIODS = 12


def averages(daily: DailyPrices, frequency: Frequency) -> tuple[Days, Floats]:
    """The mean price of each whole period. The last is whole once its last trading day has a price."""
    numbers, means = _means(daily, frequency)
    periods = frequency.first_day(numbers)
    counts = np.unique(frequency.number(daily.days), return_counts=True)[1]
    usual = [
        np.median(counts[max(0, end - _USUAL_PERIODS) : end]) if end else 0
        for end in range(len(counts))
    ]
    whole = counts >= _FEWEST_PRICES_SHARE * np.array(usual)
    whole[0] = daily.days[0] - periods[0] <= _LATE_START
    whole[-1] &= (
        frequency.number(daily.calendar.following(daily.days, 1))[0] > numbers[-1]
    )
    return periods[whole], means[whole]


def averaged(daily: Timeline, frequency: Frequency) -> Timeline:
    """The series of a daily one's averages, linked to it."""
    prices = DailyPrices(daily.periods, daily.values, daily.calendar)
    return Timeline(*averages(prices, frequency), Calendar(frequency), prices)


def _means(daily: DailyPrices, frequency: Frequency) -> tuple[Ints, Floats]:
    numbers = frequency.number(daily.days)
    starts = np.flatnonzero(np.diff(numbers, prepend=numbers[0] - 1))
    return numbers[starts], np.add.reduceat(daily.values, starts) / np.diff(
        starts, append=len(numbers)
    )


@dataclass(frozen=True)
class Link:
    """How the monthly price follows the daily one's average, as of an origin."""

    price: float
    average: float
    """Of the daily prices in the origin's period."""
    slope: float
    """Units of the monthly price per unit of the daily one; 1 if the one is the average of the other."""
    explained: float
    """The share of the monthly changes' variance that the daily series explains."""

    def price_at(self, average: Floats | float) -> Floats:
        """The monthly price to expect, if the daily prices average this."""
        return np.asarray(self.price + self.slope * (average - self.average))


def estimate_link(history: History) -> Link:
    """Regresses the series' recent changes on those of the daily averages. `history` is in price units."""
    frequency = history.calendar.frequency
    if history.daily is None:
        raise CannotFitError("the series is linked to no daily prices")
    periods, values = history.periods[-LINK_MONTHS:], history.values[-LINK_MONTHS:]
    daily = history.daily.since(periods[0])
    if not len(daily.days) or daily.days[-1] < periods[-1]:
        raise CannotFitError("there is no daily price in the origin's period")
    numbers, means = _means(daily, frequency)
    average = np.full(len(periods), np.nan)
    average[numbers - frequency.number(periods[:1])[0]] = means
    average[history.filled[-LINK_MONTHS:]] = np.nan
    price, latest = float(values[-1]), float(average[-1])
    known = ~np.isnan(average)
    if np.allclose(values[known], average[known], rtol=1e-9, atol=0):
        return Link(price, latest, 1.0, 1.0)

    is_log = values.min() > 0 and means.min() > 0
    own, theirs = np.diff(np.log([values, average]) if is_log else [values, average])
    own, theirs = own[~np.isnan(theirs)], theirs[~np.isnan(theirs)]
    if len(own) < _FEWEST_CHANGES or not (own.any() and theirs.any()):
        raise CannotFitError(
            f"it needs {_FEWEST_CHANGES} changes in common with the daily series"
        )
    slope = float(own @ theirs / (theirs @ theirs))
    explained = min(1.0, slope * float(own @ theirs / (own @ own)))
    return Link(price, latest, slope * price / latest if is_log else slope, explained)


def explained_share(timeline: Timeline, origin: int) -> float:
    """`Link.explained` at `origin`, or just before it if the daily prices lag; 0 if it cannot be told."""
    for known_at in (
        range(origin, max(origin - _LONGEST_LAG, 0) - 1, -1) if timeline.daily else ()
    ):
        with suppress(CannotFitError):
            return estimate_link(timeline.history(known_at)).explained
    return 0.0


def mid_month_update(timeline: Timeline, issue: Issue, model: str) -> Issue | None:
    """`model`'s forecast from the newest origin, moved by the daily prices that have come since.

    Each period's average is its days so far, and the latest price for the days to come. The intervals narrow
    as a random walk's would: with r of the period left, its average has variance r³/3 periods' worth.
    """
    daily, frequency = timeline.daily, timeline.frequency
    if daily is None or daily.days[-1] <= issue.data_through:
        return None
    history = timeline.history(len(timeline) - 1)
    try:
        link = estimate_link(history)
    except CannotFitError:
        return None
    horizon = len(issue.periods)
    news = daily.since(issue.periods[0])
    steps = frequency.number(news.days) - frequency.number(issue.periods[:1])[0]
    coming = daily.calendar.following(daily.days, 3 * 31)
    steps_coming = frequency.number(coming) - frequency.number(issue.periods[:1])[0]
    seen = np.bincount(steps, minlength=horizon)[:horizon]
    seen_total = np.bincount(steps, news.values, minlength=horizon)[:horizon]
    left = np.ones(horizon)
    left[: steps[-1]] = 0
    if steps[-1] < horizon:
        to_come = int((steps_coming == steps[-1]).sum())
        left[steps[-1]] = to_come / (to_come + seen[steps[-1]])
    so_far = np.where(seen > 0, seen_total / np.maximum(seen, 1), daily.values[-1])
    expected = (1 - left) * so_far + left * daily.values[-1]

    variance = np.cumsum(left) - left + left**3 / 3
    variance_then = np.arange(horizon) + 1 / 3
    narrowing = np.sqrt(link.explained * variance / variance_then + 1 - link.explained)

    old = issue.forecasts[model]
    then = link.price_at(float(daily.through(issue.data_through).values[-1]))
    # What the models expected beyond the last daily price applies only to the part still unknown.
    values = link.price_at(expected) + (1 - link.explained * (1 - left)) * (
        old.values - then
    )
    if old.bounds.min() > 0 and values.min() > 0:
        bounds = values * (old.bounds / old.values) ** narrowing
    else:
        bounds = values + (old.bounds - old.values) * narrowing
    note = f"moved by the daily prices to {daily.days[-1]}"
    forecast = replace(old, values=values, bounds=bounds, notes=(note,) * horizon)
    inputs = hashlib.sha256(
        issue.inputs.encode() + news.days.tobytes() + news.values.tobytes()
    )
    digest = inputs.hexdigest()[:32]
    return replace(
        issue,
        kind="update",
        data_through=daily.days[-1],
        forecasts={model: forecast},
        inputs=digest,
    )
