"""What a series carries from one origin to the next. Plain data: jobs store it, a backtest keeps it in memory."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from service.series.arrays import Days, Floats

Kind = Literal["live", "replay", "update"]
Detector = Literal["error", "skill", "bias", "coverage"]

BEFORE_ANY_PRICE = np.datetime64("0001-01-01")
LOWER_80, UPPER_80, LOWER_95, UPPER_95 = range(4)


@dataclass(frozen=True, eq=False)
class Forecast:
    """One model's forecasts from one origin. Every field has an entry per horizon."""

    values: Floats
    bounds: Floats
    """Shape (4, horizon); the rows are `LOWER_80`, `UPPER_80`, `LOWER_95` and `UPPER_95`."""
    configurations: tuple[str, ...]
    """The SPECs really used."""
    notes: tuple[str | None, ...]


@dataclass(frozen=True, eq=False)
class IssuedForecast:
    """What the track record keeps of an origin's first issue."""

    origin: np.datetime64
    periods: Days
    values: Mapping[str, Floats]
    next_bounds: Mapping[str, Floats]
    """The four bounds at horizon 1."""


@dataclass(frozen=True, eq=False)
class Issue:
    """Every model's forecasts from one origin."""

    origin: np.datetime64
    origin_price: float
    kind: Kind
    data_through: np.datetime64
    periods: Days
    forecasts: Mapping[str, Forecast]
    inputs: str
    """A digest of all that it was made from."""

    def as_issued(self) -> IssuedForecast:
        values = {model: forecast.values for model, forecast in self.forecasts.items()}
        bounds = {
            model: forecast.bounds[:, 0] for model, forecast in self.forecasts.items()
        }
        return IssuedForecast(self.origin, self.periods, values, bounds)


@dataclass(frozen=True, eq=False)
class Evidence:
    """A model's errors at origins that did not choose it, beside naive's. One entry per horizon."""

    through: np.datetime64
    """The last period counted."""
    n: Floats
    mae: Floats
    naive_mae: Floats
    """Like `mae`, zero where `n` is."""


@dataclass(frozen=True, eq=False)
class Choice:
    """One model's part in a selection. One entry per horizon."""

    configurations: tuple[str, ...]
    reasons: tuple[str, ...]
    evidence: Evidence
    weights: Floats
    """Its share of `published`."""


@dataclass(frozen=True)
class DriftBaseline:
    """The size of naive's one-step errors, as a share of the price, that drift is measured from."""

    since: np.datetime64
    """Errors count from the forecast made at this origin."""
    usual: float
    episode: float = 0.0
    """Their size in the drift that was last acted on, accepted as normal for as long as it lasts."""


@dataclass(frozen=True, eq=False)
class Selection:
    origin: np.datetime64
    kind: Kind
    cause: str
    fingerprint: str
    """Of the policy it was made under."""
    reviewed: np.datetime64
    """The origin at which every family was last searched."""
    observations: int
    """The length of the history then."""
    drifted: np.datetime64 | None
    """The origin of the last re-selection for drift."""
    choices: Mapping[str, Choice]
    reference: DriftBaseline


@dataclass(frozen=True)
class Flag:
    """An episode of drift. `reselected` and `resolved` are the origins at which those things happened."""

    model: str
    detector: Detector
    kind: Kind
    period: np.datetime64
    statistic: float
    threshold: float
    message: str
    reselected: np.datetime64 | None = None
    resolved: np.datetime64 | None = None

    @property
    def key(self) -> tuple[str, Detector, np.datetime64]:
        return self.model, self.detector, self.period


@dataclass(frozen=True)
class State:
    selection: Selection | None = None
    flags: tuple[Flag, ...] = ()
    """The open ones, and for each model the one last resolved."""
    record: tuple[IssuedForecast, ...] = ()
    """The latest origins' first issues, oldest first."""
