"""What the published forecast's move from the last price is made of."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from service.forecasting.models.fitting import as_fitted, fit
from service.forecasting.models.protocol import (
    DRIVER_PART,
    OTHER_DRIVERS,
    OTHER_MODELS,
    Model,
)
from service.forecasting.models.spec import ADJUSTED_NAIVE, NAIVE, PUBLISHED
from service.forecasting.publishing.combination import weights_today
from service.forecasting.publishing.issue import models_of
from service.forecasting.publishing.outlook.formula import members_parts
from service.forecasting.state import Choice, Issue
from service.series.arrays import Floats
from service.series.history import History

Parts = dict[str, Floats]
"""By name, an amount in price units for each step."""

EXPLAINED_ORIGINS = 2
"""The latest forecast is explained, and the one before to compare it with."""
NEWER_PRICES = "newer prices"
_MAIN_DRIVERS = 5
# A part under this share of the price is rounding error.
_NEGLIGIBLE = 1e-12


def contributions(
    history: History, issue: Issue, choices: Mapping[str, Choice]
) -> Parts:
    """They add up to the published forecast less the last price."""
    move = issue.forecasts[PUBLISHED].values - issue.origin_price
    if history.formula:
        return _closed(members_parts(history, len(move)), move, issue.origin_price)
    weights = {name: one.weights for name, one in choices.items() if one.weights.any()}
    is_mean = len(weights) > 1
    parts: Parts = defaultdict(lambda: np.zeros(len(move)))
    today = weights_today(issue.forecasts, weights) if is_mean else weights
    for name, weight in today.items():
        specs = choices[name].configurations
        for spec, own in models_of(specs).items():
            # In the mean, the patterns take naive's place.
            model = ADJUSTED_NAIVE if is_mean and name == NAIVE else own
            shares = weight * [one == spec for one in specs]
            for part, amounts in _parts_of(model, history, len(move)).items():
                parts[part] += shares * amounts
    return _closed(_with_main_drivers(parts), move, issue.origin_price)


def _parts_of(model: Model, history: History, horizon: int) -> Parts:
    result = fit(model, history, horizon)
    model, last = result.used, history.values[-1]
    adjustment = as_fitted(model, history, horizon)
    modelled = adjustment.history.for_modelling(model.lookback)
    before_patterns = adjustment.taken_out(result.values)
    own = model.parts(modelled, horizon)
    if own:
        parts = _in_price_units(own, last, before_patterns, modelled.scale == "log")
    else:
        parts = {model.part_name: before_patterns - last}
    patterns = {one.name: one.coming for one in adjustment.patterns}
    return parts | _in_price_units(
        patterns, before_patterns, result.values, adjustment.is_log
    )


def _in_price_units(parts: Parts, start: Floats, end: Floats, is_log: bool) -> Parts:
    """Parts in logarithms share the move from `start` to `end` in proportion."""
    if not (is_log and parts):
        return parts
    total = sum(parts.values(), np.zeros(len(end)))
    is_flat = np.abs(total) < np.sqrt(_NEGLIGIBLE)
    per_unit = np.where(is_flat, start, (end - start) / np.where(is_flat, 1, total))
    return {name: per_unit * amounts for name, amounts in parts.items()}


def _with_main_drivers(parts: Parts) -> Parts:
    """The drivers with the smallest parts are counted together."""
    drivers = [name for name in parts if name.startswith(DRIVER_PART)]
    drivers.sort(key=lambda name: (-np.abs(parts[name]).mean(), name))
    kept = dict(parts)
    for name in drivers[_MAIN_DRIVERS:]:
        kept[OTHER_DRIVERS] = kept.get(OTHER_DRIVERS, 0) + kept.pop(name)
    return kept


def _closed(parts: Parts, move: Floats, price: float) -> Parts:
    """With what is left over, as when a model was reined in, and without zeros."""
    left_over = move - sum(parts.values(), np.zeros(len(move)))
    parts = parts | {OTHER_MODELS: parts.get(OTHER_MODELS, 0) + left_over}
    least = _NEGLIGIBLE * abs(price)
    kept = {name: own for name, own in parts.items() if np.abs(own).max() > least}
    return dict(sorted(kept.items())) or {OTHER_MODELS: np.zeros(len(move))}
