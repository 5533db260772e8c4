"""Moves the published forecast with the daily prices that came after its origin."""

import hashlib
from dataclasses import replace

import numpy as np

from service.forecasting.models.spec import PUBLISHED
from service.forecasting.numerics.errors import CannotFitError
from service.forecasting.numerics.link import estimate_link
from service.forecasting.state import Issue
from service.series.arrays import Floats
from service.series.calendars import Frequency
from service.series.inputs import LINK, Input
from service.series.timeline import Timeline

# Enough trading days to reach the end of any period.
_DAYS_IN_A_QUARTER = 93


def mid_period_update(timeline: Timeline, issue: Issue) -> Issue | None:
    """The update to the newest origin's issue. None if there is no newer daily price.

    The intervals narrow as a random walk's would. With a share r of a period left, its
    average has r³ ÷ 3 times the variance of one period's change.
    """
    daily = timeline.inputs.get(LINK)
    if daily is None or daily.known_on[-1] <= issue.data_through:
        return None
    history = timeline.history(len(timeline) - 1)
    try:
        link = estimate_link(history)
    except CannotFitError:
        return None
    horizon, old = len(issue.periods), issue.forecasts[PUBLISHED]
    expected, left = _expected_averages(daily, timeline.frequency, issue)

    # What the models expected beyond the last daily price applies only to the part
    # of each period that is still unknown.
    last_daily_then = link.price_at(float(history.inputs[LINK].values[-1]))
    unknown = 1 - link.r_squared * (1 - left)
    values = link.price_at(expected) + unknown * (old.values - last_daily_then)

    variance = np.cumsum(left) - left + left**3 / 3
    variance_then = np.arange(horizon) + 1 / 3
    narrowing = np.sqrt(link.r_squared * variance / variance_then + 1 - link.r_squared)
    if old.bounds.min() > 0 and values.min() > 0:
        bounds = values * (old.bounds / old.values) ** narrowing
    else:
        bounds = values + (old.bounds - old.values) * narrowing

    news = daily.since(issue.periods[0])
    made_from = issue.digest.encode() + news.periods.tobytes() + news.values.tobytes()
    notes = (f"moved by the daily prices to {daily.periods[-1]}",) * horizon
    return replace(
        issue,
        kind="update",
        data_through=daily.periods[-1],
        forecasts={PUBLISHED: replace(old, values=values, bounds=bounds, notes=notes)},
        digest=hashlib.sha256(made_from).hexdigest()[:32],
    )


def _expected_averages(
    daily: Input, frequency: Frequency, issue: Issue
) -> tuple[Floats, Floats]:
    """For each forecast period: its expected daily average, and the share of it left.

    The days so far count at their prices, and the days to come at the latest price.
    """
    horizon, first = len(issue.periods), frequency.number(issue.periods[:1])[0]
    news = daily.since(issue.periods[0])
    steps = frequency.number(news.periods) - first
    days_seen = np.bincount(steps, minlength=horizon)[:horizon]
    totals = np.bincount(steps, news.values, minlength=horizon)[:horizon]

    current = steps[-1]
    left = np.ones(horizon)
    left[:current] = 0
    if current < horizon:
        coming = daily.calendar.following(daily.periods, _DAYS_IN_A_QUARTER)
        days_left = int((frequency.number(coming) - first == current).sum())
        left[current] = days_left / (days_left + days_seen[current])

    latest = daily.values[-1]
    so_far = np.where(days_seen > 0, totals / np.maximum(days_seen, 1), latest)
    return (1 - left) * so_far + left * latest, left
