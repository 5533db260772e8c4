"""Rolling-origin tests: the service's own cycle, run in memory."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from service.forecasting.advance import advance
from service.forecasting.models.spec import NAIVE, PUBLISHED, is_pinned, parse_spec
from service.forecasting.policy import Policy
from service.forecasting.state import Issue, State
from service.series.arrays import Days, Floats
from service.series.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Backtest:
    """One model's forecasts. Arrays have shape (origins, horizon) unless noted."""

    origins: Days
    """Shape (origins,)."""
    periods: Days
    forecasts: Floats
    bounds: Floats
    """Shape (4, origins, horizon), as in `state.Forecast`."""
    naive: Floats
    actuals: Floats
    """NaN where the period has no price."""
    stand_ins: int
    """The number of origins at which naive stood in for the model."""
    last_note: str | None
    """Why it last did."""


def needs_whole_service(spec: str) -> bool:
    """True for `published`, and for a family that is searched again on drift."""
    if spec.strip() == PUBLISHED:
        return True
    return not is_pinned(spec) and parse_spec(spec).watched_as is not None


def backtest(
    timeline: Timeline, spec: str, first_origin: int, policy: Policy
) -> Backtest:
    """A bare name runs as in the service, with selection. Brackets pin a SPEC."""
    return backtest_together(timeline, [spec], first_origin, policy)[0]


def backtest_together(
    timeline: Timeline, specs: Sequence[str], first_origin: int, policy: Policy
) -> list[Backtest]:
    """Like `backtest` for each SPEC, but the whole service runs at most once."""

    def issues_under(rules: Policy) -> list[Issue]:
        issues = advance(
            timeline, range(first_origin, len(timeline)), State(), rules
        ).issues
        return [issue for issue in issues if issue.kind != "update"]

    service = issues_under(policy) if any(map(needs_whole_service, specs)) else None
    results = []
    for spec in specs:
        name = PUBLISHED if spec.strip() == PUBLISHED else parse_spec(spec).name
        is_served = (
            service is not None and not is_pinned(spec) and name in service[0].forecasts
        )
        issues = service if service and is_served else issues_under(policy.solo(spec))
        results.append(collect(timeline, issues, name))
    return results


def collect(timeline: Timeline, issues: Sequence[Issue], model: str) -> Backtest:
    forecasts = [issue.forecasts[model] for issue in issues]
    periods = np.array([issue.periods for issue in issues])
    return Backtest(
        origins=np.array([issue.origin for issue in issues]),
        periods=periods,
        forecasts=np.array([forecast.values for forecast in forecasts]),
        bounds=np.stack([forecast.bounds for forecast in forecasts], axis=1),
        naive=np.array([issue.forecasts[NAIVE].values for issue in issues]),
        actuals=timeline.prices_at(periods, known_at=len(timeline) - 1),
        stand_ins=sum(any(forecast.notes) for forecast in forecasts),
        last_note=next(
            (note for one in reversed(forecasts) for note in one.notes if note), None
        ),
    )
