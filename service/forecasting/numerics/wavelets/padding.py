"""Ways to extend a series beyond its ends, for a wavelet filter to run over."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from service.series.arrays import Floats

Padding = Literal["reflection", "periodic", "zero", "constant", "forecast"]
PADDING_ALIASES: dict[str, Padding] = {"last": "constant"}

Forecaster = Callable[[Floats, int], Floats]
"""Takes values and a count, and forecasts that many further values."""

# This covers nearly all of any filter's weight up to level 5. A trend forecast much
# further would dominate the smooth.
FORECAST_STEPS = 128


def pad(
    values: Floats, padding: Padding, forecaster: Forecaster | None = None
) -> Floats:
    """`values` followed by their padding.

    The transforms treat the result as periodic, so its end also precedes `values`.

        reflection  the series, then the series backwards
        periodic    the series alone, so that its first value follows its last
        zero        the series' mean, since zeros would make the unit matter
        constant    the last value after the end, and the first before the start
        forecast    the series and its forecast, then both backwards
    """
    match padding:
        case "reflection":
            return np.concatenate([values, values[::-1]])
        case "periodic":
            return values
        case "zero":
            return np.concatenate([values, np.full(2 * len(values), values.mean())])
        case "constant":
            padded = np.empty((3, len(values)))
            padded[0], padded[1], padded[2] = values, values[-1], values[0]
            return padded.ravel()
        case "forecast":
            if forecaster is None:
                raise ValueError("Forecast padding needs a forecaster.")
            extended = np.concatenate([values, forecaster(values, FORECAST_STEPS)])
            return pad(extended, "reflection")
