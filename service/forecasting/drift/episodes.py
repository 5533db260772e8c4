"""Raises a flag when a model drifts, and ends it when the episode is over."""

from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np

from service.forecasting.drift.detectors import DETECTORS
from service.forecasting.drift.errors import Errors, recent_errors
from service.forecasting.drift.finding import Finding
from service.forecasting.models.registry import FAMILIES
from service.forecasting.models.spec import PUBLISHED
from service.forecasting.state import Detector, Flag, Kind, State
from service.series.timeline import Timeline

# An episode is over after six scored periods under 60% of its detector's threshold.
CALM_PERIODS = 6
_CALM_SHARE = 0.6


def watched_models(running: Container[str]) -> dict[str, str]:
    """The models that are watched, each with the words that begin its messages."""
    watched = {PUBLISHED: "The published forecast"}
    for name, family in FAMILIES.items():
        if family.watched_as and name in running:
            watched[name] = family.watched_as
    return watched


def watch(
    timeline: Timeline, origin: int, state: State, kind: Kind
) -> tuple[Flag, ...]:
    """What `state.flags` becomes after the check at `origin`."""
    if state.selection is None:
        return state.flags
    period = timeline.periods[origin]
    step_name = timeline.calendar_at(origin).step_name
    subjects = watched_models(state.selection.choices)
    errors = {
        model: recent_errors(model, timeline, origin, state.issued, state.selection)
        for model in subjects
    }
    flags = []
    for model, subject in subjects.items():
        own = [
            replace(flag, resolved=period) if _ends_now(flag, errors[model]) else flag
            for flag in state.flags
            if flag.model == model
        ]
        ends = [flag.resolved for flag in own if flag.resolved is not None]
        ended = max(ends, default=None)
        flags += [flag for flag in own if ends and flag.resolved == ended]
        open_flags = [flag for flag in own if flag.resolved is None]
        for detector in DETECTORS:
            if not _may_raise(detector, open_flags, errors[model].baseline.since):
                continue
            finding = _find(detector, errors[model], ended)
            if finding is None or finding.nearness < 1:
                continue
            if model != PUBLISHED and _is_the_markets(detector, errors[PUBLISHED]):
                continue
            raised = Flag(
                model=model,
                detector=detector,
                kind=kind,
                period=period,
                statistic=finding.statistic,
                threshold=finding.threshold,
                message=f"{subject} {finding.explain(step_name)}",
            )
            open_flags.append(raised)
        flags += open_flags
    return tuple(flags)


def _may_raise(
    detector: Detector, open_flags: Sequence[Flag], restarted: np.datetime64
) -> bool:
    """One episode shows in several detectors, and most of them add nothing to it.

    Failing ranges are always news. So are large errors, once a selection has answered
    the last flag for them and so `restarted` their count.
    """
    same = [flag for flag in open_flags if flag.detector == detector]
    if detector == "error":
        return all(flag.period <= restarted for flag in same)
    return not same if detector == "coverage" else not open_flags


def _find(
    detector: Detector, errors: Errors, ended: np.datetime64 | None
) -> Finding | None:
    """A detector that was silent during a finished episode must not tell of it now."""
    if ended is not None and detector in ("skill", "bias"):
        first_calm = (errors.periods <= ended).sum() - CALM_PERIODS
        errors = errors.where(slice(max(0, first_calm), None))
    return DETECTORS[detector](errors)


def _is_the_markets(detector: Detector, published: Errors) -> bool:
    """What `published` shares is not about one model. Skill is net of the market."""
    return detector != "skill" and not _is_calm(DETECTORS[detector](published))


def _is_calm(finding: Finding | None) -> bool:
    return finding is None or finding.nearness < _CALM_SHARE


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
    return all(
        _is_calm(detect(errors.without_last(count))) for count in range(CALM_PERIODS)
    )
