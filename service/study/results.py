"""What a study of one series found."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from service.forecasting.numerics.significance import diebold_mariano
from service.series.arrays import Days, Floats, Ints
from service.series.timeline import Timeline
from service.study.calibration import Decomposition
from service.study.design import Design
from service.study.tasks import FinalistForecasts, Finalists


@dataclass(frozen=True)
class Outcome:
    """The results for one series at one horizon. The fields are best.csv's columns.

    Errors are in price units. Each p is a two-sided Diebold-Mariano p-value, or None if
    there is too little data to test. A transform's fields are None if the study left
    that transform out.
    """

    series: str
    horizon: int
    n: int
    metric: str
    configuration: str
    transform: str
    wavelet: str
    levels: int
    calibration_uses_future_data: bool
    calibration_error: float
    validation_error: float
    arima_error: float
    naive_error: float
    validation_stand_ins: int
    p_calibration_vs_validation: float | None
    p_calibration_vs_arima: float | None
    p_calibration_vs_naive: float | None
    p_validation_vs_arima: float | None
    p_validation_vs_naive: float | None
    p_arima_vs_naive: float | None
    best_modwt: str | None
    best_dwt: str | None
    modwt_calibration_error: float | None
    dwt_calibration_error: float | None
    p_modwt_vs_dwt_calibration: float | None
    modwt_validation_error: float | None
    dwt_validation_error: float | None
    p_modwt_vs_dwt_validation: float | None


@dataclass(frozen=True)
class GridScore:
    """One configuration's errors at one horizon. The fields are grid.csv's columns."""

    series: str
    horizon: int
    transform: str
    wavelet: str
    levels: int
    metric: str
    calibration_uses_future_data: bool
    calibration_error: float
    validation_error: float | None
    """None unless every configuration was validated."""


@dataclass(frozen=True, eq=False)
class Study:
    series: str
    timeline: Timeline
    design: Design
    calibration_losses: Floats
    """Summed over the origins. Shape (models, horizon)."""
    validation_losses: Floats | None
    finalists: Finalists
    final: FinalistForecasts
    decomposition: Decomposition

    @cached_property
    def origins(self) -> Ints:
        return self.design.origins(self.timeline)

    @property
    def origin_periods(self) -> Days:
        return self.timeline.periods[self.origins]

    @cached_property
    def counts(self) -> Ints:
        """The number of forecasts that have an actual price. Shape (horizon,)."""
        counts: Ints = np.isfinite(self.final.actuals).sum(axis=0)
        return counts

    @cached_property
    def forecasts(self) -> dict[str, Floats]:
        """The forecasts of each horizon's winner in both modes, and of the baselines.

        Each has shape (origins, horizon).
        """
        steps = np.arange(self.design.horizon)
        return {
            "calibration": self.final.calibration[self._winners, :, steps].T,
            "validation": self.final.validation[self._winners, :, steps].T,
            "arima": self.final.arima,
            "naive": self.final.naive,
        }

    @cached_property
    def outcomes(self) -> list[Outcome]:
        """One outcome for each horizon that has an actual price."""
        return [self._outcome(step) for step in np.flatnonzero(self.counts).tolist()]

    def grid_errors(self, losses: Floats, horizon: int) -> Floats:
        """Each configuration's error, from either mode's losses. Shape (models,)."""
        return self.design.error(losses[:, horizon - 1] / self.counts[horizon - 1])

    def grid_scores(self) -> Iterator[GridScore]:
        for horizon in (outcome.horizon for outcome in self.outcomes):
            calibration = self.grid_errors(self.calibration_losses, horizon)
            losses = self.validation_losses
            validation = None if losses is None else self.grid_errors(losses, horizon)
            for row, model in enumerate(self.design.models):
                validated = None if validation is None else float(validation[row])
                yield GridScore(
                    series=self.series,
                    horizon=horizon,
                    transform=model.transform,
                    wavelet=model.wavelet,
                    levels=model.levels,
                    metric=self.design.metric,
                    calibration_uses_future_data=True,
                    calibration_error=float(calibration[row]),
                    validation_error=validated,
                )

    @cached_property
    def _winners(self) -> Ints:
        """For each horizon, the index of the transform that won calibration."""
        best = (
            self.design.models[row] for row in self.calibration_losses.argmin(axis=0)
        )
        return np.array(
            [self.design.transforms.index(model.transform) for model in best]
        )

    def _outcome(self, step: int) -> Outcome:
        design, winner = self.design, self._winners[step]
        forecasts = dict(self.forecasts)
        specs = {}
        for index, transform in enumerate(design.transforms):
            forecasts[f"{transform} calibration"] = self.final.calibration[index]
            forecasts[f"{transform} validation"] = self.final.validation[index]
            specs[transform] = self.finalists[index][step].spec
        actuals = self.final.actuals[:, step]
        losses = {
            name: design.losses(values[:, step], actuals)
            for name, values in forecasts.items()
        }
        errors = {
            name: float(design.error(np.nanmean(loss, axis=0)))
            for name, loss in losses.items()
        }

        def p_value(a: str, b: str) -> float | None:
            if a not in losses or b not in losses:
                return None
            test = diebold_mariano(losses[a], losses[b], step + 1)
            return test.p_value if test else None

        best = self.finalists[winner][step]
        return Outcome(
            series=self.series,
            horizon=step + 1,
            n=int(self.counts[step]),
            metric=design.metric,
            configuration=best.spec,
            transform=best.transform,
            wavelet=best.wavelet,
            levels=best.levels,
            calibration_uses_future_data=True,
            calibration_error=errors["calibration"],
            validation_error=errors["validation"],
            arima_error=errors["arima"],
            naive_error=errors["naive"],
            validation_stand_ins=int(
                self.final.stood_in[winner, np.isfinite(actuals), step].sum()
            ),
            p_calibration_vs_validation=p_value("calibration", "validation"),
            p_calibration_vs_arima=p_value("calibration", "arima"),
            p_calibration_vs_naive=p_value("calibration", "naive"),
            p_validation_vs_arima=p_value("validation", "arima"),
            p_validation_vs_naive=p_value("validation", "naive"),
            p_arima_vs_naive=p_value("arima", "naive"),
            best_modwt=specs.get("modwt"),
            best_dwt=specs.get("dwt"),
            modwt_calibration_error=errors.get("modwt calibration"),
            dwt_calibration_error=errors.get("dwt calibration"),
            p_modwt_vs_dwt_calibration=p_value("modwt calibration", "dwt calibration"),
            modwt_validation_error=errors.get("modwt validation"),
            dwt_validation_error=errors.get("dwt validation"),
            p_modwt_vs_dwt_validation=p_value("modwt validation", "dwt validation"),
        )
