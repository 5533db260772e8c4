"""What a study compares, and from which origins."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from service.forecasting.models.families.arima import Arima
from service.forecasting.models.families.wavelet_arima import WaveletArima
from service.forecasting.numerics.wavelets.transforms import TRANSFORMS, Transform
from service.forecasting.policy import Metric
from service.series.arrays import Floats, Ints
from service.series.calendars import Frequency
from service.series.timeline import Timeline

# The paper's: 512 prices less a window of 100. It keeps a long daily series as cheap as a monthly one.
DEFAULT_ORIGINS = 412


@dataclass(frozen=True)
class Design:
    models: tuple[WaveletArima, ...]
    """They differ in transform, wavelet and levels only. Of equally good ones, the first wins."""
    horizon: int
    metric: Metric = "mae"
    first_origin: np.datetime64 | None = None
    validates_all: bool = False
    """True to validate every configuration, not only calibration's winners."""

    @property
    def settings(self) -> WaveletArima:
        """A configuration to read the options from that all have in common."""
        return self.models[0]

    @property
    def arima(self) -> Arima:
        settings = self.settings
        return Arima(
            window=settings.window, max_order=settings.max_order, engine=settings.engine
        )

    @property
    def transforms(self) -> tuple[Transform, ...]:
        used = {model.transform for model in self.models}
        return tuple(transform for transform in TRANSFORMS if transform in used)

    @property
    def searches(self) -> int:
        """The ARIMA searches that the grid takes at one origin, in one mode."""
        distinct = {model.equivalent for model in self.models}
        details = {
            (m.transform, m.wavelet, level)
            for m in distinct
            for level in range(m.levels)
        }
        return len(details) + len(distinct)

    def origins(self, timeline: Timeline) -> Ints:
        """Origins with enough history behind them and a price to score after them.

        Without a first origin: the latest that have a full window, or in a short series half of its prices.
        """
        everywhere = np.arange(len(timeline) - 1)
        starts = timeline.run_starts[
            np.searchsorted(timeline.run_starts, everywhere, side="right") - 1
        ]
        known = everywhere - starts + 1
        usable = (known >= self.settings.minimum_history) & ~np.isin(
            everywhere + 1, timeline.run_starts
        )
        if self.first_origin is not None:
            return everywhere[
                usable & (everywhere >= timeline.first_origin_from(self.first_origin))
            ]
        wanted = min(self.settings.window, (known.max(initial=0) + 1) // 2)
        return everywhere[usable & (known >= wanted)][-DEFAULT_ORIGINS:]

    def losses(self, forecasts: Floats, actuals: Floats) -> Floats:
        """Absolute or squared errors; NaN where there is no price."""
        errors = np.abs(actuals - forecasts)
        return errors if self.metric == "mae" else errors**2

    def error(self, mean_loss: Floats) -> Floats:
        """MAE or RMSE, from the mean of `losses`."""
        return mean_loss if self.metric == "mae" else np.sqrt(mean_loss)


def grid(
    transforms: Collection[str] = (),
    wavelets: Collection[str] = (),
    levels: Collection[int] = (),
    **options: Any,
) -> tuple[WaveletArima, ...]:
    """The paper's 450 configurations with `options` set. A collection that is not empty restricts them."""
    return tuple(
        WaveletArima.model_validate(dict(model) | options)
        for model in WaveletArima.grid(Frequency.MONTHLY)
        if (not transforms or model.transform in transforms)
        and (not wavelets or model.wavelet in wavelets)
        and (not levels or model.levels in levels)
    )
