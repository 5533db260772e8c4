"""What daily prices that came in mid-period do to a forecast, and to its ranges."""

from dataclasses import dataclass, replace

import numpy as np

from service.forecasting.adjustment.adjusted import adjusted, without_outliers
from service.forecasting.models.spec import PUBLISHED
from service.forecasting.numerics.drivers.following import following_now
from service.forecasting.numerics.drivers.moves import moves_of
from service.forecasting.numerics.errors import CannotFitError
from service.forecasting.numerics.link import estimate_link, project
from service.forecasting.state import Issue
from service.series.arrays import Floats
from service.series.drivers import LOOKBACK
from service.series.inputs import LINK
from service.series.timeline import Timeline
from service.series.timing import AVERAGE, daily_equivalents


@dataclass(frozen=True, eq=False)
class News:
    source: str
    day: np.datetime64
    """That of the newest price."""
    r_squared: float
    """The share of the series' changes that such prices explain."""
    values: Floats
    narrowing: Floats
    """The factor on the ranges' widths."""
    made_from: bytes


def link_news(timeline: Timeline, issue: Issue) -> News | None:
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
    expected_beyond = issue.forecasts[PUBLISHED].values - link.price_at(
        then.equivalents
    )
    unknown = 1 - link.r_squared * (1 - _ratio(now.unknown, then.unknown))
    if timeline.last_known_on is None:
        # The daily prices that the origin's price stands for may have come only now.
        [equivalent] = daily_equivalents(
            daily, frequency, history.periods[-1:], pricing_day
        )
        if not np.isnan(equivalent):
            link = replace(link, equivalent=float(equivalent))
    new = daily.since(daily.periods[len(daily_then)])
    return News(
        source="the daily prices",
        day=daily.periods[-1],
        r_squared=link.r_squared,
        values=link.price_at(now.equivalents) + unknown * expected_beyond,
        narrowing=_narrowing(
            link.r_squared, then.variances, now.variances, pricing_day
        ),
        made_from=new.periods.tobytes() + new.values.tobytes(),
    )


def drivers_news(timeline: Timeline, issue: Issue) -> News | None:
    if not (timeline.drivers and timeline.drivers.newer):
        return None
    horizon = len(issue.periods)
    history = adjusted(timeline.history(len(timeline) - 1), horizon).history
    history = history.for_modelling(LOOKBACK)
    moves, following = moves_of(history), following_now(history)
    slopes = following.coefficients[:, 0]
    newer = {
        row: pair
        for row, pair in timeline.drivers.newer.items()
        if slopes[row] and pair[1].values[-1] > 0
    }
    if not newer:
        return None

    # A driver counts by the size of its moves in the series.
    sizes = np.abs(slopes) * moves.limits
    frequency, pricing_day = timeline.frequency, history.pricing_day
    moved, variances_then, variances_now, learnt = np.zeros((4, horizon))
    for row, (known_then, known_now) in newer.items():
        then = project(known_then, frequency, issue.periods, pricing_day)
        now = project(known_now, frequency, issue.periods, pricing_day)
        change = np.log(np.maximum(now.equivalents / then.equivalents, 1e-9))
        moved += slopes[row] * np.clip(change, -moves.limits[row], moves.limits[row])
        share = sizes[row] / sizes[list(newer)].sum()
        variances_then += share * then.variances
        variances_now += share * now.variances
        learnt += share * (1 - _ratio(now.unknown, then.unknown))
    r_squared = following.same_period_share * sizes[list(newer)].sum() / sizes.sum()

    old = issue.forecasts[PUBLISHED].values
    is_log = history.scale == "log" and old.min() > 0
    if not is_log and history.scale == "log":
        moved *= issue.origin_price
    expected = np.log(old / issue.origin_price) if is_log else old - issue.origin_price
    # As with a link, what was expected beyond the drivers' prices fades as they come.
    moved -= r_squared * learnt * (expected - slopes @ moves.news)
    latest = [pair[1] for pair in newer.values()]
    return News(
        source="its drivers' prices",
        day=max(one.periods[-1] for one in latest),
        r_squared=r_squared,
        values=old * np.exp(moved) if is_log else old + moved,
        narrowing=_narrowing(r_squared, variances_then, variances_now, pricing_day),
        made_from=b"".join(
            one.periods.tobytes() + one.values.tobytes() for one in latest
        ),
    )


def _narrowing(r_squared: float, then: Floats, now: Floats, pricing_day: int) -> Floats:
    """From the variances that the daily prices had left at the origin, and have now.

    What they do not explain stays as uncertain as it was. For an average, that includes
    the third of a period by which it lags its own last day.
    """
    unexplained = (1 - r_squared) * (then + (pricing_day == AVERAGE) / 3)
    return np.sqrt(
        _ratio(r_squared * now + unexplained, r_squared * then + unexplained)
    )


def _ratio(now: Floats, then: Floats) -> Floats:
    return np.divide(now, then, out=np.ones_like(now), where=then > 0)
