"""Decides when a series needs a new selection, and makes it.

A search's winning score is too good, so it is never reported. A first selection searches as of an earlier
origin and takes its evidence from the origins since. Later ones search the newest origins and take their
evidence from the forecasts that the service really issued.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import StrEnum

import numpy as np

from service.forecasting.drift.episodes import renewed_baseline
from service.forecasting.evidence import extend, no_evidence
from service.forecasting.models.fit_cache import FitCache, diagonal
from service.forecasting.models.protocol import Model
from service.forecasting.models.spec import PUBLISHED, is_pinned, parse_spec
from service.forecasting.policy import NAIVE, WAVELET_ARIMA, Policy
from service.forecasting.publishing.combination import (
    combination_weights,
    combine,
    restrained,
)
from service.forecasting.publishing.intervals import naive_widths
from service.forecasting.publishing.update import explained_share
from service.forecasting.selection.search import (
    DECIDING_ORIGINS,
    SHORTEST_HISTORY,
    Winner,
    search,
)
from service.forecasting.state import (
    Choice,
    Evidence,
    Flag,
    IssuedForecast,
    Kind,
    Selection,
    State,
)
from service.series.timeline import Timeline

HELD_OUT_ORIGINS = 36
_FEWEST_HELD_OUT = 12


class Cause(StrEnum):
    NEW = "first selection"
    SETTINGS = "settings changed"
    GAP = "history restarted after a gap"
    GROWN = "history has doubled"
    OLD = "scheduled review"
    ASKED = "asked for"
    DRIFT = "drift"


# After these, nothing of the last selection is worth carrying over.
_AFRESH = (Cause.NEW, Cause.SETTINGS, Cause.GAP, Cause.GROWN)


def why_select(
    timeline: Timeline, origin: int, state: State, policy: Policy, force: bool
) -> Cause | None:
    last = state.selection
    if last is None:
        return Cause.NEW
    if last.fingerprint != policy.fingerprint:
        return Cause.SETTINGS
    start, reviewed = (
        timeline.run_start(origin),
        timeline.first_origin_from(last.reviewed),
    )
    if reviewed < start:
        return Cause.GAP
    if policy.reselect == "manual" and not force:
        return None
    if origin - start + 1 >= max(2 * last.observations, SHORTEST_HISTORY):
        return Cause.GROWN
    if force:
        return Cause.ASKED
    if origin - reviewed >= policy.review_after:
        return Cause.OLD
    cooled = (
        last.drifted is None
        or origin - timeline.first_origin_from(last.drifted) >= policy.cool_down
    )
    return Cause.DRIFT if cooled and waiting_flags(state) else None


def waiting_flags(state: State) -> list[Flag]:
    """Open flags that no selection has acted on. One older than the selection is answered by it."""
    since = state.selection.origin if state.selection else None
    unanswered = [
        flag
        for flag in state.flags
        if flag.reselected is None and flag.resolved is None
    ]
    return [flag for flag in unanswered if since is None or flag.period >= since]


def select(
    cache: FitCache, origin: int, state: State, policy: Policy, cause: Cause, kind: Kind
) -> Selection:
    timeline, period = cache.timeline, cache.timeline.periods[origin]
    last = None if cause in _AFRESH else state.selection
    if last is None:
        choices = _first_choices(cache, origin, policy)
        evidence = {name: choice.evidence for name, choice in choices.items()}
    else:
        choices = dict(last.choices)
        evidence = {
            name: extend(one.evidence, name, state.record, timeline, origin)
            for name, one in choices.items()
        }
        # Drift re-opens only the wavelet grid, though every family's record counts for the weights. The small
        # grids keep to the schedule, so that a backtest of one alone is exactly what the service does with it.
        for name in [WAVELET_ARIMA] if cause is Cause.DRIFT else policy.members:
            incumbents = [parse_spec(spec) for spec in choices[name].configurations]
            choices[name] = _choice(
                _winners(policy.members[name], cache, origin, policy, incumbents),
                evidence[name],
            )
        if PUBLISHED in choices:
            choices[PUBLISHED] = replace(
                choices[PUBLISHED], evidence=evidence[PUBLISHED]
            )
    flags, partial = waiting_flags(state), last if cause is Cause.DRIFT else None
    reference = (
        state.selection.reference
        if state.selection and cause is not Cause.GAP
        else None
    )
    return Selection(
        origin=period,
        kind=kind,
        cause=str(cause),
        fingerprint=policy.fingerprint,
        reviewed=partial.reviewed if partial else period,
        observations=partial.observations
        if partial
        else origin - timeline.run_start(origin) + 1,
        drifted=period if flags else last.drifted if last else None,
        choices=_weighted(choices, evidence, policy, timeline, origin),
        reference=renewed_baseline(timeline, origin, reference, flags),
    )


def _first_choices(cache: FitCache, origin: int, policy: Policy) -> dict[str, Choice]:
    timeline, nothing = cache.timeline, no_evidence(policy.horizon)
    spare = max(0, origin - timeline.run_start(origin) + 1 - SHORTEST_HISTORY)
    span = min(HELD_OUT_ORIGINS * policy.stride, spare * 2 // 5)
    if (room := spare - DECIDING_ORIGINS - policy.horizon) >= _FEWEST_HELD_OUT:
        span = min(span, room)
    held_out = range(origin - span, origin, max(1, span // HELD_OUT_ORIGINS))

    winners = {
        name: _winners(spec, cache, origin - span, policy, None)
        for name, spec in policy.members.items()
    }
    if policy.publish and is_pinned(policy.publish):
        winners[PUBLISHED] = _winners(policy.publish, cache, origin, policy, None)
    choices = {name: _choice(chosen, nothing) for name, chosen in winners.items()}
    if not policy.is_solo and PUBLISHED not in choices:
        reason = (
            f"follows {policy.publish}, as the settings say"
            if policy.publish
            else "weighted mean"
        )
        steps = policy.horizon
        choices[PUBLISHED] = Choice(
            (PUBLISHED,) * steps, (reason,) * steps, nothing, np.zeros(steps)
        )
    choices = _weighted(
        choices, dict.fromkeys(choices, nothing), policy, timeline, origin - span
    )

    record = [_rehearse(cache, past, winners, choices) for past in held_out]
    return {
        name: replace(choice, evidence=extend(nothing, name, record, timeline, origin))
        for name, choice in choices.items()
    }


def _rehearse(
    cache: FitCache,
    origin: int,
    winners: Mapping[str, Sequence[Winner]],
    choices: Mapping[str, Choice],
) -> IssuedForecast:
    """What the service would have issued at a held-out origin. A slow model starts with no record."""
    values = {
        name: diagonal(cache.fits([winner.model for winner in chosen], origin))
        for name, chosen in winners.items()
        if not chosen[0].model.is_slow
    }
    history = cache.history(origin)
    weights = {
        name: choice.weights for name, choice in choices.items() if choice.weights.any()
    }
    if (
        PUBLISHED in choices
        and PUBLISHED not in winners
        and weights.keys() <= values.keys()
    ):
        is_mean = len(weights) > 1
        counted = (
            restrained(values, naive_widths(history, cache.horizon))
            if is_mean
            else values
        )
        values[PUBLISHED] = combine(counted, weights)
    return IssuedForecast(
        history.periods[-1], history.future(cache.horizon), values, {}
    )


def _winners(
    spec: str,
    cache: FitCache,
    known_at: int,
    policy: Policy,
    incumbents: Sequence[Model] | None,
) -> list[Winner]:
    model = parse_spec(spec)
    if is_pinned(spec):
        return [Winner(model, "pinned by the settings")] * policy.horizon
    return search(type(model), cache, known_at, policy, incumbents)


def _choice(winners: Sequence[Winner], evidence: Evidence) -> Choice:
    specs, reasons = zip(
        *((winner.model.spec, winner.reason) for winner in winners), strict=True
    )
    return Choice(specs, reasons, evidence, np.zeros(len(winners)))


def _weighted(
    choices: Mapping[str, Choice],
    evidence: Mapping[str, Evidence],
    policy: Policy,
    timeline: Timeline,
    origin: int,
) -> dict[str, Choice]:
    if policy.is_solo:
        weights = {NAIVE: np.ones(policy.horizon)}
    elif policy.publish:
        pinned = (
            PUBLISHED if is_pinned(policy.publish) else parse_spec(policy.publish).name
        )
        weights = {pinned: np.ones(policy.horizon)}
    else:
        members = {
            name: record for name, record in evidence.items() if name != PUBLISHED
        }
        weights = combination_weights(
            members, timeline.frequency, explained_share(timeline, origin)
        )
    zeros = np.zeros(policy.horizon)
    return {
        name: replace(choice, weights=weights.get(name, zeros))
        for name, choice in choices.items()
    }
