"""Makes a selection: each family's configurations, evidence and weights.

The winner of a search has a score that is too good, so that score is never evidence.
A new family gets its evidence from a rehearsal. From then on, it gets it from the
forecasts that the service really issued.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from service.forecasting.adjustment.adjusted import without_outliers
from service.forecasting.evidence import MEMORY, MEMORY_AFTER_DRIFT, extend
from service.forecasting.models.fit_cache import FitCache
from service.forecasting.models.registry import FAMILIES
from service.forecasting.models.spec import PUBLISHED
from service.forecasting.policy import Policy
from service.forecasting.selection.choices import choose, with_weights
from service.forecasting.selection.rehearsal import HELD_OUT_ORIGINS, rehearsed_choices
from service.forecasting.selection.search import DECIDING_ORIGINS
from service.forecasting.selection.triggers import Cause, waiting_flags
from service.forecasting.state import (
    Choice,
    DriftBaseline,
    Evidence,
    Kind,
    Selection,
    State,
)
from service.series.arrays import Days

# After these, nothing of the last selection is carried over.
_STARTS_AFRESH = (Cause.NEW, Cause.GAP, Cause.GROWN)


def select(
    cache: FitCache,
    origin: int,
    state: State,
    policy: Policy,
    *,
    cause: Cause,
    kind: Kind,
    baseline: DriftBaseline,
) -> Selection:
    cache, outliers = _without_outliers(cache, origin, policy)
    issued = state.issued
    if outliers.size:
        issued = issued[~np.isin(issued.origins, outliers)]
    timeline, period = cache.timeline, cache.timeline.periods[origin]
    memory = MEMORY_AFTER_DRIFT if cause is Cause.DRIFT else MEMORY
    last = None if cause in _STARTS_AFRESH else state.selection
    carried = {
        name: choice
        for name, choice in (last.choices if last else {}).items()
        if choice.fingerprint == policy.fingerprints.get(name)
    }
    evidence = {
        name: extend(choice.evidence, name, issued, timeline, origin, memory)
        for name, choice in carried.items()
    }
    new = _new_choices(cache, origin, policy, carried)
    choices = new | {
        name: _renewed(name, choice, evidence[name], cache, origin, policy, cause)
        for name, choice in carried.items()
    }
    evidence |= {name: choice.evidence for name, choice in new.items()}

    reviewed, observations = period, timeline.history_length(origin)
    if last and cause is Cause.DRIFT:
        reviewed, observations = last.reviewed, last.observations
    drifted = last.drifted if last else None
    return Selection(
        origin=period,
        kind=kind,
        cause=str(cause),
        reviewed=reviewed,
        observations=observations,
        drifted=period if waiting_flags(state) else drifted,
        choices=with_weights(choices, evidence, policy, timeline.as_of(origin)),
        baseline=baseline,
    )


def _without_outliers(
    cache: FitCache, origin: int, policy: Policy
) -> tuple[FitCache, Days]:
    """The cache to select with, and the periods of the outliers known at `origin`.

    One typo would outweigh all other errors, and so decide the search and the weights.
    """
    history = cache.history(origin)
    cleaned = without_outliers(history)
    is_outlier = cleaned.values != history.values
    outliers, known = history.periods[is_outlier], cache.timeline.as_of(origin)
    places = np.searchsorted(known.periods, outliers)
    reach = (HELD_OUT_ORIGINS + DECIDING_ORIGINS) * policy.stride + policy.horizon
    if not (places >= origin - reach).any():
        return cache, outliers
    is_observed = known.periods[places] == outliers
    values = known.values.copy()
    values[places[is_observed]] = cleaned.values[is_outlier][is_observed]
    return FitCache(replace(known, values=values), cache.horizon), outliers


def _new_choices(
    cache: FitCache, origin: int, policy: Policy, carried: Mapping[str, Choice]
) -> dict[str, Choice]:
    """The choices of the models that have nothing to carry over."""
    names = [name for name in policy.fingerprints if name not in carried]
    if not names:
        return {}
    # To rehearse `published`, all of its members must be rehearsed too.
    rehearsed = policy if PUBLISHED in names else policy.solo(*names)
    choices = rehearsed_choices(cache, origin, rehearsed)
    return {name: choices[name] for name in names}


def _renewed(
    name: str,
    choice: Choice,
    evidence: Evidence,
    cache: FitCache,
    origin: int,
    policy: Policy,
    cause: Cause,
) -> Choice:
    """A choice that is carried over, searched again if this `cause` calls for it.

    Drift leaves alone the families that do not ask for it, though their new errors
    count for the weights. A backtest of one alone then gives what the service does.
    """
    if name == PUBLISHED:
        return replace(choice, evidence=evidence)
    if cause is Cause.DRIFT and not FAMILIES[name].is_reopened_by_drift:
        return choice
    searched = choose(name, cache, origin, policy, incumbents=choice.configurations)
    return replace(searched, evidence=evidence)
