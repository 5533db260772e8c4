"""The paper's calibration: the whole series is decomposed first, so each forecast sees its own future."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from service.forecasting.models.families.wavelet_arima import (
    BandForecasts,
    WaveletArima,
)
from service.forecasting.models.protocol import CannotFitError
from service.forecasting.numerics.wavelets.filters import Wavelet
from service.forecasting.numerics.wavelets.transforms import (
    Analysis,
    Transform,
    component_names,
)
from service.series.arrays import Days, Floats, Ints
from service.series.history import History, Scale
from service.series.timeline import Timeline
from service.study.design import Design

# A forecast this many times the largest price has diverged. Naive stands in, which keeps the scores finite.
_DIVERGED = 1e6
# As many as a picture can show one by one.
_PICTURED_ORIGINS = 120


@dataclass(frozen=True, eq=False)
class Decomposition:
    """One configuration's components at the latest origins. Both arrays have shape (components, periods)."""

    model: WaveletArima
    scale: Scale
    periods: Days
    with_future: Floats
    """From the whole series."""
    past_only: Floats
    """Each period's values as they came out when that period was the last."""

    @property
    def names(self) -> tuple[str, ...]:
        return component_names(self.model.levels)


class Calibration:
    """Decomposes each run of prices up to its end: the last 512, or back to the first origin's window."""

    def __init__(self, timeline: Timeline, design: Design) -> None:
        self._timeline, self._design = timeline, design
        self._origins = design.origins(timeline)
        self._runs: dict[int, History] = {}
        self._limit = _DIVERGED * np.abs(timeline.values).max()

    def forecasts(self, models: Sequence[WaveletArima], origin: int) -> Floats:
        """In price units. Shape (models, horizon)."""
        whole, known = self._whole_run(origin)
        horizon = self._design.horizon
        bands: dict[tuple[Transform, Wavelet], BandForecasts] = {}
        totals = np.empty((len(models), horizon))
        for row, model in enumerate(models):
            key = (model.transform, model.distinct_wavelet)
            try:
                if key not in bands:
                    bands[key] = BandForecasts(
                        model, _analysis(whole, model), known, horizon
                    )
                totals[row] = bands[key].total(model.levels)
            except CannotFitError:
                totals[row] = np.nan
        with np.errstate(over="ignore"):
            prices = whole.in_price_units(totals)
        return np.where(
            np.abs(prices) <= self._limit, prices, self._timeline.values[origin]
        )

    def decomposition(self, model: WaveletArima) -> Decomposition:
        whole, known = self._whole_run(int(self._origins[-1]))
        ends = np.arange(
            max(model.minimum_history, known - _PICTURED_ORIGINS + 1), known + 1
        )
        pasts = (whole.values[max(0, end - model.lookback) : end] for end in ends)
        past_only = np.array(
            [
                model.analysis(past, last=1).components(model.levels)[:, -1]
                for past in pasts
            ]
        ).T
        with_future = _analysis(whole, model).components(model.levels)[:, ends - 1]
        return Decomposition(
            model, whole.scale, whole.periods[ends - 1], with_future, past_only
        )

    def _whole_run(self, origin: int) -> tuple[History, int]:
        """The values that are decomposed for `origin`, and how many of them it knows."""
        start = self._timeline.run_start(origin)
        if start not in self._runs:
            self._runs[start] = self._cut_run(start)
        whole = self._runs[start]
        return whole, int(
            np.searchsorted(whole.periods, self._timeline.periods[origin])
        ) + 1

    def _cut_run(self, start: int) -> History:
        timeline, settings = self._timeline, self._design.settings
        later_starts: Ints = timeline.run_starts[timeline.run_starts > start]
        run = timeline.history(int(later_starts.min(initial=len(timeline))) - 1)
        first_origin = int(self._origins[self._origins >= start][0])
        needed = len(run) - len(timeline.history(first_origin)) + settings.window
        return run.for_modelling(max(settings.lookback, needed))


def _analysis(whole: History, model: WaveletArima) -> Analysis:
    return whole.shared(
        (model.transform, model.distinct_wavelet), lambda: model.analysis(whole.values)
    )
