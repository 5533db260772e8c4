"""Gets evidence for models that have issued no forecasts yet.

Their configurations are chosen as of an earlier origin. The origins since then are
held out: the forecasts that the service would have issued there are the evidence.
"""

from collections.abc import Mapping
from dataclasses import replace

from service.forecasting.evidence import extend
from service.forecasting.models.fit_cache import FitCache
from service.forecasting.models.spec import PUBLISHED, parse_spec
from service.forecasting.policy import Policy
from service.forecasting.publishing.issue import make_issue
from service.forecasting.selection.choices import choose, with_weights
from service.forecasting.selection.search import DECIDING_ORIGINS, SHORTEST_HISTORY
from service.forecasting.state import Choice, as_issued

HELD_OUT_ORIGINS = 36
_FEWEST_HELD_OUT = 12


def rehearsed_choices(
    cache: FitCache, origin: int, policy: Policy
) -> dict[str, Choice]:
    """The choice of every model in `policy`, with evidence up to `origin`."""
    timeline = cache.timeline
    span = _held_out_span(timeline.history_length(origin), policy)
    start = origin - span
    choices = {name: choose(name, cache, start, policy) for name in policy.fingerprints}
    evidence = {name: choice.evidence for name, choice in choices.items()}
    choices = with_weights(choices, evidence, policy, timeline.as_of(start))

    quick = _without_slow_models(choices)
    if policy.formula:  # Its members have no forecasts from the held-out origins.
        quick.pop(PUBLISHED, None)
    held_out = range(start, origin, max(1, span // HELD_OUT_ORIGINS))
    issued = as_issued(
        [
            make_issue(cache, one, quick, "replay", may_be_stored=False)
            for one in held_out
        ]
    )
    return {
        name: replace(
            choice, evidence=extend(choice.evidence, name, issued, timeline, origin)
        )
        for name, choice in choices.items()
    }


def _held_out_span(observations: int, policy: Policy) -> int:
    """How many of the latest origins to hold out.

    At most two fifths of those that can be forecast from. Fewer are held out if that
    leaves the search its full number of origins.
    """
    usable = max(0, observations - SHORTEST_HISTORY)
    span = min(HELD_OUT_ORIGINS * policy.stride, usable * 2 // 5)
    left_by_search = usable - DECIDING_ORIGINS - policy.horizon
    return min(span, left_by_search) if left_by_search >= _FEWEST_HELD_OUT else span


def _without_slow_models(choices: Mapping[str, Choice]) -> dict[str, Choice]:
    """A slow model starts with no evidence. So does `published`, if it uses one."""
    slow = {
        name
        for name, choice in choices.items()
        if choice.configurations[0] != PUBLISHED
        and parse_spec(choice.configurations[0]).is_slow
    }
    if any(choices[name].weights.any() for name in slow):
        slow.add(PUBLISHED)
    return {name: choice for name, choice in choices.items() if name not in slow}
