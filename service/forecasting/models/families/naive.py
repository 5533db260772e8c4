"""The no-change forecast, against which every other is judged."""

import numpy as np

from service.forecasting.models.protocol import Model
from service.series.arrays import Floats
from service.series.history import History


class Naive(Model):
    name = "naive"
    summary = "Repeats the last price."

    @property
    def lookback(self) -> int:
        return 1

    @property
    def minimum_history(self) -> int:
        return 1

    def forecast(self, history: History, horizon: int) -> Floats:
        return np.full(horizon, history.values[-1])
