"""Exponential smoothing, the strongest of the ordinary baselines."""

from typing import Literal, get_args

import numpy as np
from pydantic import Field

from service.forecasting.models.windowed import WindowedModel
from service.forecasting.numerics.ets import MAX_DAMPING, Trend, auto_ets
from service.series.arrays import Floats
from service.series.history import History

# A longer cycle has more initial states than a window of prices can pin down.
_LONGEST_CYCLE = 12
# A falling trend stops at this share of the lowest price, so that prices that have been positive stay so.
_LOWEST_SHARE = 0.25


class Ets(WindowedModel):
    name = "ets"
    summary = "Exponential smoothing of level, trend and season, with its form chosen by AICc at each origin."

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
    # The usual 0.8 stretches the one month of momentum that averaging gives a price over the whole year.
    min_damping: float = Field(
        default=0.05,
        gt=0,
        le=MAX_DAMPING,
        description="The least share of a damped trend that lasts a period.",
    )

    def forecast(self, history: History, horizon: int) -> Floats:
        trends = get_args(Trend) if self.trend == "auto" else (self.trend,)
        per_year = history.calendar.frequency.per_year
        cycle = per_year if self.seasonal and per_year <= _LONGEST_CYCLE else 1
        # Multiplicative errors do the work of logarithms, and a trend in price units does not compound.
        past = history.in_price_units(history.values)
        prices = auto_ets(past, horizon, trends, cycle, self.min_damping).forecast
        if history.scale == "level":
            return prices
        return np.asarray(np.log(np.maximum(prices, _LOWEST_SHARE * past.min())))
