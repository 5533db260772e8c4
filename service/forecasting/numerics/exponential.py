"""exp() for loops in compiled code, which can then work on several values at once."""

import math

import numpy as np

_HALVINGS = 6
# Taylor's coefficients, as a pair for each power of the square, the highest first.
_TAYLOR = np.array([1 / math.factorial(n) for n in range(11, -1, -1)]).reshape(-1, 2)


def exponential(power: float) -> float:
    """Taylor's series at `power` ÷ 64, squared six times. It has 12 digits within ±20."""
    small, result = power / 2**_HALVINGS, 0.0
    # In pairs, half as many operations have to wait for one another.
    for pair in range(len(_TAYLOR)):
        result = result * small**2 + (_TAYLOR[pair, 0] * small + _TAYLOR[pair, 1])
    for _ in range(_HALVINGS):
        result *= result
    return result
