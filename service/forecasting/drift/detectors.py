"""The four statistics of drift, each with its threshold and its explanation.

`benchmarks/drift.py` measures the false-alarm rate and the power of the thresholds.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from service.forecasting.state import Detector, DriftBaseline
from service.series.arrays import Bools, Days, Floats

# Page's (1954) CUSUM adds up |error| ÷ expected error, less an allowance each period.
_ALLOWANCE = 1.5
_CUSUM_THRESHOLD = 5.5
# One error counts for at most this, so that a flag takes a run of them.
ERROR_CAP = 5.0
# The exception is an error this many times the expected one. It raises a flag alone.
_SHOCK = 15.0

# The other three detectors look at a window of errors.
_WINDOW, _SKILL_WINDOW = 24, 36
_FEWEST_ERRORS = 12
# A model has lost skill if its ratio to naive is over 1.1 times the expected one.
_SKILL_TOLERANCE = 1.1
_SKILL_THRESHOLD = 3.0
_BIAS_THRESHOLD = 3.3
# Sound intervals miss this often in about one window of a thousand.
_MISSES_80, _MISSES_95 = 13, 7


@dataclass(frozen=True, eq=False)
class Errors:
    """A model's one-step errors, oldest first, as shares of the price."""

    periods: Days
    own: Floats
    naive: Floats
    outside_80: Bools
    outside_95: Bools
    is_since_baseline: Bools
    """True for the forecasts made since `baseline` was last reset."""
    baseline: DriftBaseline
    expected_ratio: float
    """The model's expected error ÷ naive's."""

    def where(self, keep: Bools | slice) -> "Errors":
        return replace(
            self,
            periods=self.periods[keep],
            own=self.own[keep],
            naive=self.naive[keep],
            outside_80=self.outside_80[keep],
            outside_95=self.outside_95[keep],
            is_since_baseline=self.is_since_baseline[keep],
        )

    def without_last(self, count: int) -> "Errors":
        return self.where(slice(len(self.own) - count))

    def latest_moves(self, count: int) -> "Errors":
        """Leaves out the periods in which the price stood still, which show nothing."""
        return self.where(self.naive != 0).where(slice(-count, None))


@dataclass(frozen=True)
class Finding:
    statistic: float
    threshold: float
    explain: Callable[[str], str]
    """Takes a period's name, such as "month". Its text follows the model's name."""


def large_errors(errors: Errors) -> Finding | None:
    """The CUSUM of the errors since the baseline was reset."""
    baseline = errors.baseline
    if baseline.usual_error == 0:
        return None
    errors = errors.where(errors.is_since_baseline)
    cusum = 0.0
    run: list[float] = []  # The ratios since the CUSUM was last zero.
    # The last episode's error is allowed only while the market stays that rough. It
    # falls with the mean of the moves since, in which it counts as two moves itself.
    episode_error = baseline.episode_error
    moves, moves_total = 2, 2 * episode_error
    for own, naive in zip(errors.own.tolist(), errors.naive.tolist(), strict=True):
        episode_error = min(episode_error, moves_total / moves)
        expected = max(baseline.usual_error, episode_error) * errors.expected_ratio
        if naive == 0:
            # A price that stood still counts like an error of just the expected size.
            cusum = max(0.0, cusum - (_ALLOWANCE - 1))
        else:
            ratio = abs(own) / expected
            is_shock = ratio >= _SHOCK
            counted = (
                _ALLOWANCE + _CUSUM_THRESHOLD if is_shock else min(ratio, ERROR_CAP)
            )
            # With a ceiling, the end of a long episode shows as soon as a short one's.
            cusum = min(max(0.0, cusum + counted - _ALLOWANCE), 2 * _CUSUM_THRESHOLD)
            run.append(ratio)
            moves, moves_total = moves + 1, moves_total + abs(naive)
        if cusum == 0:
            run.clear()

    def explain(unit: str) -> str:
        when = (
            f"the last {len(run)} price moves" if len(run) > 1 else f"the last {unit}"
        )
        return (
            f"missed by {np.mean(run):.1f} times its usual error over {when}. "
            "Check the latest prices for mistakes; if they are right, the market has "
            "changed, so plan on the ranges, not the point forecast."
        )

    return Finding(cusum, _CUSUM_THRESHOLD, explain)


def lost_skill(errors: Errors) -> Finding | None:
    """Whether the model's errors exceed their expected multiple of naive's."""
    recent = errors.latest_moves(_SKILL_WINDOW)
    own, naive = np.abs(recent.own), np.abs(recent.naive)
    if len(own) < _FEWEST_ERRORS:
        return None
    excess = own - _SKILL_TOLERANCE * errors.expected_ratio * naive

    def explain(unit: str) -> str:
        return (
            f"had {own.sum() / naive.sum():.2f} times the error of repeating the last "
            f"price over the last {len(own)} {unit}s, where "
            f"{errors.expected_ratio:.2f} was expected. "
            "Until that recovers, give the last price more weight."
        )

    return Finding(_self_normalised_sum(excess), _SKILL_THRESHOLD, explain)


def lasting_bias(errors: Errors) -> Finding | None:
    """Whether the errors keep to one side."""
    own = errors.latest_moves(_WINDOW).own
    if len(own) < _FEWEST_ERRORS:
        return None

    def explain(unit: str) -> str:
        side, advice = ("low", "above") if own.sum() > 0 else ("high", "below")
        on_that_side = (own * own.sum() > 0).sum()
        return (
            f"was too {side} in {on_that_side} of the last {len(own)} {unit}s, by "
            f"{abs(own.mean()):.1%} on average. "
            f"Allow for prices {advice} it while this lasts."
        )

    return Finding(abs(_self_normalised_sum(own)), _BIAS_THRESHOLD, explain)


def missed_intervals(errors: Errors) -> Finding | None:
    """The prices outside the 80% or the 95% interval, whichever is nearer its limit."""
    recent = errors.where(slice(-_WINDOW, None))
    level, misses, limit = 80, int(recent.outside_80.sum()), _MISSES_80
    if recent.outside_95.sum() / _MISSES_95 > misses / limit:
        level, misses, limit = 95, int(recent.outside_95.sum()), _MISSES_95

    def explain(unit: str) -> str:
        count = len(recent.own)
        return (
            f"saw the price fall outside its {level}% range in {misses} of the last "
            f"{count} {unit}s, where about {(1 - level / 100) * count:.0f} was "
            "expected. Treat its ranges as too narrow."
        )

    return Finding(misses, limit, explain)


def _self_normalised_sum(values: Floats) -> float:
    """Σx ÷ √Σx². If the mean is zero it is near standard normal, whatever the tails."""
    size = float(np.linalg.norm(values))
    return float(values.sum()) / size if size else 0.0


DETECTORS: dict[Detector, Callable[[Errors], Finding | None]] = {
    "error": large_errors,
    "skill": lost_skill,
    "bias": lasting_bias,
    "coverage": missed_intervals,
}
