"""Updates: the published forecast with data that came after its origin's price.

That data is a provisional price, newer daily prices or curves, or news of a formula's
members. An update is never scored.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from service.forecasting.adjustment.adjusted import without_outliers
from service.forecasting.models.fit_cache import FitCache
from service.forecasting.models.spec import PUBLISHED
from service.forecasting.numerics.errors import CannotFitError
from service.forecasting.numerics.link import estimate_link, project
from service.forecasting.publishing.issue import make_issue
from service.forecasting.publishing.outlook.formula import formula_forecast
from service.forecasting.state import Choice, Forecast, Issue
from service.series.arrays import Floats
from service.series.curves import CURVE
from service.series.history import History
from service.series.inputs import LINK, inputs_as_bytes
from service.series.timeline import Timeline
from service.series.timing import AVERAGE, daily_equivalents, priced_on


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
    forecast = formula_forecast(latest_history(timeline), len(issue.periods))
    notes = ("with its members' latest prices",) * len(issue.periods)
    members = timeline.inputs.values()
    days = [one.known_on[-1] for one in members]
    latest = [forecast for one in members for forecast in one.forecasts[-1:]]
    days += [one.data_through for one in latest if one.data_through]
    return replace(
        issue,
        kind="update",
        data_through=max(issue.data_through, *days),
        forecasts={PUBLISHED: replace(forecast, notes=notes)},
        digest=hashlib.sha256(issue.digest.encode() + news).hexdigest()[:32],
    )


def _provisional_update(
    timeline: Timeline, choices: Mapping[str, Choice], horizon: int
) -> Issue:
    """The forecast from the last price, which is provisional.

    Its intervals are widened for the share r of the period that the price has not seen.
    In a random walk that adds r to the variance h of a price h steps ahead. For
    averages it adds 2r ÷ 3 to h − 1 ÷ 3.
    """
    origin = len(timeline) - 1
    issue = make_issue(FitCache(timeline, horizon), origin, choices, "update")
    frequency, pricing_day = timeline.frequency, int(timeline.pricing_days[origin])
    final_on = priced_on(frequency, timeline.periods[origin:], pricing_day)
    days_left = (final_on - timeline.priced_on[origin]).astype(float)
    left, steps = days_left / frequency.mean_days, np.arange(1, horizon + 1)
    added = 2 * left / (3 * steps - 1) if pricing_day == AVERAGE else left / steps
    forecast = issue.forecasts[PUBLISHED]
    note = f"from a provisional price, loaded on {timeline.last_known_on}"
    widened = _moved(forecast, forecast.values, np.sqrt(1 + added), note)
    return replace(issue, forecasts={PUBLISHED: widened})


def mid_period_update(timeline: Timeline, issue: Issue) -> Issue | None:
    """`issue`, moved by the daily prices that came since. None if there are none.

    The part of its intervals that the link explains narrows as a random walk's would.
    """
    if LINK not in timeline.inputs:
        return None
    history = timeline.history(len(timeline) - 1)
    daily, daily_then = timeline.inputs[LINK], history.inputs[LINK]
    if len(daily) == len(daily_then) or daily.periods[-1] <= issue.data_through:
        return None
    try:
        link = estimate_link(without_outliers(history))
    except CannotFitError:
        return None
    frequency, pricing_day = timeline.frequency, history.pricing_day
    then = project(daily_then, frequency, issue.periods, pricing_day)
    now = project(daily, frequency, issue.periods, pricing_day)

    # What the models expected beyond the daily prices applies only to the part of each
    # period that is still unknown.
    old = issue.forecasts[PUBLISHED]
    expected_beyond = old.values - link.price_at(then.equivalents)
    unknown = 1 - link.r_squared * (1 - _ratio(now.unknown, then.unknown))
    if timeline.last_known_on is None:
        # The daily prices that the origin's price stands for may have come only now.
        [equivalent] = daily_equivalents(
            daily, frequency, history.periods[-1:], pricing_day
        )
        if not np.isnan(equivalent):
            link = replace(link, equivalent=float(equivalent))
    values = link.price_at(now.equivalents) + unknown * expected_beyond
    variance_left = _ratio(now.variances, then.variances)
    narrowing = np.sqrt(link.r_squared * variance_left + 1 - link.r_squared)

    news = daily.since(daily.periods[len(daily_then)])
    made_from = issue.digest.encode() + news.periods.tobytes() + news.values.tobytes()
    note = f"moved by the daily prices to {daily.periods[-1]}"
    return replace(
        issue,
        kind="update",
        data_through=daily.periods[-1],
        forecasts={PUBLISHED: _moved(old, values, narrowing, note)},
        digest=hashlib.sha256(made_from).hexdigest()[:32],
    )


def _ratio(now: Floats, then: Floats) -> Floats:
    return np.divide(now, then, out=np.ones_like(now), where=then > 0)


def _moved(old: Forecast, values: Floats, widening: Floats, note: str) -> Forecast:
    """`old` with new values, and intervals that are `widening` times as wide."""
    if old.bounds.min() > 0 and values.min() > 0:
        bounds = values * (old.bounds / old.values) ** widening
    else:
        bounds = values + (old.bounds - old.values) * widening
    return replace(old, values=values, bounds=bounds, notes=(note,) * len(values))
