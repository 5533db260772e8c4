"""The four statistics of drift, each with its threshold and its explanation.

`benchmarks/drift.py` measures the false-alarm rate and the power that the thresholds give.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from service.forecasting.state import Detector, DriftBaseline
from service.series.arrays import Bools, Days, Floats

# Page's CUSUM on |error| ÷ promised error. One error counts for at most the cap, so that it takes a run of
# them, unless it is a shock so large that it deserves a look by itself.
ERROR_CAP = 5.0
_ALLOWANCE = 1.5
_CUSUM_THRESHOLD = 5.5
_SHOCK = 15.0

_WINDOW = 24
_FEWEST = 12

_SKILL_WINDOW = 36
_SKILL_TOLERANCE = 1.1
_SKILL_THRESHOLD = 3.0
_BIAS_THRESHOLD = 3.3
# Misses among the last 24 that sound intervals reach about once in a thousand windows.
_MISSES_80, _MISSES_95 = 13, 7


@dataclass(frozen=True, eq=False)
class Errors:
    """A model's scored one-step forecasts, oldest first, with errors as shares of the price."""

    periods: Days
    own: Floats
    naive: Floats
    outside_80: Bools
    outside_95: Bools
    is_renewed: Bools
    """True for forecasts made since the reference was last renewed."""
    reference: DriftBaseline
    promised_ratio: float

    def where(self, keep: Bools | slice) -> "Errors":
        arrays = {
            name: value[keep]
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)  # type: ignore[arg-type]

    def without_last(self, count: int) -> "Errors":
        return self.where(slice(len(self.own) - count))

    @property
    def moved(self) -> Bools:
        """A period in which a sticky price stood still says nothing about the size or the sign of errors."""
        moved: Bools = self.naive != 0
        return moved


@dataclass(frozen=True)
class Finding:
    statistic: float
    threshold: float
    explain: Callable[[str], str]
    """Given the name of a period, the rest of a sentence whose subject is the model, and advice."""


def large_errors(errors: Errors) -> Finding | None:
    reference = errors.reference
    if reference.usual == 0:
        return None
    total, run = 0.0, list[float]()
    episode, seen, seen_total = reference.episode, 2, 2 * reference.episode
    for own, naive in zip(
        errors.own[errors.is_renewed], errors.naive[errors.is_renewed], strict=True
    ):
        # The last episode's errors are accepted only for as long as the market stays that rough.
        episode = min(episode, seen_total / seen)
        accepted = max(reference.usual, episode)
        if naive == 0:
            # Time heals a sticky price's sum too, though more slowly than a small error does.
            total = max(0.0, total - (_ALLOWANCE - 1))
        else:
            ratio = abs(float(own)) / (accepted * errors.promised_ratio)
            counted = (
                min(ratio, ERROR_CAP)
                if ratio < _SHOCK
                else _ALLOWANCE + _CUSUM_THRESHOLD
            )
            # Bounded, so that the end of a long episode is noticed as soon as the end of a short one.
            total = min(max(0.0, total + counted - _ALLOWANCE), 2 * _CUSUM_THRESHOLD)
            run.append(ratio)
            seen, seen_total = seen + 1, seen_total + abs(float(naive))
        if total == 0:
            run.clear()

    def explain(unit: str) -> str:
        when = (
            f"the last {len(run)} price moves" if len(run) > 1 else f"the last {unit}"
        )
        return (
            f"missed by {np.mean(run):.1f} times its usual error over {when}. Check the latest prices for "
            "mistakes; if they are right, the market has changed, so plan on the ranges, not the point forecast."
        )

    return Finding(total, _CUSUM_THRESHOLD, explain)


def lost_skill(errors: Errors) -> Finding | None:
    """A t statistic for the model's errors exceeding its own promised multiple of naive's."""
    own = np.abs(errors.own[errors.moved][-_SKILL_WINDOW:])
    naive = np.abs(errors.naive[errors.moved][-_SKILL_WINDOW:])
    if len(own) < _FEWEST:
        return None
    excess = own - _SKILL_TOLERANCE * errors.promised_ratio * naive
    return Finding(
        _self_normalised(excess),
        _SKILL_THRESHOLD,
        lambda unit: (
            f"had {own.sum() / naive.sum():.2f} times the error of repeating the last price over the last "
            f"{len(own)} {unit}s, where {errors.promised_ratio:.2f} was expected. "
            "Until that recovers, give the last price more weight."
        ),
    )


def lasting_bias(errors: Errors) -> Finding | None:
    own = errors.own[errors.moved][-_WINDOW:]
    if len(own) < _FEWEST:
        return None
    side, advice = ("low", "above") if own.sum() > 0 else ("high", "below")
    return Finding(
        abs(_self_normalised(own)),
        _BIAS_THRESHOLD,
        lambda unit: (
            f"was too {side} in {(own * own.sum() > 0).sum()} of the last {len(own)} {unit}s, by "
            f"{abs(own.mean()):.1%} on average. Allow for prices {advice} it while this lasts."
        ),
    )


def missed_intervals(errors: Errors) -> Finding | None:
    """The count of prices outside the 80% or the 95% range, whichever is nearer its limit."""
    recent = errors.where(slice(-_WINDOW, None))
    counts = [
        (80, int(recent.outside_80.sum()), _MISSES_80),
        (95, int(recent.outside_95.sum()), _MISSES_95),
    ]
    level, misses, limit = max(counts, key=lambda count: count[1] / count[2])
    return Finding(
        misses,
        limit,
        lambda unit: (
            f"saw the price fall outside its {level}% range in {misses} of the last {len(recent.own)} {unit}s, "
            f"where about {(1 - level / 100) * len(recent.own):.0f} was expected. Treat its ranges as too narrow."
        ),
    )


def _self_normalised(values: Floats) -> float:
    """Sum ÷ root sum of squares: near standard normal for zero-mean values, whatever their tails."""
    size = float(np.linalg.norm(values))
    return float(values.sum()) / size if size else 0.0


DETECTORS: dict[Detector, Callable[[Errors], Finding | None]] = {
    "error": large_errors,
    "skill": lost_skill,
    "bias": lasting_bias,
    "coverage": missed_intervals,
}
