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

# As in the paper: 512 prices minus a window of 100. The limit makes a long daily series
# as cheap to study as a monthly one.
DEFAULT_ORIGINS = 412


@dataclass(frozen=True)
class Design:
    models: tuple[WaveletArima, ...]
    """They differ only in transform, wavelet and levels. The first wins a tie."""
    horizon: int
    metric: Metric = "mae"
    first_origin: np.datetime64 | None = None
    validates_all: bool = False
    """True to validate every configuration, not only calibration's winners."""

    @property
    def settings(self) -> WaveletArima:
        """Any one configuration, for reading the options that all of them share."""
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
        """How many ARIMA searches the grid needs at one origin, in one mode."""
        distinct = {model.equivalent for model in self.models}
        details = {
            (m.transform, m.wavelet, level)
            for m in distinct
            for level in range(m.levels)
        }
        return len(details) + len(distinct)

    def origins(self, timeline: Timeline) -> Ints:
        """The origins that have enough history, and a later price to score.

        Without `first_origin`, they are the latest DEFAULT_ORIGINS that have a full
        window. In a short series, half of its prices count as a full window.
        """
        origins = np.arange(len(timeline) - 1)
        runs = np.searchsorted(timeline.history_starts, origins, side="right") - 1
        known = origins - timeline.history_starts[runs] + 1
        ends_run = np.isin(origins + 1, timeline.history_starts)
        usable = (known >= self.settings.minimum_history) & ~ends_run
        if self.first_origin is not None:
            first = timeline.first_origin_from(self.first_origin)
            return origins[usable & (origins >= first)]
        window = min(self.settings.window, (known.max(initial=0) + 1) // 2)
        return origins[usable & (known >= window)][-DEFAULT_ORIGINS:]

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
    """The paper's 450 configurations, with `options` set.

    Each collection that is not empty keeps only the configurations that it lists.
    """
    return tuple(
        WaveletArima.model_validate(dict(model) | options)
        for model in WaveletArima.grid(Frequency.MONTHLY)
        if (not transforms or model.transform in transforms)
        and (not wavelets or model.wavelet in wavelets)
        and (not levels or model.levels in levels)
    )
