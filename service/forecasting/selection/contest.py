"""Compares configurations by their errors on one set of past origins."""

from collections.abc import Sequence

import numpy as np

from service.forecasting.models.fit_cache import FitCache
from service.forecasting.models.protocol import Model
from service.forecasting.numerics.significance import diebold_mariano
from service.forecasting.policy import Policy
from service.series.arrays import Floats, Ints

# Steps are pooled with Gaussian weights on log(h), of this standard deviation. Steps 1
# and 2 then share a little, and steps 10 and 12 nearly everything.
_POOLING_WIDTH = 0.5
# The level of the one-sided test that a challenger must pass.
_SIGNIFICANCE = 0.10


class Contest:
    """Only prices known at the origin `known_at` are scored."""

    def __init__(
        self, cache: FitCache, origins: Ints, known_at: int, policy: Policy
    ) -> None:
        self.origins = origins
        self.actuals = cache.actuals(origins, known_at)
        self._cache, self._policy = cache, policy

    def losses(self, model: Model) -> Floats:
        """Shape (origins, horizon). NaN where there is no price."""
        forecasts = self._cache.forecasts(model, self.origins)
        errors: Floats = np.abs(self.actuals - forecasts)
        return errors if self._policy.metric == "mae" else errors**2

    def scores(self, models: Sequence[Model]) -> Floats:
        """Each model's error ÷ the median model's, pooled with the nearby steps.

        It is raised by the model's complexity. Shape (models, horizon). Lower is better.
        """
        totals = np.array([np.nansum(self.losses(model), axis=0) for model in models])
        errors = totals if self._policy.metric == "mae" else np.sqrt(totals)
        median = np.median(errors, axis=0)
        relative = np.divide(errors, median, out=np.ones_like(errors), where=median > 0)
        log_steps = np.log(np.arange(1, errors.shape[1] + 1))
        distances = (log_steps[:, None] - log_steps) / _POOLING_WIDTH
        weights = np.exp(-0.5 * distances**2)
        pooled = (relative[:, :, None] * weights).sum(axis=1) / weights.sum(axis=0)
        pooled *= np.array([[1 + model.complexity] for model in models])
        # Rounding makes equal candidates tie, whatever the unit of the prices.
        return np.asarray(np.round(pooled, 9))

    def leaders(self, models: Sequence[Model], count: int) -> list[Model]:
        """The `count` best at the first step, a middle one and the last."""
        scores = self.scores(models)
        horizon = scores.shape[1]
        best = (
            models[index]
            for step in sorted({0, horizon // 3, horizon - 1})
            for index in np.argsort(scores[:, step], kind="stable")[:count]
        )
        return list(dict.fromkeys(best))

    def is_significant(self, challenger: Model, incumbent: Model, step: int) -> bool:
        """Whether the challenger's losses are smaller by more than chance."""
        new, old = self.losses(challenger)[:, step], self.losses(incumbent)[:, step]
        known = ~np.isnan(new)
        overlap = step // self._policy.stride + 1
        test = diebold_mariano(new[known], old[known], horizon=overlap)
        if test is None:  # There are few origins, or it wins or loses alike at all.
            return bool(known.sum() >= 3 * overlap and (new < old)[known].all())
        return test.statistic < 0 and test.p_value / 2 < _SIGNIFICANCE
