"""The pieces of a study that can run side by side. Each covers a few origins of one series."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from service.forecasting.models.families.wavelet_arima import WaveletArima
from service.forecasting.models.fit_cache import FitCache, diagonal
from service.forecasting.models.fitting import fit
from service.series.arrays import Bools, Floats, Ints
from service.series.timeline import Timeline
from service.study.calibration import Calibration, Decomposition
from service.study.design import Design

Mode = Literal["calibration", "validation"]
Finalists = tuple[tuple[WaveletArima, ...], ...]
"""For each of the design's transforms, its best configuration in calibration at each horizon."""

# About a second of work with the compiled engine: long against a task's overhead, short against a study.
_SEARCHES_PER_TASK = 6000
_MOST_ORIGINS_PER_TASK = 32


@dataclass(frozen=True, eq=False)
class Final:
    """Forecasts in price units, shape (origins, horizon). The finalists' have a first axis, the transform."""

    actuals: Floats
    naive: Floats
    arima: Floats
    calibration: Floats
    validation: Floats
    stood_in: Bools
    """True where a finalist could not be fitted in validation, and naive's forecast took its place."""

    @classmethod
    def join(cls, parts: list["Final"]) -> "Final":
        names = vars(parts[0])
        return cls(
            **{
                name: np.concatenate([getattr(part, name) for part in parts], -2)
                for name in names
            }
        )


def batches(timeline: Timeline, design: Design) -> list[Ints]:
    """The origins of each task. They do not depend on the number of workers, so neither does any sum."""
    size = 1 if design.settings.is_slow else _SEARCHES_PER_TASK // design.searches
    origins = design.origins(timeline)
    size = min(size, _MOST_ORIGINS_PER_TASK)
    return [origins[start : start + size] for start in range(0, len(origins), size)]


def grid_losses(
    timeline: Timeline, design: Design, mode: Mode, origins: Ints
) -> Floats:
    """Every configuration's losses, summed over `origins`. Shape (models, horizon)."""
    calibration, cache = (
        Calibration(timeline, design),
        FitCache(timeline, design.horizon),
    )
    rows: dict[WaveletArima, int] = {}
    row_of_model = [
        rows.setdefault(model.equivalent, len(rows)) for model in design.models
    ]
    distinct = list(rows)
    total = np.zeros((len(distinct), design.horizon))
    for origin, actuals in zip(
        origins.tolist(), cache.actuals(origins, len(timeline) - 1), strict=True
    ):
        if mode == "calibration":
            forecasts = calibration.forecasts(distinct, origin)
        else:
            history = timeline.history(origin)
            forecasts = np.array(
                [fit(model, history, design.horizon).values for model in distinct]
            )
        total += np.where(np.isnan(actuals), 0, design.losses(forecasts, actuals))
    return total[row_of_model]


def choose_finalists(design: Design, losses: Floats) -> Finalists:
    transforms = np.array([model.transform for model in design.models])[:, None]
    winners = (
        np.where(transforms == one, losses, np.inf).argmin(axis=0)
        for one in design.transforms
    )
    return tuple(tuple(design.models[row] for row in rows) for rows in winners)


def run_final(
    timeline: Timeline, design: Design, finalists: Finalists, origins: Ints
) -> Final:
    """The finalists in both modes, and the baselines. Validation is the service's own way of forecasting."""
    calibration, cache = (
        Calibration(timeline, design),
        FitCache(timeline, design.horizon),
    )
    calibrated = np.empty((len(finalists), len(origins), design.horizon))
    validated, stood_in = (
        np.empty_like(calibrated),
        np.empty_like(calibrated, dtype=bool),
    )
    for transform, models in enumerate(finalists):
        for row, origin in enumerate(origins.tolist()):
            fits = cache.fits(models, origin)
            calibrated[transform, row] = calibration.forecasts(
                models, origin
            ).diagonal()
            validated[transform, row] = diagonal(fits)
            stood_in[transform, row] = [one.note is not None for one in fits]
    return Final(
        actuals=cache.actuals(origins, len(timeline) - 1),
        naive=np.repeat(timeline.values[origins, None], design.horizon, axis=1),
        arima=cache.forecasts(design.arima, origins),
        calibration=calibrated,
        validation=validated,
        stood_in=stood_in,
    )


def decompose(timeline: Timeline, design: Design, losses: Floats) -> Decomposition:
    """By the winner at the longest horizon scored, which tends to have the most levels to show."""
    step = np.flatnonzero(losses.any(axis=0)).max(initial=0)
    return Calibration(timeline, design).decomposition(
        design.models[losses[:, step].argmin()]
    )
