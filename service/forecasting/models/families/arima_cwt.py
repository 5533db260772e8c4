"""ARIMA + CWT (Lee et al., 2023): ARIMA, plus the sinusoids in its residuals.

The options k, btp and j have the paper's names.
"""

from typing import Self

import numpy as np
from pydantic import Field

from service.forecasting.models.windowed import WindowedModel
from service.forecasting.numerics.arima.auto import auto_arima
from service.forecasting.numerics.arima.layout import MAX_ORDER
from service.forecasting.numerics.wavelets.sinusoids import (
    Spectrum,
    find_sinusoids,
    survival,
)
from service.series.arrays import Floats
from service.series.calendars import Frequency
from service.series.history import History


class ArimaCwt(WindowedModel):
    name = "arima_cwt"
    title = "Recent changes and cycles"
    summary = (
        "Adds to ARIMA's forecast the cycles that a Morse wavelet finds in its "
        "residuals."
    )

    k: float = Field(
        default=100,
        ge=0,
        le=100,
        description="The least amplitude of a cycle, in percent of the largest.",
    )
    btp: int = Field(
        default=100,
        ge=2,
        le=5000,
        description="How far back a cycle's past runs are counted.",
    )
    j: float = Field(
        default=80,
        ge=0,
        le=100,
        description="A cycle goes on while this percentage of its past runs did.",
    )
    window: int = Field(
        default=360, ge=32, le=5000, description="The most prices it is fitted to."
    )
    gamma: float = Field(
        default=3, ge=1, le=10, repr=False, description="The Morse wavelet's symmetry."
    )
    beta: float = Field(
        default=20, ge=1, le=120, repr=False, description="The Morse wavelet's decay."
    )
    max_order: int = Field(
        default=5,
        ge=0,
        le=MAX_ORDER,
        repr=False,
        description="The largest p and q tried.",
    )

    @property
    def minimum_history(self) -> int:
        return 32

    @classmethod
    def grid(cls, frequency: Frequency) -> tuple[Self, ...]:
        return (
            cls(),
            cls(k=80, btp=300, j=50),
            cls(k=50, btp=50, j=30),
            cls(k=100, btp=20, j=0),
        )

    @classmethod
    def full_search_extras(cls) -> tuple[Self, ...]:
        """The paper's 100 settings."""
        return tuple(
            cls(k=k, btp=btp, j=j)
            for k in (0, 50, 80, 100)
            for btp in (20, 50, 100, 200, 300)
            for j in (0, 30, 50, 80, 100)
        )

    def forecast(self, history: History, horizon: int) -> Floats:
        def analyse() -> tuple[Floats, Spectrum]:
            fit = auto_arima(history.values, horizon, self.max_order)
            return fit.forecast, find_sinusoids(fit.residuals, self.gamma, self.beta)

        key = (self.name, self.max_order, self.gamma, self.beta, horizon)
        forecast, spectrum = history.shared(key, analyse)
        return forecast + self.cycles(spectrum, horizon)

    def cycles(self, spectrum: Spectrum, horizon: int) -> Floats:
        """The sum of the strong sinusoids, each for as long as it is likely to last."""
        steps = np.arange(1, horizon + 1)
        min_strength = self.k / 100
        total = np.zeros(horizon)
        for row, sinusoid in spectrum.latest.items():
            if spectrum.strengths[row, -1] >= min_strength:
                was_present = spectrum.is_present(row, min_strength)[-self.btp :]
                lasts = survival(was_present, horizon) >= self.j / 100
                total += lasts * sinusoid.at(steps)
        return total
