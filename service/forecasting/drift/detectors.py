"""The four detectors of drift, each with its threshold and its explanation.

`benchmarks/drift.py` measures the false-alarm rate and the power of the thresholds.
"""

import math
from collections.abc import Callable

import numpy as np

from service.forecasting.drift.errors import Errors
from service.forecasting.drift.finding import Finding, nearest
from service.forecasting.drift.large_errors import large_errors
from service.forecasting.state import Detector
from service.series.arrays import Bools, Floats

# All but `large_errors` look at a window of errors.
_WINDOW, _SKILL_WINDOW = 24, 36
_FEWEST_ERRORS = 12
# A model has lost skill if its ratio to naive is over 1.1 times the expected one.
_SKILL_TOLERANCE = 1.1
_SKILL_THRESHOLD = 3.0
_BIAS_THRESHOLD = 3.3

_LEVELS = (80, 95)
# At each level, sound one-step ranges miss this often in under one window of 5,000.
_NEXT_MISSES = (13, 7)
# The same for the ranges at all steps, by window. They share their surprises, so these
# are simulated: a random walk reaches each once in 10,000 periods or less. The
# short window is quick, and the long one keeps the flag open through a lull.
_ALL_MISSES = {12: (9.5, 7.0), _WINDOW: (15.0, 8.5)}


def lost_skill(errors: Errors) -> Finding | None:
    """Whether the model's errors exceed their expected multiple of naive's."""
    own, naive = map(np.abs, errors.latest_moves(_SKILL_WINDOW))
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
    own, _ = errors.latest_moves(_WINDOW)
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


def missed_ranges(errors: Errors) -> Finding:
    """Whether prices leave the 80% or the 95% range too often.

    A trend can leave the ranges a year ahead while those a month ahead hold. So they
    are also counted at all steps, each price as the share of its ranges that it left.
    """
    findings = list(
        map(_missed_next, _LEVELS, errors.outside[:, -_WINDOW:], _NEXT_MISSES)
    )
    for window, limits in _ALL_MISSES.items():
        shares = errors.share_outside[:, -window:]
        findings += map(_missed_at_all_steps, _LEVELS, shares, limits)
    return nearest(*findings)


def _missed_next(level: int, outside: Bools, limit: int) -> Finding:
    misses, count = int(np.count_nonzero(outside)), len(outside)

    def explain(unit: str) -> str:
        return (
            f"saw the price fall outside its {level}% range in {misses} of the last "
            f"{count} {unit}s, where about {(1 - level / 100) * count:.0f} was "
            "expected. Treat its ranges as too narrow."
        )

    return Finding(misses, limit, explain)


def _missed_at_all_steps(level: int, shares: Floats, limit: float) -> Finding:
    def explain(unit: str) -> str:
        return (
            f"has failing ranges: over the last {len(shares)} {unit}s, its {level}% "
            f"range held the price only {1 - shares.mean():.0%} of the time, across "
            "horizons. Treat its ranges as too narrow."
        )

    return Finding(float(shares.sum()), limit, explain)


def _self_normalised_sum(values: Floats) -> float:
    """Σx ÷ √Σx². If the mean is zero it is near standard normal, whatever the tails."""
    size = math.sqrt(values @ values)
    return float(values.sum()) / size if size else 0.0


DETECTORS: dict[Detector, Callable[[Errors], Finding | None]] = {
    "error": large_errors,
    "skill": lost_skill,
    "bias": lasting_bias,
    "coverage": missed_ranges,
}
