"""A study's tasks, which can run in parallel. Each takes a few origins of a series."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from service.forecasting.models.families.wavelet_arima import WaveletArima
from service.forecasting.models.fit_cache import FitCache, values_by_step
from service.forecasting.models.fitting import fit
from service.series.arrays import Bools, Floats, Ints
from service.series.timeline import Timeline
from service.study.calibration import Calibration, Decomposition
from service.study.design import Design

Mode = Literal["calibration", "validation"]
Finalists = tuple[tuple[WaveletArima, ...], ...]
"""The best configuration in calibration, indexed by [transform][step ahead]."""

# About a second of work for the compiled engine. That is long enough to hide a task's
# overhead, and short enough to share a study evenly among the workers.
_SEARCHES_PER_TASK = 6000
_MAX_ORIGINS_PER_TASK = 32


@dataclass(frozen=True, eq=False)
class FinalistForecasts:
    """The finalists' and the baselines' forecasts, in price units.

    `actuals`, `naive` and `arima` have shape (origins, horizon). The others have shape
    (transforms, origins, horizon).
    """

    actuals: Floats
    naive: Floats
    arima: Floats
    calibration: Floats
    validation: Floats
    stood_in: Bools
    """True where a finalist could not be fitted in validation, so naive stood in."""

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Joins the results of consecutive batches of origins."""
        joined = {
            name: np.concatenate([getattr(part, name) for part in parts], axis=-2)
            for name in vars(parts[0])
        }
        return cls(**joined)


def batches(timeline: Timeline, design: Design) -> list[Ints]:
    """The origins of each task.

    The batches do not depend on the number of workers, so neither does the rounding of
    any sum.
    """
    size = 1 if design.settings.is_slow else _SEARCHES_PER_TASK // design.searches
    origins = design.origins(timeline)
    size = min(size, _MAX_ORIGINS_PER_TASK)
    return [origins[start : start + size] for start in range(0, len(origins), size)]


def grid_losses(
    timeline: Timeline, design: Design, mode: Mode, origins: Ints
) -> Floats:
    """Every configuration's losses, summed over `origins`. Shape (models, horizon)."""
    calibration = Calibration(timeline, design)
    cache = FitCache(timeline, design.horizon)
    # Equivalent configurations give the same forecasts, so only one of them is fitted.
    distinct = list(dict.fromkeys(model.equivalent for model in design.models))
    rows = {model: row for row, model in enumerate(distinct)}
    all_actuals = cache.actuals(origins, len(timeline) - 1)
    total = np.zeros((len(distinct), design.horizon))
    for origin, actuals in zip(origins.tolist(), all_actuals, strict=True):
        if mode == "calibration":
            forecasts = calibration.forecasts(distinct, origin)
        else:
            history = timeline.history(origin)
            forecasts = np.array(
                [fit(model, history, design.horizon).values for model in distinct]
            )
        total += np.where(np.isnan(actuals), 0, design.losses(forecasts, actuals))
    return total[[rows[model.equivalent] for model in design.models]]


def choose_finalists(design: Design, losses: Floats) -> Finalists:
    """Each transform's best configurations, from losses of shape (models, horizon)."""
    transforms = np.array([model.transform for model in design.models])[:, None]
    winners = (
        np.where(transforms == one, losses, np.inf).argmin(axis=0)
        for one in design.transforms
    )
    return tuple(tuple(design.models[row] for row in rows) for rows in winners)


def forecast_finalists(
    timeline: Timeline, design: Design, finalists: Finalists, origins: Ints
) -> FinalistForecasts:
    """Forecasts with the finalists in both modes, and with the baselines.

    Validation fits the models exactly as the service does.
    """
    calibration = Calibration(timeline, design)
    cache = FitCache(timeline, design.horizon)
    shape = (len(finalists), len(origins), design.horizon)
    calibrated, validated = np.empty(shape), np.empty(shape)
    stood_in = np.empty(shape, dtype=bool)
    for transform, models in enumerate(finalists):
        for row, origin in enumerate(origins.tolist()):
            fits = cache.fits(models, origin)
            # There is one model for each step ahead, so each step is on the diagonal.
            forecasts = calibration.forecasts(models, origin)
            calibrated[transform, row] = forecasts.diagonal()
            validated[transform, row] = values_by_step(fits)
            stood_in[transform, row] = [one.note is not None for one in fits]
    return FinalistForecasts(
        actuals=cache.actuals(origins, len(timeline) - 1),
        naive=np.repeat(timeline.values[origins, None], design.horizon, axis=1),
        arima=cache.forecasts(design.arima, origins),
        calibration=calibrated,
        validation=validated,
        stood_in=stood_in,
    )


def decompose(timeline: Timeline, design: Design, losses: Floats) -> Decomposition:
    """The decomposition to chart: that of the winner at the longest scored horizon.

    That winner tends to have the most levels to show.
    """
    step = np.flatnonzero(losses.any(axis=0)).max(initial=0)
    winner = design.models[losses[:, step].argmin()]
    return Calibration(timeline, design).decomposition(winner)
