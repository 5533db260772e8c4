"""The components behind a forecast, for the `components` view."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from service.forecasting.models.fit_cache import FitCache
from service.forecasting.models.fitting import as_fitted, fit
from service.forecasting.models.protocol import Component
from service.forecasting.models.spec import PUBLISHED, parse_spec
from service.forecasting.state import Choice
from service.series.arrays import Days, Floats
from service.series.history import Scale


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Each component's past values, followed by its own forecasts."""

    origin: np.datetime64
    configuration: str
    scale: Scale
    periods: Days
    components: dict[str, Floats]


def decompose(
    cache: FitCache, origin: int, choices: Mapping[str, Choice]
) -> Decomposition | None:
    """From the one-step configuration of the first family that has components.

    None if no family has any, as when naive stood in.
    """
    history, horizon = cache.history(origin), cache.horizon
    for name in sorted(choices.keys() - {PUBLISHED}):
        model = fit(parse_spec(choices[name].configurations[0]), history, horizon).used
        adjustment = as_fitted(model, history, horizon)
        modelled = adjustment.history.for_modelling(model.lookback)
        parts = model.components(modelled, horizon)
        if not parts:
            continue
        shown = slice(-len(parts[0].past), None)
        parts += tuple(
            Component(one.name, one.past[shown] - one.past[-1], one.coming)
            for one in adjustment.patterns
        )
        return Decomposition(
            origin=history.periods[-1],
            configuration=model.spec,
            scale=modelled.scale,
            periods=np.concatenate([modelled.periods[shown], history.future(horizon)]),
            components={
                part.name: np.concatenate([part.past, part.forecast]) for part in parts
            },
        )
    return None
