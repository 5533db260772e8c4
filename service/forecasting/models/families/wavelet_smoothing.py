"""Wavelet smoothing (Bruzda): shrinks each scale by its share of noise."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from service.forecasting.models.windowed import WindowedModel
from service.forecasting.numerics.autoregression import forecast_autoregression
from service.forecasting.numerics.wavelets.transforms import inverse_modwt, modwt
from service.forecasting.numerics.wavelets.variance import (
    boundary_length,
    wavelet_variances,
)
from service.series.arrays import Floats
from service.series.calendars import Frequency
from service.series.history import History

# The highest order that AIC may choose for the ar and ar_diff forecasters.
_MAX_LAGS = 8


class WaveletSmoothing(WindowedModel):
    name = "wavelet_smoothing"
    title = "Smoothed swings"
    summary = (
        "Shrinks each wavelet scale by its share of noise, and forecasts the signal "
        "that is left."
    )

    wavelet: Literal["haar", "d4"] = Field(
        default="haar", description="d4 needs inversion."
    )
    levels: int = Field(default=1, ge=1, le=6, description="The number of scales.")
    k: float = Field(
        default=0.5,
        ge=0,
        le=1,
        description="The share of the finest scale's variance that is noise.",
    )
    inversion: bool = Field(
        default=False,
        description=(
            "Forecast each scale and invert the transform, "
            "rather than forecast their sum."
        ),
    )
    shrink_scaling: bool = Field(
        default=False, description="Shrink the smooth toward the mean too."
    )
    forecaster: Literal["random_walk", "ar", "ar_diff"] = Field(
        default="random_walk",
        description="ar is an autoregression of the levels, ar_diff of the changes.",
    )
    window: int = Field(
        default=240, ge=12, le=10_000, description="The most prices it is fitted to."
    )

    @model_validator(mode="after")
    def _wavelet_suits_the_method(self) -> Self:
        if self.wavelet != "haar" and not self.inversion:
            raise ValueError(
                "only Haar coefficients add up to the series; add inversion=true"
            )
        return self

    @property
    def minimum_history(self) -> int:
        return super().minimum_history + boundary_length(self.wavelet, self.levels)

    @classmethod
    def grid(cls, frequency: Frequency) -> tuple[Self, ...]:
        return (
            cls(),
            cls(levels=3),
            cls(forecaster="ar_diff"),
            cls(levels=3, forecaster="ar", shrink_scaling=True),
            cls(levels=2, forecaster="ar", inversion=True),
            cls(wavelet="d4", forecaster="ar", inversion=True),
        )

    @classmethod
    def full_search_extras(cls) -> tuple[Self, ...]:
        """The grid at each k. Bruzda fixes it at 0.5, and advises optimising it."""
        return tuple(
            model.model_copy(update={"k": k})
            for k in (0.0, 0.25, 0.5, 0.75, 1.0)
            for model in cls.grid(Frequency.MONTHLY)
        )

    def forecast(self, history: History, horizon: int) -> Floats:
        return self.signal(history.values, horizon)[-horizon:]

    def signal(self, values: Floats, horizon: int) -> Floats:
        """The estimated signal, followed by its forecast.

        The first values are left out, because their filters wrap round.
        """
        boundary, mean = boundary_length(self.wavelet, self.levels), values.mean()
        coefficients = modwt(values - mean, self.wavelet, self.levels)
        rescaled = (self.factors(coefficients)[:, None] * coefficients)[:, boundary:]
        if not self.inversion:
            return np.asarray(mean + self._extended(rescaled.sum(axis=0), horizon))
        # The inverse filter looks as far ahead as the forward one looks back.
        extended = np.array(
            [self._extended(row, horizon + boundary) for row in rescaled]
        )
        return np.asarray(mean + inverse_modwt(extended, self.wavelet)[:-boundary])

    def factors(self, coefficients: Floats) -> Floats:
        """The shrinkage factor for each row of a `modwt`. Shape (levels + 1,).

        With v_j the wavelet variance of level j, Bruzda's equations 16 and 17 give

            a_j = max(0, 1 − k·v_1 ÷ (2^(j−1)·v_j))
        """
        variances = wavelet_variances(coefficients, self.wavelet)
        noise = self.k * variances[0] / 2 ** np.arange(self.levels)
        # White noise has the same variance in the smooth as in the last level.
        noise = np.append(noise, noise[-1] if self.shrink_scaling else 0)
        smooth = coefficients[-1, boundary_length(self.wavelet, self.levels) :]
        variances = np.append(variances, smooth.var())
        return np.asarray(
            1 - noise / np.maximum(variances, noise + np.finfo(float).tiny)
        )

    def _extended(self, values: Floats, steps: int) -> Floats:
        match self.forecaster:
            case "random_walk":
                ahead = np.full(steps, values[-1])
            case "ar":
                ahead = forecast_autoregression(values, steps, _MAX_LAGS)
            case "ar_diff":
                changes = forecast_autoregression(np.diff(values), steps, _MAX_LAGS)
                ahead = values[-1] + np.cumsum(changes)
        return np.concatenate([values, ahead])
