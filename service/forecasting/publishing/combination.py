"""The weighted mean that is published, and its weights."""

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np

from service.forecasting.evidence import expected_ratio
from service.forecasting.models.registry import FAMILIES
from service.forecasting.models.spec import NAIVE, PUBLISHED
from service.forecasting.publishing.intervals import IntervalWidths
from service.forecasting.state import LOWER_95, UPPER_95, Evidence, Forecast
from service.series.arrays import Floats
from service.series.timeline import Timeline

# With this power, a model that is 10% worse than another gets half its weight.
_SHARPNESS = 8.0

# After a shock, a model can run so far away that even a small weight would show. So it
# counts as at most this many of naive's 95% half-widths from the last price.
_REACH = 2.0


def combination_weights(
    evidence: Mapping[str, Evidence], known: Timeline
) -> dict[str, Floats]:
    """At each step, prior × (expected error ÷ naive's) ^ −8, scaled to add up to 1.

    `known` ends at the origin of the selection.
    """
    scores = {
        name: FAMILIES[name].prior_weight(known, len(own.n))
        * expected_ratio(own) ** -_SHARPNESS
        for name, own in sorted(evidence.items())
    }
    total = sum(scores.values())
    return {name: score / total for name, score in scores.items()}


def combine(
    forecasts: Mapping[str, Forecast],
    weights: Mapping[str, Floats],
    ratios: Floats,
    widths: IntervalWidths,
    base: Floats,
    member_ratios: Mapping[str, Floats] = MappingProxyType({}),
) -> Forecast:
    """The published forecast. `ratios` are its own expected errors ÷ naive's.

    `base` is the last price, moved by any fixed pattern. It takes naive's place.
    The forecast has the notes of the model with the most weight, and notes any that was
    limited or left out. `member_ratios` are the models' own expected errors ÷ naive's.
    """
    leader = max(sorted(weights), key=lambda name: weights[name][0])
    if (weights[leader] == 1).all():
        return forecasts[leader]

    present = weights_today(forecasts, weights)
    missing = [name for name in weights if name not in present]
    weights = present
    if missing or any(forecasts[name].lacks_news for name in weights):
        # The small errors in the evidence came from news that is missing today. Only
        # the gain of a model that still has its own can be kept.
        kept = [
            member_ratios[name]
            for name in weights
            if FAMILIES[name].has_newer_prices and not forecasts[name].lacks_news
        ]
        ratios = np.maximum(ratios, np.min([np.ones_like(ratios), *kept], axis=0))

    reach = widths.bounds(base, np.full(len(base), _REACH))
    lowest, highest = reach[LOWER_95], reach[UPPER_95]
    values, notes = base.copy(), list(forecasts[leader].notes)
    if missing:
        notes = ["; ".join(_left_out(name, forecasts[name]) for name in missing)]
        notes *= len(values)
    for name in sorted(weights.keys() - {NAIVE}):
        own = counted = forecasts[name].values
        if not FAMILIES[name].has_newer_prices:
            counted = np.minimum(np.maximum(own, lowest), highest)
        # Adding up moves away from the base is exact when all the models agree.
        values += weights[name] * (counted - base)
        for step in (counted != own).nonzero()[0]:
            note = f"{name} strayed far from the last price, and was reined in"
            notes[step] = notes[step] or note
    caveats = {forecasts[name].caveat for name in weights}
    return Forecast(
        values=values,
        bounds=widths.bounds(values, _by_range(ratios, weights)),
        configurations=(PUBLISHED,) * len(values),
        notes=tuple(notes),
        caveat="; ".join(sorted(filter(None, caveats))) or None,
    )


def _by_range(ratios: Floats, weights: Mapping[str, Floats]) -> Floats:
    """Shape (2, horizon): the ratios for the 80% and the 95% range.

    The share of the families that do not narrow tails keeps only 1 ÷ h of its gain in
    the latter: about the part that newer prices explain.
    """
    share = sum(
        own for name, own in weights.items() if not FAMILIES[name].narrows_tails
    )
    lost = share * (1 - 1 / np.arange(1, len(ratios) + 1))
    return np.stack([ratios, ratios + lost * np.maximum(1 - ratios, 0)])


def _left_out(name: str, forecast: Forecast) -> str:
    """In the model's own forecast naive stands in. Here nothing does."""
    reason = (forecast.notes[0] or "").split(": ", 1)[-1]
    return f"{name} is left out: {reason}"


def weights_today(
    forecasts: Mapping[str, Forecast], weights: Mapping[str, Floats]
) -> Mapping[str, Floats]:
    """The others share the weight of a family that lacks its newer prices."""
    missing = [
        name
        for name in weights
        if FAMILIES[name].has_newer_prices and forecasts[name].notes[0]
    ]
    if not missing:
        return weights
    remainder = 1 - sum((weights[name] for name in missing), np.zeros(1))
    if not remainder.all():
        return weights
    return {
        name: own / remainder for name, own in weights.items() if name not in missing
    }
