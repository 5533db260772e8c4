"""Finds the factor of a change of unit, from the prices that a load repeats."""

import numpy as np

from service.series.arrays import Days, Floats
from service.sources.observations import Observations
from service.sources.plausibility import (
    FEWEST_RESCALED,
    log_ratios,
    names_differ,
    scaled_alike,
)

# Ratios that agree this well differ only by rounding.
_ROUNDING = 0.005
# Prices in another currency agree less well. Their size tells them from revisions.
_LARGEST_REVISION = 1.5


def unit_factor(
    periods: Days, values: Floats, unit: str | None, new: Observations
) -> float | None:
    """What the stored prices must be multiplied by to be in the unit of `new`.

    None if the unit has not changed, or if too few prices are repeated to tell.
    """
    _, in_old, in_new = np.intersect1d(
        periods, new.periods, assume_unique=True, return_indices=True
    )
    is_renamed = names_differ(unit, new.unit)
    revisions = log_ratios(new.values[in_new], values[in_old])
    alike = scaled_alike(revisions)
    if len(in_old) < (1 if is_renamed else FEWEST_RESCALED) or not alike.any():
        return None
    ratios = new.values[in_new][alike] / values[in_old][alike]
    low, middle, high = np.quantile(ratios, [0.25, 0.5, 0.75]).tolist()
    if high / low - 1 <= _ROUNDING:
        return _roundest(low, middle, high)
    is_large = abs(np.log(middle)) >= np.log(_LARGEST_REVISION)
    if is_renamed or is_large or len(in_old) == len(periods):
        # The oldest ratio joins the converted prices to the new ones without a jump.
        return float(ratios[0])
    return None


def _roundest(low: float, middle: float, high: float) -> float:
    """The factor with the fewest digits, itself or inverted, that the ratios allow."""
    low, high = low * (1 - 1e-13), high * (1 + 1e-13)
    for digits in range(1, 14):
        itself, inverse = (float(f"{one:.{digits}g}") for one in (middle, 1 / middle))
        for factor in (itself, 1 / inverse):
            if low <= factor <= high:
                return factor
    return middle
