"""Wavelet-ARIMA (Kriechbaumer et al., 2014): decompose, forecast each part, add up."""

from collections.abc import Iterable
from functools import cache
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator

from service.forecasting.models.protocol import Component, FixedOptions, Model
from service.forecasting.numerics.arima.engines import Engine, forecast_with
from service.forecasting.numerics.arima.layout import MAX_ORDER
from service.forecasting.numerics.volatility import value_range
from service.forecasting.numerics.wavelets.filters import (
    WAVELETS,
    Wavelet,
    family_and_length,
    with_same_gain,
)
from service.forecasting.numerics.wavelets.grid import (
    MAX_LEVELS,
    neighbouring_options,
    starting_options,
)
from service.forecasting.numerics.wavelets.padding import PADDING_ALIASES, Padding
from service.forecasting.numerics.wavelets.transforms import (
    TRANSFORMS,
    Analysis,
    Transform,
    component_names,
)
from service.series.arrays import Floats
from service.series.calendars import Frequency
from service.series.history import History

DECOMPOSED_LENGTH = 2**MAX_LEVELS

# A component that moves by less than this share of the series' range is rounding error,
# and is not worth a search. A level far deeper than the history leaves one.
_NEGLIGIBLE = 1e-9

# A SPEC's defaults are the paper's. Selection uses these instead, which forecast far
# better. Reflection makes every origin look like a turning point, and a short window or
# a high order fits noise.
_SELECTED_WITH = {
    "padding": "constant",
    "window": 360,
    "max_order": 2,
    "differences": "fixed",
}
_FIRST_CHOICE = {"transform": "modwt", "wavelet": "haar", "levels": 2}
# The complexity of each level, of each filter coefficient, and of the DWT.
_PER_LEVEL, _PER_COEFFICIENT, _FOR_DWT = 0.01, 0.003, 0.05


