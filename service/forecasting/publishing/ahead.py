"""Does the costly parts of many issues ahead of time, one kind of part after another.

A processor runs the same code faster many times in a row than in turn with other code.
Each history keeps what was worked out from it, so `make_issue` finds these parts done.
No result changes.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from service.forecasting.adjustment.adjusted import adjusted
from service.forecasting.models.fit_cache import FitCache
from service.forecasting.models.fitting import fit
from service.forecasting.models.protocol import Model
from service.forecasting.models.spec import PUBLISHED
from service.forecasting.publishing.issue import models_of, widths_of
from service.forecasting.state import Choice
from service.series.history import History

AT_ONCE = 16
"""More would gain little, and each holds about a megabyte meanwhile."""


class ComingIssue(NamedTuple):
    history: History
    horizon: int
    choices: Mapping[str, Choice]


def coming_issues(
    cache: FitCache, origins: Sequence[int], choices: Mapping[str, Choice]
) -> list[ComingIssue]:
    return [ComingIssue(cache.history(one), cache.horizon, choices) for one in origins]


def work_ahead(coming: Sequence[ComingIssue]) -> None:
    by_family: dict[str, list[tuple[Model, History, int]]] = defaultdict(list)
    by_adjustment: dict[bool, dict[History, int]] = {True: {}, False: {}}
    for history, horizon, choices in coming:
        for name, choice in choices.items():
            if choice.configurations[0] != PUBLISHED:
                for model in models_of(choice.configurations).values():
                    by_family[name].append((model, history, horizon))
                    by_adjustment[model.adjust][history] = horizon

    for history, horizon in by_adjustment[True].items():
        adjusted(history, horizon)
    for fits in by_family.values():
        for model, history, horizon in fits:
            fit(model, history, horizon)
    for is_adjusted, histories in by_adjustment.items():
        for history, horizon in histories.items():
            widths_of(history, horizon, is_adjusted)
