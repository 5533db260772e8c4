"""The weights with which the models make up `published`."""

from collections.abc import Mapping

import numpy as np

from service.forecasting.evidence import expected_ratio
from service.forecasting.policy import LAST_DAILY, NAIVE
from service.forecasting.publishing.intervals import IntervalWidths
from service.forecasting.state import LOWER_95, UPPER_95, Evidence
from service.series.arrays import Floats
from service.series.calendars import Frequency

# What a family deserves before its record on a series is known. One series' record is too short to tell
# models a few percent apart, so these come from many series, and are the same for all.
_PRIORS = {NAIVE: 1.0, "shrunk_mar": 6.0, "ets": 2.0}
_DAILY_PRIORS = {NAIVE: 6.0, "shrunk_mar": 3.0}
_OTHER_PRIOR = 0.3

# The last daily price is news that no model of the monthly prices has. It tells most about the next month.
_LAST_DAILY_PRIOR = 60.0
# A link that explains half the changes brings little news, and gets a sixteenth of that.
_LINK_SHARPNESS = 4

# A model 10% worse than another gets half its weight, other things equal.
_SHARPNESS = 8.0

# In naive's 95% half-widths. After a shock a model can run away so far that even a small weight would show.
_REACH = 2.0


def combination_weights(
    evidence: Mapping[str, Evidence], frequency: Frequency, explained: float = 0.0
) -> dict[str, Floats]:
    """Per horizon: prior × (expected error ÷ naive's) ^ −sharpness, scaled to add up to 1.

    `explained` is the share of the series' changes that its linked daily prices explain.
    """
    priors = _DAILY_PRIORS if frequency is Frequency.DAILY else _PRIORS
    scores = {}
    for model, record in sorted(evidence.items()):
        steps = np.arange(1, len(record.n) + 1)
        prior = np.full(len(steps), priors.get(model, _OTHER_PRIOR))
        if model == LAST_DAILY:
            prior += _LAST_DAILY_PRIOR * explained**_LINK_SHARPNESS / np.sqrt(steps)
        scores[model] = prior * expected_ratio(record) ** -_SHARPNESS
    total = sum(scores.values())
    return {model: score / total for model, score in scores.items()}


def restrained(
    values: Mapping[str, Floats], spread: IntervalWidths
) -> dict[str, Floats]:
    """Each model's forecasts, kept within reach of naive's. The last daily price is news, and counts in full."""
    least, most = spread.bounds(values[NAIVE], np.full(len(values[NAIVE]), _REACH))[
        [LOWER_95, UPPER_95]
    ]
    return {
        model: own if model == LAST_DAILY else np.clip(own, least, most)
        for model, own in values.items()
    }


def combine(values: Mapping[str, Floats], weights: Mapping[str, Floats]) -> Floats:
    """The weighted mean, taken as a move away from naive so that models which all agree give just that."""
    combined = values[NAIVE].copy()
    for model in sorted(weights):
        combined += weights[model] * (values[model] - values[NAIVE])
    return combined
