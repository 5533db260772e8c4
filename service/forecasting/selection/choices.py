"""One model's part in a selection: its configurations, and then its weights."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from service.forecasting.evidence import no_evidence
from service.forecasting.models.fit_cache import FitCache
from service.forecasting.models.registry import FAMILIES
from service.forecasting.models.spec import NAIVE, PUBLISHED, is_pinned, parse_spec
from service.forecasting.policy import Policy
from service.forecasting.publishing.combination import combination_weights
from service.forecasting.selection.search import search
from service.forecasting.state import Choice, Evidence
from service.series.timeline import Timeline


def choose(
    name: str,
    cache: FitCache,
    known_at: int,
    policy: Policy,
    incumbents: Sequence[str] = (),
) -> Choice:
    """A family's configurations, or those of `published`, as of the origin `known_at`.

    The choice has no evidence and no weight yet.
    """
    steps = policy.horizon
    spec = policy.publish if name == PUBLISHED else policy.members[name]
    if name == PUBLISHED and policy.formula:
        specs, reasons = (PUBLISHED,) * steps, ("its members' forecasts",) * steps
    elif spec and is_pinned(spec):
        specs = (parse_spec(spec).spec,) * steps
        reasons = ("pinned by the settings",) * steps
    elif name == PUBLISHED:
        reason = f"follows {spec}, as the settings say" if spec else "weighted mean"
        specs, reasons = (PUBLISHED,) * steps, (reason,) * steps
    else:
        held = [parse_spec(one) for one in incumbents]
        winners = search(FAMILIES[name], cache, known_at, policy, held)
        specs = tuple(winner.model.spec for winner in winners)
        reasons = tuple(winner.reason for winner in winners)
    return Choice(
        configurations=specs,
        reasons=reasons,
        evidence=no_evidence(steps),
        weights=np.zeros(steps),
        fingerprint=policy.fingerprints[name],
    )


def with_weights(
    choices: Mapping[str, Choice],
    evidence: Mapping[str, Evidence],
    policy: Policy,
    known: Timeline,
) -> dict[str, Choice]:
    """Gives each choice its share of `published`. They come in the policy's order."""
    if policy.is_solo:
        weights = {NAIVE: np.ones(policy.horizon)}
    elif policy.formula:
        weights = {PUBLISHED: np.ones(policy.horizon)}
    elif policy.publish:
        is_member = not is_pinned(policy.publish)
        sole = parse_spec(policy.publish).name if is_member else PUBLISHED
        weights = {sole: np.ones(policy.horizon)}
    else:
        members = {name: evidence[name] for name in policy.members}
        weights = combination_weights(members, known)
    zeros = np.zeros(policy.horizon)
    return {
        name: replace(choices[name], weights=weights.get(name, zeros))
        for name in policy.fingerprints
    }
