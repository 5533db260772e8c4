"""The no-change forecast, against which every other is judged."""

import numpy as np

from service.forecasting.adjustment.noise import trust_in_last_price
from service.forecasting.models.protocol import Model
from service.series.arrays import Floats
from service.series.calendars import Frequency
from service.series.history import History
from service.series.timeline import Timeline


class Naive(Model):
    name = "naive"
    title = "Last price repeated"
    summary = "Repeats the last price."
    is_always_on = True
    is_selected_adjusted = False  # All else is judged against the plain last price.

    @classmethod
    def prior_weight(cls, known: Timeline, horizon: int) -> Floats:
        """No model has beaten it on the daily prices of liquid markets."""
        prior = 6.0 if known.frequency is Frequency.DAILY else 1.0
        return np.full(horizon, prior * trust_in_last_price(known, horizon))

    @property
    def lookback(self) -> int:
        return 1

    @property
    def minimum_history(self) -> int:
        return 1

    def forecast(self, history: History, horizon: int) -> Floats:
        return np.full(horizon, history.values[-1])