class WaveletArima(Model):
    name = "wavelet_arima"
    title = "Trend and swings, each forecast"
    summary = (
        "Splits the prices into wavelet components, "
        "forecasts each by automatic ARIMA, and adds up."
    )
    is_always_on = True
    is_reopened_by_drift = True
    watched_as = "The wavelet model"

    transform: Transform = Field(default="modwt", description="The wavelet transform.")
    wavelet: Wavelet = Field(
        default="haar", description="The wavelet, by family and filter length."
    )
    levels: int = Field(
        default=1, ge=1, le=MAX_LEVELS, description="The number of detail components."
    )
    padding: Padding = Field(
        default="reflection", description="How the prices are extended past the origin."
    )
    window: int = Field(
        default=100,
        ge=12,
        le=5000,
        description="The values that each ARIMA is fitted to.",
    )
    max_order: int = Field(
        default=5,
        ge=0,
        le=MAX_ORDER,
        repr=False,
        description="The highest AR and MA order.",
    )
    differences: Literal["tested", "fixed"] = Field(
        default="tested",
        repr=False,
        description=(
            "tested: as KPSS tests say. "
            "fixed: none of a detail, and one of the smooth, with no drift."
        ),
    )
    engine: Engine = Field(
        default="native", repr=False, description="What fits the ARIMA models."
    )

    @field_validator("padding", mode="before")
    @classmethod
    def _resolve_alias(cls, padding: object) -> object:
        return (
            PADDING_ALIASES.get(padding, padding)
            if isinstance(padding, str)
            else padding
        )

    @property
    def lookback(self) -> int:
        return max(DECOMPOSED_LENGTH, self.window)

    @property
    def is_slow(self) -> bool:
        return self.engine == "pmdarima"

    @property
    def complexity(self) -> float:
        _, length = family_and_length(self.wavelet)
        return (
            _PER_LEVEL * self.levels
            + _PER_COEFFICIENT * length
            + _FOR_DWT * (self.transform == "dwt")
        )

    @property
    def equivalent(self) -> Self:
        """The first configuration in the grid that gives exactly the same forecasts."""
        wavelet = self.distinct_wavelet
        return (
            self
            if wavelet == self.wavelet
            else self.model_copy(update={"wavelet": wavelet})
        )

    @property
    def distinct_wavelet(self) -> Wavelet:
        return (
            with_same_gain(self.wavelet) if self.transform == "modwt" else self.wavelet
        )

    @classmethod
    @cache
    def grid(cls, frequency: Frequency) -> tuple[Self, ...]:
        return tuple(
            cls(transform=transform, wavelet=wavelet, levels=levels)
            for transform in TRANSFORMS
            for wavelet in WAVELETS
            for levels in range(1, MAX_LEVELS + 1)
        )

    @classmethod
    @cache
    def candidates(cls, frequency: Frequency, fixed: FixedOptions) -> tuple[Self, ...]:
        places = [
            model.model_dump(include=set(_FIRST_CHOICE))
            for model in cls.grid(frequency)
        ]
        places = [_FIRST_CHOICE, *places, *starting_options()]
        return cls._distinct((_SELECTED_WITH | place for place in places), fixed)

    @classmethod
    @cache
    def starting_points(cls, fixed: FixedOptions) -> tuple[Self, ...]:
        places = [_FIRST_CHOICE, *starting_options()]
        return cls._distinct((_SELECTED_WITH | place for place in places), fixed)

    def neighbours(self, fixed: FixedOptions) -> tuple[Self, ...]:
        changes = neighbouring_options(self.wavelet, self.levels)
        return self._distinct((dict(self) | change for change in changes), fixed)

    @classmethod
    def _distinct(
        cls, options: Iterable[dict[str, Any]], fixed: FixedOptions
    ) -> tuple[Self, ...]:
        """One of each set of these configurations that give the same forecasts."""
        models = [cls.model_validate(given | dict(fixed)) for given in options]
        if "wavelet" not in dict(fixed):
            models = [model.equivalent for model in models]
        return tuple(dict.fromkeys(models))

    def forecast(self, history: History, horizon: int) -> Floats:
        return self._bands(history, horizon).total(self.levels)

    def components(self, history: History, horizon: int) -> tuple[Component, ...]:
        """The details D1, D2, ..., finest first, and then the smooth."""
        return self._bands(history, horizon).components(self.levels)

    def analysis(self, values: Floats, last: int | None = None) -> Analysis:
        return Analysis(
            values,
            self.transform,
            self.distinct_wavelet,
            self.padding,
            self.extrapolate,
            last,
        )

    def extrapolate(
        self, values: Floats, horizon: int, *, zero_mean: bool = False
    ) -> Floats:
        """Automatic ARIMA's forecast from the end of `values`."""
        values = values[-self.window :]
        if self.differences == "tested" or zero_mean:
            return self._arima(values, horizon, zero_mean)
        changes = values[1:] - values[:-1]
        changes -= changes.sum() / len(changes)
        coming = self._arima(changes, horizon, zero_mean=True)
        return np.asarray(values[-1] + coming.cumsum())

    def _arima(self, values: Floats, horizon: int, zero_mean: bool) -> Floats:
        return forecast_with(
            self.engine,
            values,
            horizon,
            self.max_order,
            zero_mean=zero_mean,
            is_stationary=self.differences == "fixed",
        )

    def _bands(self, history: History, horizon: int) -> "BandForecasts":
        analysis = (self.transform, self.distinct_wavelet, self.padding)
        arima = (self.window, self.max_order, self.differences, self.engine)
        key = (self.name, analysis, arima, horizon)
        known = min(self.window, len(history))
        return history.shared(
            key,
            lambda: BandForecasts(
                self, self.analysis(history.values, known), known, horizon
            ),
        )


class BandForecasts:
    """Forecasts each component of an analysis once, from its first `known` values.

    The detail D_j is the same at every depth. So all nine depths together need 18
    ARIMA searches, not 54.
    """

    def __init__(
        self, model: WaveletArima, analysis: Analysis, known: int, horizon: int
    ) -> None:
        self._model, self._analysis, self._horizon = model, analysis, horizon
        self._window = slice(max(0, known - model.window), known)
        self._negligible = _NEGLIGIBLE * value_range(analysis.smooth(0)[self._window])
        self._components: dict[str, Component] = {}

    def components(self, levels: int) -> tuple[Component, ...]:
        names = component_names(levels)
        for level, name in enumerate(names, start=1):
            if name not in self._components:
                is_detail = level <= levels
                values = (
                    self._analysis.detail(level)
                    if is_detail
                    else self._analysis.smooth(levels)
                )
                past = values[self._window]
                self._components[name] = Component(
                    name, past, self._forecast(past, is_detail)
                )
        return tuple(self._components[name] for name in names)

    def total(self, levels: int) -> Floats:
        total = np.zeros(self._horizon)
        for component in self.components(levels):
            total += component.forecast
        return total

    def _forecast(self, past: Floats, is_detail: bool) -> Floats:
        if value_range(past) <= self._negligible:
            return np.full(self._horizon, past[-1])
        return self._model.extrapolate(past, self._horizon, zero_mean=is_detail)
