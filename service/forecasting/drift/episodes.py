"""Watches the track record, opening a flag when a model drifts and closing it when the episode is over."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from service.forecasting.drift.detectors import DETECTORS, ERROR_CAP, Errors
from service.forecasting.evidence import expected_ratio
from service.forecasting.models.spec import PUBLISHED
from service.forecasting.policy import NAIVE, WAVELET_ARIMA
from service.forecasting.state import (
    BEFORE_ANY_PRICE,
    DriftBaseline,
    Flag,
    Kind,
    Selection,
    State,
)
from service.series.arrays import Floats
from service.series.timeline import Timeline

WATCHED = (PUBLISHED, WAVELET_ARIMA)
WATCHED_ORIGINS = 48

# An episode is over when its statistic has been well under the threshold for this many scored periods.
CALM_PERIODS = 6
_CALM_SHARE = 0.6

# The usual error is the larger of a recent and a long mean, so that a quiet spell does not set a low bar.
_REFERENCE_SPANS = (48, 120)
_EPISODE_SPAN = 4
# With fewer price moves than this on record, there is no usual error to drift from.
_FEWEST_MOVES = 8
# Errors are shares of the price, or of the mean absolute price if one of this many was not positive.
_SIZE_SPAN = 100


def watch(
    timeline: Timeline, origin: int, state: State, kind: Kind
) -> tuple[Flag, ...]:
    """`state.flags` after this origin's check."""
    if state.selection is None:
        return state.flags
    period = timeline.periods[origin]
    flags = []
    for model in WATCHED:
        errors = _one_step_errors(model, timeline, origin, state, state.selection)
        own = [flag for flag in state.flags if flag.model == model]
        ended = [flag.resolved for flag in own if flag.resolved is not None]
        over = [
            flag for flag in own if flag.resolved is None and _is_over(flag, errors)
        ]
        open_ones = [flag for flag in own if flag.resolved is None and flag not in over]
        if over:
            flags += [replace(flag, resolved=period) for flag in over]
        else:
            flags += [flag for flag in own if ended and flag.resolved == max(ended)]
        if over or ended:
            # The errors of an episode that is over raise no flag: only those since it calmed down count.
            calm_from = (
                errors.periods <= (period if over else max(ended))
            ).sum() - CALM_PERIODS
            errors = errors.where(slice(max(0, calm_from), None))
        for name, detect in DETECTORS.items():
            # One episode shows in several statistics. Only large errors are news while a flag is open.
            if open_ones and (
                name != "error" or any(flag.detector == name for flag in open_ones)
            ):
                continue
            finding = detect(errors)
            if finding and finding.statistic >= finding.threshold:
                message = (
                    f"{_SUBJECTS[model]} {finding.explain(timeline.frequency.unit)}"
                )
                open_ones.append(
                    Flag(
                        model,
                        name,
                        kind,
                        period,
                        finding.statistic,
                        finding.threshold,
                        message,
                    )
                )
        flags += open_ones
    return tuple(flags)


_SUBJECTS = {PUBLISHED: "The published forecast", WAVELET_ARIMA: "The wavelet model"}


def _is_over(flag: Flag, errors: Errors) -> bool:
    # A renewed reference starts the sum from nothing, which is not yet calm.
    since = (
        max(flag.period, errors.reference.since)
        if flag.detector == "error"
        else flag.period
    )
    if (errors.periods > since).sum() < CALM_PERIODS:
        return False
    findings = (
        DETECTORS[flag.detector](errors.without_last(count))
        for count in range(CALM_PERIODS)
    )
    return all(
        found is None or found.statistic < _CALM_SHARE * found.threshold
        for found in findings
    )


def _one_step_errors(
    model: str, timeline: Timeline, origin: int, state: State, selection: Selection
) -> Errors:
    """Only one-step errors are watched: those further ahead overlap, and would count one surprise many times."""
    record = [past for past in state.record[-WATCHED_ORIGINS:] if model in past.values]
    origins = np.array([past.origin for past in record], dtype="datetime64[D]")
    periods = np.array([past.periods[0] for past in record], dtype="datetime64[D]")
    forecasts = np.array([past.values[model][0] for past in record])
    naive = np.array([past.values[NAIVE][0] for past in record])
    bounds = np.array([past.next_bounds[model] for past in record]).reshape(-1, 4)
    actuals = timeline.prices_at(periods, known_at=origin)
    sizes = _sizes(timeline, origin, naive, actuals)
    errors = Errors(
        periods=periods,
        own=(actuals - forecasts) / sizes,
        naive=(actuals - naive) / sizes,
        outside_80=(actuals < bounds[:, 0]) | (actuals > bounds[:, 1]),
        outside_95=(actuals < bounds[:, 2]) | (actuals > bounds[:, 3]),
        is_renewed=origins >= selection.reference.since,
        reference=selection.reference,
        promised_ratio=float(expected_ratio(selection.choices[model].evidence)[0]),
    )
    return errors.where(~np.isnan(actuals))


def renewed_baseline(
    timeline: Timeline,
    origin: int,
    last: DriftBaseline | None,
    acted_on: Sequence[Flag],
) -> DriftBaseline:
    """The reference for a selection made at `origin` in answer to the flags `acted_on`."""
    values = timeline.values[
        max(timeline.run_start(origin), origin - 4 * max(_REFERENCE_SPANS)) : origin + 1
    ]
    moves = np.abs(np.diff(values)) / _sizes(timeline, origin, values[:-1], values[1:])
    moves = moves[moves > 0]
    period = timeline.periods[origin]
    if len(moves) < _FEWEST_MOVES:
        return DriftBaseline(BEFORE_ANY_PRICE, 0.0)
    # One entry error or one crash must not raise the bar for years.
    capped = np.minimum(
        moves, 2 * ERROR_CAP * np.quantile(moves[-max(_REFERENCE_SPANS) :], 0.7)
    )
    usual = max(float(capped[-span:].mean()) for span in _REFERENCE_SPANS)
    if any(flag.detector == "error" for flag in acted_on):
        return DriftBaseline(period, usual, float(moves[-_EPISODE_SPAN:].mean()))
    if last is None:
        return DriftBaseline(BEFORE_ANY_PRICE, usual)
    # Once the usual error has taken in most of what followed an episode, that needs no allowance of its own.
    is_absorbed = (
        origin - timeline.first_origin_from(last.since) >= min(_REFERENCE_SPANS) // 2
    )
    return DriftBaseline(last.since, usual, 0.0 if is_absorbed else last.episode)


def _sizes(timeline: Timeline, origin: int, before: Floats, after: Floats) -> Floats:
    """What the errors between these prices are divided by, so that inflation is not taken for drift.

    The geometric mean makes a halving as large as a doubling.
    """
    recent = timeline.values[max(0, origin + 1 - _SIZE_SPAN) : origin + 1]
    typical = float(np.abs(recent).mean()) or 1.0
    if recent.min() <= 0:
        return np.full(len(before), typical)
    return np.where(
        (before > 0) & (after > 0),
        np.sqrt(np.abs(before)) * np.sqrt(np.abs(after)),
        typical,
    )
