"""Exponential smoothing, the strongest of the ordinary baselines."""

from typing import Literal, get_args

import numpy as np
from pydantic import Field

from service.forecasting.models.protocol import UNPROVEN_PRIOR
from service.forecasting.models.windowed import WindowedModel
from service.forecasting.numerics.ets.auto import MAX_DAMPING, Trend, auto_ets
from service.series.arrays import Floats
from service.series.calendars import Frequency
from service.series.history import History
from service.series.timeline import Timeline

# A longer cycle has more initial states than a window of prices can pin down.
_LONGEST_CYCLE = 12
# A falling trend stops at this share of the lowest price, so that it stays positive.
_LOWEST_SHARE = 0.25


class Ets(WindowedModel):
    name = "ets"
    title = "Smoothed level, trend and season"
    summary = (
        "Exponential smoothing of level, trend and season, "
        "with its form chosen by AICc at each origin."
    )
    # It loses to naive on daily prices; docs/benchmarks.md has the scores.
    default_for = (Frequency.MONTHLY, Frequency.QUARTERLY)

    window: int = Field(
        default=240, ge=12, le=5000, description="The most prices it is fitted to."
    )
    trend: Literal["auto", Trend] = Field(
        default="auto", description="The form of the trend."
    )
    seasonal: bool = Field(
        default=True,
        description="Whether seasonal forms are tried on monthly and quarterly prices.",
    )
    # Averaging gives a price one month of momentum. The usual bound of 0.8 would
    # stretch that over the whole year.
    min_damping: float = Field(
        default=0.05,
        gt=0,
        le=MAX_DAMPING,
        description="The least share of a damped trend that lasts a period.",
    )

    @classmethod
    def prior_weight(cls, known: Timeline, horizon: int) -> Floats:
        is_daily = known.frequency is Frequency.DAILY
        return np.full(horizon, UNPROVEN_PRIOR if is_daily else 2.0)

    def forecast(self, history: History, horizon: int) -> Floats:
        trends = get_args(Trend) if self.trend == "auto" else (self.trend,)
        cycle = _cycle(history, horizon) if self.seasonal else 1
        # It is fitted in price units, where a trend does not compound. Multiplicative
        # errors do the work of logarithms.
        past = history.in_price_units(history.values)
        prices = auto_ets(past, horizon, trends, cycle, self.min_damping).forecast
        if history.scale == "level":
            return prices
        return np.asarray(np.log(np.maximum(prices, _LOWEST_SHARE * past.min())))


def _cycle(history: History, horizon: int) -> int:
    """The number of prices in a year, if every year has the same ones. Otherwise 1."""
    frequency = history.calendar.frequency
    if frequency.per_year > _LONGEST_CYCLE:
        return 1
    if history.calendar.has_every_period:
        return frequency.per_year
    numbers = frequency.number(np.append(history.periods, history.future(horizon)))
    cycle = len(np.unique(numbers % frequency.per_year))
    is_regular = (numbers[cycle:] - numbers[:-cycle] == frequency.per_year).all()
    return cycle if is_regular else 1
