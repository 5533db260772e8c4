"""Follows a futures curve, or anyone's forecasts, from the series' latest price.

    forecast(t) = latest price × curve(t) ÷ curve(the latest price's day)

Only the curve's slope is used, so its unit and basis do not matter. Its logarithm runs
straight between the middles of its periods, and is flat after the last.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from service.forecasting.models.families.last_daily import LastDaily
from service.forecasting.models.protocol import Model
from service.forecasting.numerics.errors import CannotFitError
from service.forecasting.numerics.link import LINK_PERIODS
from service.series.arrays import Days, Floats
from service.series.calendars import Frequency
from service.series.curves import CURVE, Curve
from service.series.history import History
from service.series.inputs import LINK, Inputs
from service.series.outside import OutsideForecasts, is_stray
from service.series.timeline import Timeline
from service.series.timing import AVERAGE, priced_on

# About that of the families that see only the series' own prices, taken together.
_PRIOR = 30.0
# A market's curve has done best with little of them mixed in. See benchmarks/outside.py.
_MARKET_PRIOR = 400.0
# The first contract is for a month or two ahead. Its slope is carried back this far.
_DAYS_CARRIED_BACK = 62
_HALF_A_YEAR = 182
# A curve is stale when it has missed an edition, within these limits in days.
_SOONEST_STALE, _LATEST_STALE = 14, 200
# Editions that come at least weekly show how the market moved within a period.
_WEEK = 7
_DAYS_IN_A_MONTH = 30.4


class FollowCurve(Model):
    name = "curve"
    title = "Slope of the curve"
    summary = (
        "Moves the latest price along the slope of a futures curve, "
        "or of the forecasts that the setting curve names."
    )
    is_always_on = True
    needs = (CURVE,)
    may_use = (LINK,)
    has_newer_prices = True
    narrows_tails = False  # No curve foresees a crash.

    @classmethod
    def prior_weight(cls, known: Timeline, horizon: int) -> Floats:
        """It also knows all that the last daily price does, and gets its weight too."""
        inputs = known.inputs
        if not _is_market(inputs, known.frequency):
            return _PRIOR + LastDaily.prior_weight(known, horizon)
        if LINK not in inputs:
            timing = replace(
                known.timing, priced_at=known.timing.priced_at or "average"
            )
            known = replace(known, inputs={LINK: inputs[CURVE]}, timing=timing)
        return _MARKET_PRIOR + LastDaily.prior_weight(known, horizon)

    @property
    def lookback(self) -> int:
        return LINK_PERIODS

    @property
    def minimum_history(self) -> int:
        return 2

    def forecast(self, history: History, horizon: int) -> Floats:
        curve = _fresh_curve(history)
        latest, today = _latest_price(history, horizon)
        days, logs = _points(curve.newest)
        if len(days) < 2 or days[-1] <= today:
            raise CannotFitError(
                f"{curve.series}'s forecasts of {curve.periods[-1]} show no slope, for "
                "which it needs two periods and positive prices"
            )
        days, logs = _carried_back(days, logs)
        coming = np.maximum(_days_priced(history, history.future(horizon)), today)
        slopes = np.interp(coming, days, logs) - np.interp(today, days, logs)
        rises = np.exp(slopes).mean(axis=1)
        if history.scale == "log":
            return np.asarray(latest + np.log(rises))
        return np.asarray(latest + np.abs(latest) * (rises - 1))

    def parts(self, history: History, horizon: int) -> dict[str, Floats]:
        latest, _ = _latest_price(history, horizon)
        return {
            LastDaily.part_name: latest - history.values[-1],
            self.name: self.forecast(history, horizon) - latest,
        }


def _fresh_curve(history: History) -> Curve:
    curve = history.inputs.get(CURVE)
    if not isinstance(curve, Curve):
        raise CannotFitError("the series has no curve")
    frequency = history.calendar.frequency
    [day] = priced_on(frequency, history.periods[-1:], history.pricing_day)
    if not len(curve):
        raise CannotFitError(f"{curve.series} had no forecasts of it by {day}")
    limit = np.clip(2 * curve.usual_gap, _SOONEST_STALE, _LATEST_STALE)
    if (day - curve.periods[-1]).astype(float) > limit:
        raise CannotFitError(
            f"{curve.series}'s last forecasts, of {curve.periods[-1]}, are stale"
        )
    return curve


def _is_market(inputs: Inputs, frequency: Frequency) -> bool:
    """Whether its editions come so often that they can stand in for daily prices."""
    curve = inputs.get(CURVE)
    is_frequent = isinstance(curve, Curve) and curve.usual_gap <= _WEEK
    return is_frequent and frequency is not Frequency.DAILY


def _latest_price(history: History, horizon: int) -> tuple[Floats, float]:
    """Each step's value if the market stood still, and the day that it stands at."""

    def from_daily(name: str) -> tuple[Floats, float]:
        daily = history.inputs[name]
        values = LastDaily().forecast(replace(history, inputs={LINK: daily}), horizon)
        return values, float(daily.periods[-1].astype(float))

    if LINK in history.inputs:
        return from_daily(LINK)
    if _is_market(history.inputs, history.calendar.frequency):
        with suppress(CannotFitError):  # The two have too little past in common.
            return from_daily(CURVE)
    day = float(_days_priced(history, history.periods[-1:]).mean())
    return np.full(horizon, history.values[-1]), day


def _days_priced(history: History, periods: Days) -> Floats:
    """Shape (periods, days): where to read the curve. A quarter has one per month."""
    frequency = history.calendar.frequency
    if history.pricing_day != AVERAGE:
        return priced_on(frequency, periods, history.pricing_day).astype(float)[:, None]
    months = np.array([-1, 0, 1] if frequency is Frequency.QUARTERLY else [0])
    middles = _middles(periods, frequency.last_day(periods))
    return np.asarray(middles[:, None] + _DAYS_IN_A_MONTH * months)


def _points(edition: OutsideForecasts) -> tuple[Floats, Floats]:
    """The middle day and the logarithm of each forecast.

    A year is left out if any of its quarters or months is given, and so is a quarter.
    """
    own = edition[(edition.values > 0) & ~is_stray(edition.values)]
    starts, ends = own.starts[:, None], own.ends[:, None]
    has_inside = (
        (own.starts >= starts) & (own.ends <= ends) & (own.months < own.months[:, None])
    )
    own = own[np.asarray(~has_inside.any(axis=1))]
    return _middles(own.starts, own.ends), np.log(own.values)


def _carried_back(days: Floats, logs: Floats) -> tuple[Floats, Floats]:
    """Adds a point before the first, so that the curve reaches back to the spot price.

    It has the lesser of the first slope and the first half-year's, and none if they
    disagree. That keeps out most of the step between two harvests or seasons.
    """
    later = np.array([days[1], min(days[0] + _HALF_A_YEAR, days[-1])])
    slopes = (np.interp(later, days, logs) - logs[0]) / (later - days[0])
    slope = np.median([0, *slopes])
    return (
        np.append(days[0] - _DAYS_CARRIED_BACK, days),
        np.append(logs[0] - slope * _DAYS_CARRIED_BACK, logs),
    )


def _middles(firsts: Days, lasts: Days) -> Floats:
    return np.asarray((firsts.astype(float) + lasts.astype(float)) / 2)
