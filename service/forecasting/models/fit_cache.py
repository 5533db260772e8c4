"""Forecasts from many origins of one series, each made once."""

from collections.abc import Sequence

import numpy as np

from service.forecasting.models.fitting import Fit, fit
from service.forecasting.models.protocol import Model
from service.series.arrays import Floats, Ints
from service.series.history import History
from service.series.timeline import Timeline


class FitCache:
    """Keeps each origin's history, and with it the fits made there. It saves time and changes no result."""

    def __init__(self, timeline: Timeline, horizon: int) -> None:
        self.timeline = timeline
        self.horizon = horizon
        self._histories: dict[int, History] = {}

    def history(self, origin: int) -> History:
        if origin not in self._histories:
            self._histories[origin] = self.timeline.history(origin)
        return self._histories[origin]

    def forget_before(self, origin: int) -> None:
        self._histories = {
            kept: history for kept, history in self._histories.items() if kept >= origin
        }

    def fits(self, per_horizon: Sequence[Model], origin: int) -> list[Fit]:
        """The fit behind each step, when each step has a configuration of its own."""
        fits = {
            model: fit(model, self.history(origin), self.horizon)
            for model in set(per_horizon)
        }
        return [fits[model] for model in per_horizon]

    def actuals(self, origins: Ints, known_at: int) -> Floats:
        """Shape (origins, horizon); NaN where `known_at` knows of no price."""
        periods = np.array(
            [self.history(origin).future(self.horizon) for origin in origins.tolist()]
        )
        return self.timeline.prices_at(periods, known_at)

    def forecasts(self, model: Model, origins: Ints) -> Floats:
        """Shape (origins, horizon)."""
        return np.array(
            [fit(model, self.history(o), self.horizon).values for o in origins.tolist()]
        )


def diagonal(fits: Sequence[Fit]) -> Floats:
    """Each step's value from that step's fit."""
    return np.array([one.values[step] for step, one in enumerate(fits)])
