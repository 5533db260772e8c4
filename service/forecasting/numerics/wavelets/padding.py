"""What a wavelet filter finds beyond the ends of a series."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from service.series.arrays import Floats

Padding = Literal["reflection", "periodic", "zero", "constant", "forecast"]
PADDING_ALIASES: dict[str, Padding] = {"last": "constant"}

Forecaster = Callable[[Floats, int], Floats]
"""Given values and a count, that many values to follow them."""

# Covers nearly all of any filter's weight up to level 5. A trend carried much further would swamp the smooth.
FORECAST_STEPS = 128


def pad(
    values: Floats, padding: Padding, forecaster: Forecaster | None = None
) -> Floats:
    """One turn of a circle that starts with `values`: what follows them leads round to their start.

    reflection  the series, then the series backwards
    periodic    the series alone, so that its first value follows its last
    zero        zeros about the series' mean; plain zeros would make the result depend on the unit
    constant    the last value after the end, and the first before the start
    forecast    the `forecaster`'s continuation, then the whole backwards
    """
    match padding:
        case "reflection":
            return np.concatenate([values, values[::-1]])
        case "periodic":
            return values
        case "zero":
            return np.concatenate([values, np.full(2 * len(values), values.mean())])
        case "constant":
            return np.concatenate([values, np.repeat(values[[-1, 0]], len(values))])
        case "forecast":
            if forecaster is None:
                raise ValueError("Forecast padding needs a forecaster.")
            return pad(
                np.concatenate([values, forecaster(values, FORECAST_STEPS)]),
                "reflection",
            )
