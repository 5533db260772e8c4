"""The paper's calibration, which uses future data.

The whole series is decomposed first, so later prices leak into every forecast.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from service.forecasting.models.families.wavelet_arima import (
    BandForecasts,
    WaveletArima,
)
from service.forecasting.numerics.errors import CannotFitError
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

# A forecast this many times the largest price has diverged. Naive's replaces it, which
# keeps the scores finite.
_DIVERGED = 1e6
# The most periods that the chart of the decomposition can show distinctly.
_CHARTED_PERIODS = 120


@dataclass(frozen=True, eq=False)
class Decomposition:
    """One configuration's components at the latest origins.

    Both arrays have shape (components, periods).
    """

    model: WaveletArima
    scale: Scale
    periods: Days
    with_future: Floats
    """Computed from the whole series."""
    past_only: Floats
    """Computed for each period from the prices up to that period only."""

    @property
    def names(self) -> tuple[str, ...]:
        return component_names(self.model.levels)


class Calibration:
    """Forecasts from a decomposition that includes the prices after the origin.

    Each run of prices between long gaps is decomposed once, up to its end. The
    decomposition covers the last 512 prices, or more if the first origin's window
    starts earlier.
    """

    def __init__(self, timeline: Timeline, design: Design) -> None:
        self._timeline, self._design = timeline, design
        self._origins = design.origins(timeline)
        self._runs: dict[int, History] = {}
        self._limit = _DIVERGED * np.abs(timeline.values).max()

    def forecasts(self, models: Sequence[WaveletArima], origin: int) -> Floats:
        """The forecasts from `origin`, in price units. Shape (models, horizon)."""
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
        first_end = max(model.minimum_history, known - _CHARTED_PERIODS + 1)
        ends = np.arange(first_end, known + 1)
        past_only = [_last_components(model, whole.values[:end]) for end in ends]
        return Decomposition(
            model=model,
            scale=whole.scale,
            periods=whole.periods[ends - 1],
            with_future=_analysis(whole, model).components(model.levels)[:, ends - 1],
            past_only=np.array(past_only).T,
        )

    def _whole_run(self, origin: int) -> tuple[History, int]:
        """The run that `origin` is in, and how many of its prices are known there."""
        start = self._timeline.history_start(origin)
        if start not in self._runs:
            self._runs[start] = self._cut_run(start)
        whole = self._runs[start]
        position = np.searchsorted(whole.periods, self._timeline.periods[origin])
        return whole, int(position) + 1

    def _cut_run(self, start: int) -> History:
        """The part that is decomposed of the run that begins at `start`."""
        timeline, settings = self._timeline, self._design.settings
        later_starts: Ints = timeline.history_starts[timeline.history_starts > start]
        end = int(later_starts.min(initial=len(timeline)))
        run = timeline.history(end - 1)
        first_origin = int(self._origins[self._origins >= start][0])
        needed = len(run) - len(timeline.history(first_origin)) + settings.window
        return run.for_modelling(max(settings.lookback, needed))


def _last_components(model: WaveletArima, values: Floats) -> Floats:
    """Each component's last value, from `values` alone. Shape (components,)."""
    analysis = model.analysis(values[-model.lookback :], last=1)
    return analysis.components(model.levels)[:, -1]


def _analysis(whole: History, model: WaveletArima) -> Analysis:
    return whole.shared(
        (model.transform, model.distinct_wavelet), lambda: model.analysis(whole.values)
    )
