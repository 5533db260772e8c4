"""Rolling-origin tests: the service's own cycle, run in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from service.forecasting.advance import advance
from service.forecasting.models.spec import NAIVE, PUBLISHED, is_pinned, parse_spec
from service.forecasting.policy import Policy
from service.forecasting.publishing.outlook.averages import make_outlook
from service.forecasting.state import Issue, State
from service.series.arrays import Days, Floats
from service.series.inputs import SuppliedForecast
from service.series.spans import Per, SpanAverages, span_frequency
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
    periods_per_target: int = 1
    """Above 1 if the forecasts are of averages. See `collect_averages`."""


def needs_whole_service(spec: str) -> bool:
    """True for `published`, and for a family that is searched again on drift."""
    if spec.strip() == PUBLISHED:
        return True
    return not is_pinned(spec) and parse_spec(spec).is_reopened_by_drift


def backtest(
    timeline: Timeline, spec: str, first_origin: int, policy: Policy
) -> Backtest:
    """A bare name runs as in the service, with selection. Brackets pin a SPEC."""
    return backtest_together(timeline, [spec], first_origin, policy)[0]


def published_forecasts(
    timeline: Timeline, origins: Sequence[int], policy: Policy
) -> list[SuppliedForecast]:
    """What a formula needs of one of its members."""
    issues = advance(
        timeline, origins, State(), replace(policy, year_starts=None)
    ).issues
    return [issue.as_supplied(PUBLISHED) for issue in issues if issue.kind != "update"]


def backtest_together(
    timeline: Timeline,
    specs: Sequence[str],
    first_origin: int,
    policy: Policy,
    per: Per | None = None,
) -> list[Backtest]:
    """Like `backtest` for each SPEC, but the whole service runs at most once."""

    def issues_under(rules: Policy) -> list[Issue]:
        origins = range(first_origin, len(timeline))
        outcome = advance(timeline, origins, State(), replace(rules, year_starts=None))
        return [issue for issue in outcome.issues if issue.kind != "update"]

    service = issues_under(policy) if any(map(needs_whole_service, specs)) else None
    results = []
    for spec in specs:
        name = PUBLISHED if spec.strip() == PUBLISHED else parse_spec(spec).name
        is_served = (
            service is not None and not is_pinned(spec) and name in service[0].forecasts
        )
        issues = service if service and is_served else issues_under(policy.solo(spec))
        if per:
            year_starts = policy.year_starts or 1
            results.append(collect_averages(timeline, issues, name, per, year_starts))
        else:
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


def collect_averages(
    timeline: Timeline, issues: Sequence[Issue], model: str, per: Per, year_starts: int
) -> Backtest:
    """The model's outlooks. A step is the number of periods to the end of the span.

    `periods` has each span's first day. Steps at which none ends are NaT and NaN. Of a
    daily series, the origins are the last of each month.
    """
    frequency = span_frequency(timeline.frequency)
    numbers = frequency.number(np.array([issue.origin for issue in issues]))
    is_last = np.append(np.diff(numbers) > 0, True)
    issues, numbers = list(compress(issues, is_last)), numbers[is_last]
    shape = (len(issues), 2 * frequency.per_year + 2)
    starts = np.full(shape, np.datetime64("NaT"), dtype="datetime64[D]")
    figures = np.full((7, *shape), np.nan)
    actuals = SpanAverages(timeline)
    for row, issue in enumerate(issues):
        outlook = issue.outlook if model == PUBLISHED else None
        if outlook is None:
            history = timeline.history(timeline.first_origin_from(issue.origin))
            outlook = make_outlook(history, issue, model, year_starts)
        for one in outlook.averages:
            span = one.span
            step = frequency.number(np.array([span.last_period]))[0] - numbers[row] - 1
            if span.per == per and 0 <= step < shape[1]:
                actual = actuals.of(span.first_period, span.last_period)
                starts[row, step] = span.start
                figures[:, row, step] = one.value, one.naive, actual, *one.bounds
    return replace(
        collect(timeline, issues, model),
        periods=starts,
        forecasts=figures[0],
        naive=figures[1],
        actuals=figures[2],
        bounds=figures[3:],
        periods_per_target=frequency.per_year // (1 if per == "year" else 4),
    )
