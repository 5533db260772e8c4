"""Runs any model, so that none has to handle scales, short histories or failure."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from service.forecasting.adjustment.adjusted import Adjusted, adjusted, without_outliers
from service.forecasting.models.families.naive import Naive
from service.forecasting.models.protocol import Caveat, Model
from service.forecasting.numerics.errors import CannotFitError
from service.forecasting.numerics.volatility import value_range
from service.series.arrays import Floats
from service.series.history import History

# A forecast has diverged if it is further from the last value than this many times the
# range of its history. The limit grows with the horizon, so a straight line passes.
_DIVERGENCE_RANGES = 5.0
# No model is fitted to a price that moved fewer than 3 times in 24 periods. It would
# mistake one jump for a trend or a cycle.
_STICKY_SPAN, _FEWEST_MOVES = 24, 3
_NAIVE = Naive()


@dataclass(frozen=True, eq=False)
class Fit:
    values: Floats
    """Forecasts for steps 1..horizon, in price units; always finite."""
    used: Model
    """The model that really made them."""
    note: str | None = None
    """Why `used` is not the model that was asked for."""
    is_fault: bool = False
    """True if that model raised an error that it should not have: a bug."""
    caveat: Caveat | None = None

    @property
    def spec(self) -> str:
        return _spec_of(self.used)


@lru_cache(maxsize=1024)
def _spec_of(model: Model) -> str:
    return model.spec


def fit(model: Model, history: History, horizon: int) -> Fit:
    """The model's forecast from `history`, or naive's with the reason."""
    fit_to = _fit_adjusted if model.adjust else _fit
    return history.shared(
        ("fit", model, horizon), lambda: fit_to(model, history, horizon)
    )


def as_fitted(model: Model, history: History, horizon: int) -> Adjusted:
    """The history that the model is given, and the patterns that are put back."""
    if not model.adjust:
        return Adjusted(history, history.periods[:0])
    if model.has_newer_prices and model.has_patterns_in_inputs:
        return Adjusted(without_outliers(history), history.periods[:0])
    return adjusted(history, horizon)


def _fit_adjusted(model: Model, history: History, horizon: int) -> Fit:
    """Where naive stands in, it follows the patterns too."""
    adjustment = as_fitted(model, history, horizon)
    result = _fit(model, adjustment.history, horizon)
    if not adjustment.patterns:
        return result
    values = adjustment.restored(result.values)
    if result.note is None:
        return replace(result, values=values, used=model)
    names = " and ".join(pattern.name for pattern in adjustment.patterns)
    note = f"{result.note}, apart from the {names}, which the forecast follows"
    return replace(result, values=values, used=Naive(adjust=True), note=note)


def _fit(model: Model, history: History, horizon: int) -> Fit:
    note, is_fault = None, False
    if not isinstance(model, Naive):
        try:
            modelled = history.for_modelling(model.lookback)
            values = _forecast(model, modelled, horizon)
            return Fit(values, model, caveat=model.caveat(modelled))
        except (CannotFitError, np.linalg.LinAlgError) as error:
            note = f"naive stands in for {model.spec}: {error}"
        except Exception as error:  # One model's bug must stop no other model.
            reason = f"it failed with {type(error).__name__}: {error}"
            note, is_fault = f"naive stands in for {model.spec}: {reason}", True
    # Naive works in price units. exp(log(price)) is not always the price, and naive's
    # error must be exactly zero when the price does not move.
    return Fit(_NAIVE.forecast(history, horizon), _NAIVE, note, is_fault)


def _forecast(model: Model, history: History, horizon: int) -> Floats:
    if len(history) < model.minimum_history:
        raise CannotFitError(
            f"it needs {model.minimum_history} prices and has {len(history)}"
        )
    price_range, moves = history.shared("movement", lambda: _movement(history.values))
    if price_range == 0:
        raise CannotFitError("the price has not changed")
    if len(history) > _STICKY_SPAN and moves < _FEWEST_MOVES:
        raise CannotFitError(
            f"the price has hardly moved in its last {_STICKY_SPAN} periods"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        values = model.forecast(history, horizon)
        if values.shape != (horizon,):
            raise ValueError(f"{horizon} steps were asked for, not {values.shape}")
        prices = history.in_price_units(values)
    limit = _DIVERGENCE_RANGES * price_range * (1 + horizon / len(history))
    last = float(history.values[-1])
    is_near = all(abs(value - last) <= limit for value in values.tolist())
    if not (is_near and all(map(math.isfinite, prices.tolist()))):
        raise CannotFitError("its forecast diverged")
    return prices


def _movement(values: Floats) -> tuple[float, int]:
    """The range of the values, and how often the latest have moved."""
    recent = values[-_STICKY_SPAN - 1 :]
    return value_range(values), int(np.count_nonzero(recent[1:] != recent[:-1]))
