"""The grid of transforms, wavelets and depths, as a space that can be searched."""

from typing import Any

from service.forecasting.numerics.wavelets.filters import (
    WAVELETS,
    Wavelet,
    family_and_length,
)

MAX_LEVELS = 9


def starting_options() -> list[dict[str, Any]]:
    """The corner of the grid that forecasts best: short filters, and few levels."""
    shallow: list[dict[str, Any]] = [
        {"transform": "modwt", "wavelet": wavelet, "levels": levels}
        for wavelet in ("haar", "d4")
        for levels in (1, 2, 3)
    ]
    padded = {"transform": "modwt", "wavelet": "d8", "levels": 1, "padding": "forecast"}
    return [*shallow, padded]


def neighbouring_options(wavelet: Wavelet, levels: int) -> list[dict[str, Any]]:
    """The changes of one option that lead to a neighbouring point.

    A neighbour has one level more or less, the next filter length of the same
    family, or the same length in another family.
    """
    changes: list[dict[str, Any]] = [
        {"levels": other}
        for other in (levels - 1, levels + 1)
        if 1 <= other <= MAX_LEVELS
    ]
    family, length = family_and_length(wavelet)
    length_step = 6 if family == "c" else 2
    for other in WAVELETS:
        other_family, other_length = family_and_length(other)
        reach = length_step if other_family == family else 0
        if abs(other_length - length) <= reach:
            changes.append({"wavelet": other})
    return changes
