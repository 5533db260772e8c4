"""The baseline for a monthly series with daily prices behind it."""

from dataclasses import replace

import numpy as np

from service.forecasting.models.protocol import CannotFitError, Model
from service.forecasting.publishing.update import LINK_MONTHS, estimate_link
from service.series.arrays import Floats
from service.series.history import History


class LastDaily(Model):
    name = "last_daily"
    summary = "Repeats the last daily price, for a monthly series that is linked to a daily one."

    @property
    def lookback(self) -> int:
        return LINK_MONTHS

    @property
    def minimum_history(self) -> int:
        return 2

    def forecast(self, history: History, horizon: int) -> Floats:
        link = estimate_link(
            replace(
                history, values=history.in_price_units(history.values), scale="level"
            )
        )
        assert history.daily is not None
        price = float(link.price_at(float(history.daily.values[-1])))
        if history.scale == "log" and price <= 0:
            raise CannotFitError(
                "the last daily price is not positive, though every average has been"
            )
        return np.full(horizon, np.log(price) if history.scale == "log" else price)
