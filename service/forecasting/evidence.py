"""A model's out-of-sample record against naive, and what can be concluded from it."""

from collections.abc import Sequence

import numpy as np

from service.forecasting.policy import NAIVE
from service.forecasting.state import BEFORE_ANY_PRICE, Evidence, IssuedForecast
from service.series.arrays import Floats
from service.series.timeline import Timeline

# Older errors are discounted so that the record never weighs more than this many forecasts.
MEMORY = 240

# A ratio to naive is pulled toward 1 as if by this many independent forecasts that tied with naive.
_TIES = 6.0
# Beyond these, a ratio says more about naive's luck on a sticky price than about the model.
_RATIO_LIMITS = (0.25, 4.0)


def no_evidence(horizon: int) -> Evidence:
    zeros = np.zeros(horizon)
    return Evidence(BEFORE_ANY_PRICE, zeros, zeros, zeros)


def extend(
    evidence: Evidence,
    model: str,
    record: Sequence[IssuedForecast],
    timeline: Timeline,
    origin: int,
) -> Evidence:
    """`evidence` with the errors added whose prices have arrived since, up to `origin`."""
    horizon = len(evidence.n)
    count, total, naive_total = np.zeros((3, horizon))
    for past in record:
        if model not in past.values:
            continue
        steps = min(horizon, len(past.periods))
        actual = timeline.prices_at(past.periods[:steps], known_at=origin)
        fresh = np.flatnonzero(
            (past.periods[:steps] > evidence.through) & ~np.isnan(actual)
        )
        count[fresh] += 1
        total[fresh] += np.abs(actual[fresh] - past.values[model][fresh])
        naive_total[fresh] += np.abs(actual[fresh] - past.values[NAIVE][fresh])
    kept = np.clip(MEMORY - count, 0, evidence.n)
    n = kept + count
    return Evidence(
        through=timeline.periods[origin],
        n=n,
        mae=(kept * evidence.mae + total) / np.maximum(n, 1),
        naive_mae=(kept * evidence.naive_mae + naive_total) / np.maximum(n, 1),
    )


def expected_ratio(evidence: Evidence) -> Floats:
    """The model's errors over naive's, per horizon, believed as far as the record supports it.

    Forecasts h steps ahead overlap, so n of them are worth about n / h independent ones.
    """
    independent = evidence.n / np.arange(1, len(evidence.n) + 1)
    measured = np.divide(
        evidence.mae,
        evidence.naive_mae,
        out=np.ones_like(evidence.mae),
        where=evidence.naive_mae > 0,
    )
    ratio: Floats = np.clip(measured, *_RATIO_LIMITS) ** (
        independent / (independent + _TIES)
    )
    return ratio
