"""Finds a family's best configuration per horizon, by backtesting on the past."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from service.forecasting.models.families.wavelet_arima import WaveletArima
from service.forecasting.models.fit_cache import FitCache
from service.forecasting.models.protocol import Model
from service.forecasting.numerics.significance import diebold_mariano
from service.forecasting.numerics.wavelets import grid as wavelet_grid
from service.forecasting.policy import Metric, Policy
from service.series.arrays import Floats, Ints

# Where history allows, nothing is dropped on fewer origins than the first, or chosen on fewer than the second.
SCREENING_ORIGINS = 24
DECIDING_ORIGINS = 60
# Candidates are not tried on a history shorter than this, and no search is made on fewer origins.
SHORTEST_HISTORY = 16
_FEWEST_ORIGINS = 8

_CLIMBS = 2
_CLIMBERS_PER_HORIZON = 2
_FINALISTS_PER_HORIZON = 5
# Horizons are pooled with Gaussian weights on log(h): 1 and 2 share a little, 10 and 12 nearly everything.
_POOLING_WIDTH = 0.5

# A challenger has the advantage of being the best of many, so it must win by a margin and significantly.
_MARGIN = 0.03
_SIGNIFICANCE = 0.10


@dataclass(frozen=True)
class Winner:
    model: Model
    reason: str


@dataclass(frozen=True, eq=False)
class _Contest:
    """Scores configurations on a fixed set of origins."""

    cache: FitCache
    origins: Ints
    actuals: Floats
    metric: Metric

    def losses(self, model: Model) -> Floats:
        """Shape (origins, horizon); NaN where there is no price."""
        errors: Floats = np.abs(
            self.actuals - self.cache.forecasts(model, self.origins)
        )
        return errors if self.metric == "mae" else errors**2

    def scores(self, models: Sequence[Model]) -> Floats:
        """Shape (models, horizon): each model's error over the field's median, neighbouring horizons pooled."""
        totals = np.array([np.nansum(self.losses(model), axis=0) for model in models])
        errors = totals if self.metric == "mae" else np.sqrt(totals)
        typical = np.median(errors, axis=0)
        relative = np.divide(
            errors, typical, out=np.ones_like(errors), where=typical > 0
        )
        position = np.log(np.arange(1, errors.shape[1] + 1))
        weights = np.exp(-0.5 * ((position[:, None] - position) / _POOLING_WIDTH) ** 2)
        # Rounded, so that equal candidates tie, and the first wins, whatever the unit of the prices.
        pooled: Floats = np.round(
            (relative[:, :, None] * weights).sum(axis=1) / weights.sum(axis=0), 9
        )
        return pooled

    def leaders(self, models: Sequence[Model], count: int) -> list[Model]:
        """The `count` best at a short, a middle and the longest horizon."""
        scores = self.scores(models)
        steps = sorted({0, scores.shape[1] // 3, scores.shape[1] - 1})
        return _distinct(
            models[i]
            for h in steps
            for i in np.argsort(scores[:, h], kind="stable")[:count]
        )


def search_origins(cache: FitCache, known_at: int, stride: int) -> Ints:
    """The latest origins with every horizon's price known, and the newer ones with some."""
    first = cache.timeline.run_start(known_at) + SHORTEST_HISTORY - 1
    wanted = DECIDING_ORIGINS + -(-cache.horizon // stride)
    if known_at - first < wanted * stride:
        stride = max(1, (known_at - first) // wanted)
        wanted = DECIDING_ORIGINS + -(-cache.horizon // stride)
    return np.arange(first + -first % stride, known_at, stride)[-wanted:]


def search(
    family: type[Model],
    cache: FitCache,
    known_at: int,
    policy: Policy,
    incumbents: Sequence[Model] | None,
) -> list[Winner]:
    """The configuration for each horizon, from prices up to `known_at`.

    An incumbent stays unless another is clearly better. With none yet, a small grid's default has that
    standing, while the wavelet grid is an open contest.
    """
    is_wavelet = family is WaveletArima
    grid = (
        wavelet_grid.everything(policy.wavelet)
        if is_wavelet
        else family.grid(cache.timeline.frequency)
    )
    holders = incumbents or [grid[0]] * policy.horizon
    if len(grid) == 1:
        return [Winner(grid[0], "the family's one configuration")] * policy.horizon
    origins = search_origins(cache, known_at, policy.stride)
    if len(origins) < _FEWEST_ORIGINS:
        return [Winner(holder, "too little history to search") for holder in holders]

    # One that the history is too short for would be scored on naive's forecasts, and could win by them.
    shortest = len(cache.history(int(origins[0])))
    tried = finalists = [model for model in grid if model.minimum_history <= shortest]
    if is_wavelet and policy.search == "staged":
        tried, finalists = _screen(cache, origins, known_at, policy)
    finalists = _distinct([*holders, *finalists])
    contest = _Contest(cache, origins, cache.actuals(origins, known_at), policy.metric)
    scores = contest.scores(finalists)
    first, last = cache.timeline.periods[origins[[0, -1]]]
    field = (
        f"{len(_distinct([*tried, *holders]))} configurations, by {policy.metric.upper()} "
        f"on {len(origins)} origins from {first} to {last}"
    )
    winners = []
    for step, holder in enumerate(holders):
        column = scores[:, step]
        best = finalists[int(column.argmin())]
        if best == holder or (is_wavelet and not incumbents):
            winners.append(Winner(best, f"best of {field}"))
            continue
        held = column[finalists.index(holder)]
        gain = 1 - column.min() / held if held > 0 else 0.0
        if gain >= _MARGIN and _is_significant(
            contest, best, holder, step, policy.stride
        ):
            winners.append(
                Winner(best, f"best of {field}, clearly ahead of {holder.spec}")
            )
        else:
            winners.append(Winner(holder, f"kept: none clearly better among {field}"))
    return winners


def _screen(
    cache: FitCache, origins: Ints, known_at: int, policy: Policy
) -> tuple[list[Model], list[Model]]:
    """Tries a spread of the wavelet grid, then the leaders' neighbours. Returns those tried and the finalists."""
    few = origins[:DECIDING_ORIGINS]
    if len(few) > SCREENING_ORIGINS:
        # Evenly spread, by a pattern fixed to the series, so that a backtest's next search can reuse the fits.
        few = few[
            few // (few[1] - few[0]) * SCREENING_ORIGINS % len(few) < SCREENING_ORIGINS
        ]
    contest = _Contest(cache, few, cache.actuals(few, known_at), policy.metric)
    tried: list[Model] = list(wavelet_grid.representatives(policy.wavelet))
    for _ in range(_CLIMBS):
        leaders = [
            leader
            for leader in contest.leaders(tried, _CLIMBERS_PER_HORIZON)
            if isinstance(leader, WaveletArima)
        ]
        nearby = [
            near
            for leader in leaders
            for near in wavelet_grid.neighbours(leader, policy.wavelet)
        ]
        tried = _distinct([*tried, *nearby])
    return tried, contest.leaders(tried, _FINALISTS_PER_HORIZON)


def _is_significant(
    contest: _Contest, challenger: Model, holder: Model, step: int, stride: int
) -> bool:
    new, old = contest.losses(challenger)[:, step], contest.losses(holder)[:, step]
    known = ~np.isnan(new)
    test = diebold_mariano(new[known], old[known], horizon=step // stride + 1)
    return test is not None and test.statistic < 0 and test.p_value / 2 < _SIGNIFICANCE


def _distinct(models: Iterable[Model]) -> list[Model]:
    return list(dict.fromkeys(models))
