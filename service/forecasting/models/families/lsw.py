"""The locally stationary wavelet predictor (Fryzlewicz, Van Bellegem and von Sachs).

It is applied to the changes. The paper tunes p and g on recent forecasts. Here they are
`order` and `bandwidth`, and selection does that.
"""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from service.forecasting.models.windowed import WindowedModel
from service.forecasting.numerics.wavelets.locally_stationary import (
    forecast_locally_stationary,
)
from service.series.arrays import Floats
from service.series.calendars import Frequency
from service.series.history import History

# The span of the fifth level's wavelet. With fewer levels the spectrum misses so much
# slow variation that independent changes look as if they were reversed.
_FEWEST_CHANGES = 32


class Lsw(WindowedModel):
    name = "lsw"
    title = "Recent changes, in a shifting pattern"
    summary = (
        "Predicts from the latest changes, with autocovariances that a wavelet "
        "spectrum lets vary over time."
    )

    order: int = Field(
        default=2, ge=1, le=32, description="How many of the latest changes it uses."
    )
    bandwidth: float = Field(
        default=120,
        ge=2,
        le=10_000,
        description="The periods over which the spectrum is smoothed.",
    )
    levels: int = Field(
        default=6,
        ge=1,
        le=9,
        description="The most scales. A short history gets fewer.",
    )
    window: int = Field(
        default=360, ge=12, le=10_000, description="The most prices it is fitted to."
    )

    @model_validator(mode="after")
    def _spectrum_is_steady_over_the_changes_used(self) -> Self:
        """Otherwise the covariances contradict each other, and the weights are wild."""
        if self.bandwidth < self.order:
            raise ValueError(f"the bandwidth must be at least the order, {self.order}")
        return self

    @property
    def minimum_history(self) -> int:
        return _FEWEST_CHANGES + self.order

    @classmethod
    def grid(cls, frequency: Frequency) -> tuple[Self, ...]:
        return tuple(
            cls(order=order, bandwidth=bandwidth)
            for bandwidth in (120, 30)
            for order in (2, 1, 4)
        )

    def forecast(self, history: History, horizon: int) -> Floats:
        changes = forecast_locally_stationary(
            np.diff(history.values),
            horizon,
            order=self.order,
            bandwidth=self.bandwidth,
            max_levels=self.levels,
        )
        return np.asarray(history.values[-1] + np.cumsum(changes))
