"""Updates: the published forecast with data that came after its origin's price.

That data is a provisional price, newer prices of a link or a driver, a newer curve, or
news of a formula's members. Updates are scored apart from the track record.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from service.forecasting.models.fit_cache import FitCache
from service.forecasting.models.spec import PUBLISHED
from service.forecasting.publishing.contributions import NEWER_PRICES, contributions
from service.forecasting.publishing.issue import make_issue
from service.forecasting.publishing.news import drivers_news, link_news
from service.forecasting.publishing.outlook.formula import formula_forecast
from service.forecasting.state import Choice, Forecast, Issue
from service.series.arrays import Floats
from service.series.curves import CURVE
from service.series.history import History
from service.series.inputs import inputs_as_bytes
from service.series.timeline import Timeline
from service.series.timing import AVERAGE, priced_on


def latest_update(
    timeline: Timeline, issue: Issue, choices: Mapping[str, Choice]
) -> Issue | None:
    """The update to `issue`, the newest origin's. None if there is nothing newer."""
    if timeline.formula:
        return _formula_update(timeline, issue)
    with_curve = _curve_update(timeline, issue, choices)
    return with_curve or _price_update(timeline, issue, choices)


def _curve_update(
    timeline: Timeline, issue: Issue, choices: Mapping[str, Choice]
) -> Issue | None:
    """The issue made again with the newest curve, and then moved by newer prices."""
    curve, day = timeline.inputs.get(CURVE), timeline.known_on[-1]
    if not curve or curve.known_on[-1] <= day:
        return None
    known_then = replace(curve, known_on=np.minimum(curve.known_on, day))
    timeline = replace(timeline, inputs={**timeline.inputs, CURVE: known_then})
    cache = FitCache(timeline, len(issue.periods))
    remade = make_issue(cache, len(timeline) - 1, choices, "update")
    if (remade.forecasts[PUBLISHED].values == issue.forecasts[PUBLISHED].values).all():
        return None
    parts = contributions(cache.history(len(timeline) - 1), remade, choices)
    remade = replace(remade, contributions=parts)
    update = _price_update(timeline, remade, choices) or remade
    forecast = update.forecasts[PUBLISHED]
    own = f"with {curve.series}'s forecasts of {curve.periods[-1]}"
    notes = tuple(f"{note}; {own}" if note else own for note in forecast.notes)
    return replace(
        update,
        data_through=max(update.data_through, curve.periods[-1]),
        forecasts={PUBLISHED: replace(forecast, notes=notes)},
    )


def _price_update(
    timeline: Timeline, issue: Issue, choices: Mapping[str, Choice]
) -> Issue | None:
    if timeline.provisional is None:
        return mid_period_update(timeline, issue)
    timeline = timeline.including_provisional()
    provisional = _provisional_update(timeline, choices, len(issue.periods))
    return mid_period_update(timeline, provisional) or provisional


def latest_history(timeline: Timeline) -> History:
    """The newest origin's history, with all that its inputs have brought since."""
    return replace(timeline.history(len(timeline) - 1), inputs=timeline.inputs)


def _formula_update(timeline: Timeline, issue: Issue) -> Issue | None:
    """The formula of its members' latest prices and forecasts."""
    news = inputs_as_bytes(timeline.inputs)
    if news == inputs_as_bytes(timeline.history(len(timeline) - 1).inputs):
        return None
    history = latest_history(timeline)
    forecast = formula_forecast(history, len(issue.periods))
    notes = ("with its members' latest prices",) * len(issue.periods)
    members = timeline.inputs.values()
    days = [one.known_on[-1] for one in members]
    latest = [forecast for one in members for forecast in one.forecasts[-1:]]
    days += [one.data_through for one in latest if one.data_through]
    forecast = replace(forecast, notes=notes)
    update = _update(issue, forecast, max(issue.data_through, *days), news)
    return replace(update, contributions=contributions(history, update, {}))


def _provisional_update(
    timeline: Timeline, choices: Mapping[str, Choice], horizon: int
) -> Issue:
    """The forecast from the last price, which is provisional.

    Its intervals are widened for the share r of the period that the price has not seen.
    In a random walk that adds r to the variance h of a price h steps ahead. For
    averages it adds 2r ÷ 3 to h − 1 ÷ 3.
    """
    origin = len(timeline) - 1
    cache = FitCache(timeline, horizon)
    issue = make_issue(cache, origin, choices, "update")
    parts = contributions(cache.history(origin), issue, choices)
    frequency, pricing_day = timeline.frequency, int(timeline.pricing_days[origin])
    final_on = priced_on(frequency, timeline.periods[origin:], pricing_day)
    days_left = (final_on - timeline.priced_on[origin]).astype(float)
    left, steps = days_left / frequency.mean_days, np.arange(1, horizon + 1)
    added = 2 * left / (3 * steps - 1) if pricing_day == AVERAGE else left / steps
    forecast = issue.forecasts[PUBLISHED]
    note = f"from a provisional price, loaded on {timeline.last_known_on}"
    widened = _moved(forecast, forecast.values, np.sqrt(1 + added), note)
    return replace(issue, forecasts={PUBLISHED: widened}, contributions=parts)


def mid_period_update(timeline: Timeline, issue: Issue) -> Issue | None:
    """`issue`, moved by the daily prices that came since. None if there are none.

    Of a link and drivers, whichever explains more of the series moves it.
    """
    found = (link_news(timeline, issue), drivers_news(timeline, issue))
    news = max(filter(None, found), key=lambda one: one.r_squared, default=None)
    if news is None:
        return None
    old = issue.forecasts[PUBLISHED]
    note = "; ".join(
        filter(None, (f"moved by {news.source} to {news.day}", old.caveat))
    )
    forecast = _moved(old, news.values, news.narrowing, note)
    update = _update(issue, forecast, news.day, news.made_from)
    parts = {**(issue.contributions or {}), NEWER_PRICES: news.values - old.values}
    return replace(update, contributions=parts)


def _update(issue: Issue, forecast: Forecast, day: np.datetime64, news: bytes) -> Issue:
    return replace(
        issue,
        kind="update",
        data_through=day,
        forecasts={PUBLISHED: forecast},
        digest=hashlib.sha256(issue.digest.encode() + news).hexdigest()[:32],
    )


def _moved(old: Forecast, values: Floats, widening: Floats, note: str) -> Forecast:
    """`old` with new values, and intervals that are `widening` times as wide."""
    if old.bounds.min() > 0 and values.min() > 0:
        bounds = values * (old.bounds / old.values) ** widening
    else:
        bounds = values + (old.bounds - old.values) * widening
    return replace(old, values=values, bounds=bounds, notes=(note,) * len(values))
