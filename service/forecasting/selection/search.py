"""Finds a family's best configuration for each step, by backtesting on the past."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from service.forecasting.models.fit_cache import FitCache
from service.forecasting.models.protocol import FixedOptions, Model
from service.forecasting.policy import Policy
from service.forecasting.selection.contest import Contest
from service.series.arrays import Floats, Ints

# A staged search drops candidates on this many origins.
SCREENING_ORIGINS = 24
# Every search chooses its winners on this many, if the history is long enough.
DECIDING_ORIGINS = 60
# With fewer origins than this there is no search.
_FEWEST_ORIGINS = 8
# No candidate is tried on a history shorter than this.
SHORTEST_HISTORY = 16

# Screening adds the neighbours of the leaders, and then passes on the finalists. Both
# are counted at each of three steps.
_LEADERS, _FINALISTS = 1, 2


@dataclass(frozen=True)
class Winner:
    model: Model
    reason: str


def search(
    family: type[Model],
    cache: FitCache,
    known_at: int,
    policy: Policy,
    incumbents: Sequence[Model] = (),
) -> list[Winner]:
    """The configuration for each step, from the prices up to the origin `known_at`.

    An incumbent stays unless a challenger is clearly better. In a first search, the
    family's default counts as the incumbent.
    """
    adjust = ("adjust", family.is_selected_adjusted)
    fixed = tuple(dict([adjust, *policy.fixed_options.get(family.name, ())]).items())
    grid = family.candidates(cache.timeline.frequency, fixed)
    if policy.search == "full":
        extras = family.full_search_extras()
        grid += tuple(one.model_copy(update=dict(fixed)) for one in extras)
        grid = tuple(_distinct(grid))
    if len(grid) == 1:
        return [Winner(grid[0], "the family's one configuration")] * policy.horizon
    starting_points = family.starting_points(fixed)
    # An earlier release may have chosen one that is no longer a candidate.
    incumbents = [
        one if one.adjust == grid[0].adjust else grid[0]
        for one in incumbents or [grid[0]] * policy.horizon
    ]
    origins = search_origins(cache, known_at, policy.stride)
    if len(origins) < _FEWEST_ORIGINS:
        return [Winner(model, "too little history to search") for model in incumbents]

    if starting_points and policy.search == "staged":
        screening = Contest(cache, screening_origins(origins), known_at, policy)
        tried = _explore(screening, starting_points, fixed)
        finalists = _challengers(
            screening, screening.leaders(tried, _FINALISTS), incumbents
        )
    else:
        # Naive would stand in for one that needs more history, and might win for it.
        shortest = len(cache.history(int(origins[0])))
        tried = finalists = [one for one in grid if one.minimum_history <= shortest]

    first, last = cache.timeline.periods[origins[[0, -1]]]
    field = (
        f"{len(_distinct([*tried, *incumbents]))} configurations, "
        f"by {policy.metric.upper()} on {len(origins)} origins from {first} to {last}"
    )
    final = Contest(cache, origins, known_at, policy)
    return _decide(family, final, finalists, incumbents, field)


def search_origins(cache: FitCache, known_at: int, stride: int) -> Ints:
    """The latest origins with a price for every step, and the newer ones with some."""
    first = cache.timeline.history_start(known_at) + SHORTEST_HISTORY - 1

    def wanted(stride: int) -> int:
        return DECIDING_ORIGINS + math.ceil(cache.horizon / stride)

    if known_at - first < wanted(stride) * stride:
        stride = max(1, (known_at - first) // wanted(stride))
    # Multiples of the stride, so that later searches meet the same origins.
    start = math.ceil(first / stride) * stride
    return np.arange(start, known_at, stride)[-wanted(stride) :]


def screening_origins(origins: Ints) -> Ints:
    """24 of the first 60 `origins`, evenly spread.

    Whether an origin is picked depends on its place in the series, not in `origins`.
    So the next search of a backtest picks the same ones, and reuses their fits.
    """
    origins = origins[:DECIDING_ORIGINS]
    if len(origins) <= SCREENING_ORIGINS:
        return origins
    places = origins // (origins[1] - origins[0])
    is_picked = places * SCREENING_ORIGINS % len(origins) < SCREENING_ORIGINS
    return np.asarray(origins[is_picked])


def _explore(
    contest: Contest, starting_points: Sequence[Model], fixed: FixedOptions
) -> list[Model]:
    """The starting points, and the neighbours of those that lead."""
    leaders = contest.leaders(starting_points, _LEADERS)
    nearby = [near for leader in leaders for near in leader.neighbours(fixed)]
    return _distinct([*starting_points, *nearby])


def _challengers(
    contest: Contest, leaders: Sequence[Model], incumbents: Sequence[Model]
) -> list[Model]:
    """The leaders that beat the incumbent at some step. The others would hardly win."""
    models = _distinct([*incumbents, *leaders])
    scores = contest.scores(models)
    held = [scores[models.index(one), step] for step, one in enumerate(incumbents)]
    return [one for one in leaders if (scores[models.index(one)] < held).any()]


def _decide(
    family: type[Model],
    contest: Contest,
    finalists: Sequence[Model],
    incumbents: Sequence[Model],
    field: str,
) -> list[Winner]:
    """The winner at each step. `field` says what was tried, for the reasons."""
    models = _distinct([*incumbents, *finalists])  # The first wins a tie.
    scores_by_step = contest.scores(models)

    def winner(scores: Floats, step: int) -> Winner:
        best, incumbent = models[int(scores.argmin())], incumbents[step]
        held = scores[models.index(incumbent)]
        gain = 1 - scores.min() / held if held > 0 else 0.0
        if best == incumbent:
            return Winner(best, f"best of {field}")
        if gain >= family.margin and contest.is_significant(best, incumbent, step):
            return Winner(best, f"best of {field}, clearly ahead of {incumbent.spec}")
        return Winner(incumbent, f"kept: none clearly better among {field}")

    horizon = len(incumbents)
    if family.is_chosen_per_step:
        return [winner(scores_by_step[:, step], step) for step in range(horizon)]
    return [winner(scores_by_step.mean(axis=1), step=(horizon - 1) // 2)] * horizon


def _distinct(models: Iterable[Model]) -> list[Model]:
    return list(dict.fromkeys(models))
