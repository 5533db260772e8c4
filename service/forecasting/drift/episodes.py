"""Raises a flag when a model drifts, and ends it when the episode is over."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from service.forecasting.drift.baseline import price_sizes
from service.forecasting.drift.detectors import DETECTORS, Errors
from service.forecasting.evidence import expected_ratio
from service.forecasting.models.registry import FAMILIES
from service.forecasting.models.spec import NAIVE, PUBLISHED
from service.forecasting.state import (
    LOWER_80,
    LOWER_95,
    UPPER_80,
    UPPER_95,
    Flag,
    IssuedForecast,
    Kind,
    Selection,
    State,
)
from service.series.timeline import Timeline

WATCHED_ORIGINS = 48

# An episode is over after six scored periods under 60% of its detector's threshold.
CALM_PERIODS = 6
_CALM_SHARE = 0.6


def watched_models(selection: Selection) -> dict[str, str]:
    """The models that are watched, each with the words that begin its messages."""
    watched = {PUBLISHED: "The published forecast"}
    for name, family in FAMILIES.items():
        if family.watched_as and name in selection.choices:
            watched[name] = family.watched_as
    return watched


def watch(
    timeline: Timeline, origin: int, state: State, kind: Kind
) -> tuple[Flag, ...]:
    """What `state.flags` becomes after the check at `origin`."""
    if state.selection is None:
        return state.flags
    period = timeline.periods[origin]
    flags = []
    for model, subject in watched_models(state.selection).items():
        errors = one_step_errors(model, timeline, origin, state.issued, state.selection)
        own = [
            replace(flag, resolved=period) if _ends_now(flag, errors) else flag
            for flag in state.flags
            if flag.model == model
        ]
        ends = [flag.resolved for flag in own if flag.resolved is not None]
        if ends:
            flags += [flag for flag in own if flag.resolved == max(ends)]
            errors = _since_calm(errors, ended=max(ends))
        open_flags = [flag for flag in own if flag.resolved is None]
        for detector, detect in DETECTORS.items():
            finding = detect(errors) if _may_raise(detector, open_flags) else None
            if finding and finding.statistic >= finding.threshold:
                explanation = finding.explain(timeline.calendar_at(origin).step_name)
                raised = Flag(
                    model=model,
                    detector=detector,
                    kind=kind,
                    period=period,
                    statistic=finding.statistic,
                    threshold=finding.threshold,
                    message=f"{subject} {explanation}",
                )
                open_flags.append(raised)
        flags += open_flags
    return tuple(flags)


def _may_raise(detector: str, open_flags: Sequence[Flag]) -> bool:
    """One episode shows in several detectors. During it, only large errors are news."""
    if detector == "error":
        return all(flag.detector != "error" for flag in open_flags)
    return not open_flags


def _since_calm(errors: Errors, ended: np.datetime64) -> Errors:
    """Leaves out the errors of a finished episode, so that they raise no new flag."""
    first_calm = (errors.periods <= ended).sum() - CALM_PERIODS
    return errors.where(slice(max(0, first_calm), None))


def _ends_now(flag: Flag, errors: Errors) -> bool:
    if flag.resolved is not None:
        return False
    since = flag.period
    if flag.detector == "error":
        # Re-selection resets the CUSUM to zero. That alone does not show calm.
        since = max(since, errors.baseline.since)
    if (errors.periods > since).sum() < CALM_PERIODS:
        return False
    detect = DETECTORS[flag.detector]
    findings = (detect(errors.without_last(count)) for count in range(CALM_PERIODS))
    return all(
        finding is None or finding.statistic < _CALM_SHARE * finding.threshold
        for finding in findings
    )


def one_step_errors(
    model: str,
    timeline: Timeline,
    origin: int,
    issued: Sequence[IssuedForecast],
    selection: Selection,
) -> Errors:
    """Errors further ahead overlap, and would count one surprise many times."""
    recent = [issue for issue in issued[-WATCHED_ORIGINS:] if model in issue.values]
    origins = np.array([issue.origin for issue in recent], dtype="datetime64[D]")
    periods = np.array([issue.periods[0] for issue in recent], dtype="datetime64[D]")
    forecasts = np.array([issue.values[model][0] for issue in recent])
    naive = np.array([issue.values[NAIVE][0] for issue in recent])
    bounds = np.array([issue.next_bounds[model] for issue in recent]).reshape(-1, 4).T
    actuals = timeline.prices_at(periods, known_at=origin)
    sizes = price_sizes(timeline, origin, before=naive, after=actuals)
    errors = Errors(
        periods=periods,
        own=(actuals - forecasts) / sizes,
        naive=(actuals - naive) / sizes,
        outside_80=(actuals < bounds[LOWER_80]) | (actuals > bounds[UPPER_80]),
        outside_95=(actuals < bounds[LOWER_95]) | (actuals > bounds[UPPER_95]),
        is_since_baseline=origins >= selection.baseline.since,
        baseline=selection.baseline,
        expected_ratio=float(expected_ratio(selection.choices[model].evidence)[0]),
    )
    # The move across an off-season is larger than any step's, and is no drift.
    is_across = timeline.crosses_off_season(origins, periods, known_at=origin)
    return errors.where(~np.isnan(actuals) & ~is_across)
