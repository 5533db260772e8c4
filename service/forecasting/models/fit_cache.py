"""Forecasts from many origins of one series, each made only once."""

from collections.abc import Sequence

import numpy as np

from service.forecasting.models.fitting import Fit, fit
from service.forecasting.models.protocol import Model
from service.series.arrays import Floats, Ints
from service.series.history import History
from service.series.timeline import Timeline


class FitCache:
    """Keeps each origin's history, and with it the fits that were made there.

    It saves time, and changes no result.
    """

    def __init__(self, timeline: Timeline, horizon: int) -> None:
        self.timeline = timeline
        self.horizon = horizon
        self._histories: dict[int, History] = {}

    def __del__(self) -> None:
        self.forget_before(len(self.timeline))

    def history(self, origin: int) -> History:
        if origin not in self._histories:
            self._histories[origin] = self.timeline.history(origin)
        return self._histories[origin]

    def forget_before(self, origin: int) -> None:
        for old in [kept for kept in self._histories if kept < origin]:
            self._histories.pop(old).forget()

    def fits(self, per_step: Sequence[Model], origin: int) -> list[Fit]:
        """The fit behind each step, when each step has a configuration of its own."""
        history = self.history(origin)
        # Hashing a model is slow, and most steps share the very same one.
        models = {id(model): model for model in per_step}
        fits = {key: fit(model, history, self.horizon) for key, model in models.items()}
        return [fits[id(model)] for model in per_step]

    def actuals(self, origins: Ints, known_at: int) -> Floats:
        """Shape (origins, horizon). NaN where the origin `known_at` knows no price."""
        periods = [self.history(one).future(self.horizon) for one in origins.tolist()]
        return self.timeline.prices_at(np.array(periods), known_at)

    def forecasts(self, model: Model, origins: Ints) -> Floats:
        """Shape (origins, horizon)."""
        histories = map(self.history, origins.tolist())
        return np.array([fit(model, one, self.horizon).values for one in histories])


def values_by_step(fits: Sequence[Fit]) -> Floats:
    """Each step's value, taken from that step's own fit."""
    return np.array([one.values[step] for step, one in enumerate(fits)])
