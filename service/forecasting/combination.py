"""The weights with which the models make up `published`."""

from collections.abc import Mapping

import numpy as np

from service.forecasting.arrays import Floats
from service.forecasting.calendars import Frequency
from service.forecasting.evidence import expected_ratio
from service.forecasting.policy import LAST_DAILY, NAIVE
from service.forecasting.records import Evidence

# What a family deserves before its record on a series is known. One series' record is too short to tell
# models a few percent apart, so these come from many series, and are the same for all.
_PRIORS = {NAIVE: 1.0, "shrunk_mar": 6.0, "ets": 2.0}
_DAILY_PRIORS = {NAIVE: 6.0, "shrunk_mar": 3.0}
_OTHER_PRIOR = 0.3

# The last daily price is news that no model of the monthly prices has. It tells most about the next month.
_LAST_DAILY_PRIOR = 60.0

# A model 10% worse than another gets half its weight, other things equal.
_SHARPNESS = 8.0


def combination_weights(evidence: Mapping[str, Evidence], frequency: Frequency) -> dict[str, Floats]:
    """Per horizon: prior × (expected error ÷ naive's) ^ −sharpness, scaled to add up to 1."""
    priors = _DAILY_PRIORS if frequency is Frequency.DAILY else _PRIORS
    scores = {}
    for model, record in sorted(evidence.items()):
        steps = np.arange(1, len(record.n) + 1)
        prior = _LAST_DAILY_PRIOR / steps if model == LAST_DAILY else priors.get(model, _OTHER_PRIOR)
        scores[model] = prior * expected_ratio(record) ** -_SHARPNESS
    total = sum(scores.values())
    return {model: score / total for model, score in scores.items()}


def combine(values: Mapping[str, Floats], weights: Mapping[str, Floats]) -> Floats:
    """The weighted mean, taken as a move away from naive so that models which all agree give just that."""
    combined = values[NAIVE].copy()
    for model in sorted(weights):
        combined += weights[model] * (values[model] - values[NAIVE])
    return combined
