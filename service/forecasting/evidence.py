"""Adds up a model's errors beside naive's, and says what to expect from them."""

from functools import lru_cache

import numpy as np

from service.forecasting.issued import BEFORE_ANY_PRICE, Issued
from service.forecasting.models.spec import NAIVE
from service.forecasting.numerics.compilation import compiled
from service.forecasting.state import Evidence
from service.series.arrays import Floats
from service.series.timeline import Timeline

# Old errors are discounted, so that with the new ones they count as this many.
MEMORY = 240
# After drift, errors from before it say less about the next ones.
MEMORY_AFTER_DRIFT = 60

# A ratio to naive is pulled toward 1, as if this many more forecasts had tied.
_PRIOR_TIES = 6.0
# A ratio beyond these shows naive's luck on a sticky price, not the model's skill.
_RATIO_LIMITS = (0.25, 4.0)


def no_evidence(horizon: int) -> Evidence:
    zeros = np.zeros(horizon)
    return Evidence(BEFORE_ANY_PRICE, n=zeros, mae=zeros, naive_mae=zeros)


def extend(
    evidence: Evidence,
    model: str,
    issued: Issued,
    timeline: Timeline,
    origin: int,
    memory: int = MEMORY,
) -> Evidence:
    """Adds the errors whose prices came after `evidence.through`, up to `origin`."""
    count, total, naive_total = np.zeros((3, len(evidence.n)))
    own = issued.by(model)
    # The horizon may have grown or shrunk since.
    steps = slice(min(len(count), own.periods.shape[1]))
    periods = own.periods[:, steps]
    forecasts = np.array([own.figures_of(one)[:, 0, steps] for one in (model, NAIVE)])
    actuals = timeline.prices_at(periods, known_at=origin)
    is_new = (periods > evidence.through) & ~np.isnan(actuals)
    errors = np.where(is_new, np.abs(actuals - forecasts), 0)
    count[steps] = is_new.sum(axis=0)
    total[steps], naive_total[steps] = errors.sum(axis=1)
    kept = np.clip(memory - count, 0, evidence.n)
    n = kept + count
    return Evidence(
        through=timeline.periods[origin],
        n=n,
        mae=(kept * evidence.mae + total) / np.maximum(n, 1),
        naive_mae=(kept * evidence.naive_mae + naive_total) / np.maximum(n, 1),
    )


@lru_cache(maxsize=64)
def expected_ratio(evidence: Evidence) -> Floats:
    """The model's expected error ÷ naive's, at each step h.

        r = (MAE ÷ naive's MAE) ^ (m ÷ (m + 6)),   m = n ÷ h

    Forecasts h steps ahead overlap, so n of them are worth about m independent ones.
    """
    columns = [evidence.n, evidence.mae, evidence.naive_mae]
    return _expected_ratio(np.array(columns, dtype=np.float64))


@compiled("float64[::1](float64[:, ::1])")
def _expected_ratio(evidence: Floats) -> Floats:
    ratios, (least, most) = np.ones(evidence.shape[1]), _RATIO_LIMITS
    for row in range(len(ratios)):
        n, mae, naive_mae = evidence[:, row]
        if naive_mae > 0:
            independent = n / (row + 1)
            trust = independent / (independent + _PRIOR_TIES)
            ratios[row] = min(max(mae / naive_mae, least), most) ** trust
    return ratios
