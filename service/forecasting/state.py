"""What a series carries from one origin to the next.

It is all plain data. The jobs store it in PostgreSQL; a backtest keeps it in memory.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np

from service.forecasting.issued import N_FIGURES, NOTHING_ISSUED, Issued, joined
from service.forecasting.numerics.quantiles import BOUND_LEVELS
from service.series.arrays import Days, Floats
from service.series.inputs import SuppliedForecast
from service.series.spans import Span

Kind = Literal["live", "replay", "update"]
Detector = Literal["error", "skill", "bias", "coverage"]

LOWER_80, UPPER_80, LOWER_95, UPPER_95 = range(4)


@dataclass(frozen=True, eq=False)
class Forecast:
    """One model's forecasts from one origin. Every field has an entry per step."""

    values: Floats
    bounds: Floats
    """Shape (4, horizon). The rows are `LOWER_80` to `UPPER_95`."""
    configurations: tuple[str, ...]
    """The SPECs really used."""
    notes: tuple[str | None, ...]
    fault: str | None = None
    """The note, if the model failed in a way that it should not. It is reported."""
    caveat: str | None = None
    """What it had to do without. It is stored at each step that has no note."""
    lacks_news: bool = False
    """True if that has cost it its gain on naive."""


@dataclass(frozen=True, eq=False)
class SpanForecast:
    """The forecast of one quarter's or year's average price."""

    span: Span
    n_periods: int
    n_known: int
    n_beyond_horizon: int
    value: float
    naive: float
    """With the last price for each period to come."""
    quantiles: Floats
    """At `quantiles.LEVELS`."""

    @property
    def bounds(self) -> Floats:
        return self.quantiles[BOUND_LEVELS]


@dataclass(frozen=True, eq=False)
class Outlook:
    averages: tuple[SpanForecast, ...]
    period_quantiles: Floats
    """Those of the issue's own periods. Shape (horizon, levels)."""


@dataclass(frozen=True, eq=False)
class Issue:
    """Every model's forecasts from one origin."""

    origin: np.datetime64
    origin_price: float
    kind: Kind
    data_through: np.datetime64
    periods: Days
    forecasts: Mapping[str, Forecast]
    digest: str
    """A hash of all that it was made from. An equal digest is not stored again."""
    outlook: Outlook | None = None
    """That of `published`."""
    contributions: Mapping[str, Floats] | None = None
    """The parts of its move from `origin_price`. Only the latest origins have them."""

    def as_supplied(self, model: str) -> SuppliedForecast:
        forecast = self.forecasts[model]
        return SuppliedForecast(
            self.origin, self.origin_price, forecast.values, forecast.bounds
        )


def as_issued(issues: Sequence[Issue]) -> Issued:
    """The part of them that later origins build on."""
    alike = groupby(issues, lambda issue: (tuple(issue.forecasts), len(issue.periods)))
    return joined([_stacked(list(run)) for _, run in alike])


def _stacked(issues: Sequence[Issue]) -> Issued:
    periods, figures = np.array([issue.periods for issue in issues]), {}
    for model in issues[0].forecasts:
        own = figures[model] = np.empty((len(issues), N_FIGURES, periods.shape[1]))
        for row, issue in enumerate(issues):
            forecast = issue.forecasts[model]
            own[row, 0], own[row, 1:] = forecast.values, forecast.bounds
    return Issued(np.array([issue.origin for issue in issues]), periods, figures)


@dataclass(frozen=True, eq=False)
class Evidence:
    """A model's out-of-sample errors beside naive's, with an entry per step."""

    through: np.datetime64
    """The last period whose errors are counted."""
    n: Floats
    mae: Floats
    """Zero where `n` is zero, as `naive_mae` is."""
    naive_mae: Floats


@dataclass(frozen=True, eq=False)
class Choice:
    """One model's part in a selection, with an entry per step."""

    configurations: tuple[str, ...]
    reasons: tuple[str, ...]
    evidence: Evidence
    weights: Floats
    """Its share of `published`."""
    fingerprint: str
    """A hash of the settings that shaped it. See `Policy.fingerprints`."""


@dataclass(frozen=True)
class DriftBaseline:
    """How large naive's one-step errors should be, as a share of the price."""

    since: np.datetime64
    """Only forecasts from this origin on are judged against it."""
    usual_error: float
    """Their size in the long run."""
    episode_error: float = 0.0
    """Their size in a rough spell, if one is on. It is allowed while that lasts."""


@dataclass(frozen=True, eq=False)
class Selection:
    """The configurations and weights in force from an origin on."""

    origin: np.datetime64
    kind: Kind
    cause: str
    reviewed: np.datetime64
    """The origin at which every family was last searched."""
    observations: int
    """The length of the history at that review."""
    drifted: np.datetime64 | None
    """The origin of the last re-selection for drift."""
    choices: Mapping[str, Choice]
    baseline: DriftBaseline

    @property
    def fingerprints(self) -> dict[str, str]:
        return {model: choice.fingerprint for model, choice in self.choices.items()}


@dataclass(frozen=True)
class Flag:
    """An episode of drift in one model."""

    model: str
    detector: Detector
    kind: Kind
    period: np.datetime64
    """The origin at which it was raised."""
    statistic: float
    threshold: float
    message: str
    reselected: np.datetime64 | None = None
    """The origin of the selection that answered it."""
    resolved: np.datetime64 | None = None
    """The origin at which it ended."""

    @property
    def key(self) -> tuple[str, Detector, np.datetime64]:
        return self.model, self.detector, self.period


@dataclass(frozen=True)
class State:
    selection: Selection | None = None
    flags: tuple[Flag, ...] = ()
    """The open flags, and each model's last resolved ones."""
    issued: Issued = NOTHING_ISSUED
    """The scored issue of each recent origin."""
