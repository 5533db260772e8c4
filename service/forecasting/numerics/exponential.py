"""exp() for loops in compiled code, which can then work on several values at once."""

import math

import numpy as np

_HALVINGS = 6
_TAYLOR = np.array([1 / math.factorial(power) for power in range(11, -1, -1)])


def exponential(power: float) -> float:
    """Taylor's series at `power` ÷ 64, squared six times. It has 12 digits within ±20."""
    small, result = power / 2**_HALVINGS, 0.0
    for coefficient in _TAYLOR:
        result = result * small + coefficient
    for _ in range(_HALVINGS):
        result *= result
    return result
