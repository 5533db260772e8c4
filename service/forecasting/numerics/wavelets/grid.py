"""The grid of transforms, wavelets and depths, as a space that can be searched."""

from typing import Any

from service.forecasting.numerics.wavelets.filters import (
    WAVELETS,
    Wavelet,
    family_and_length,
)

MAX_LEVELS = 9

# Short, middling and long filters of each transform.
_STARTING_WAVELETS: dict[str, tuple[Wavelet, ...]] = {
    "modwt": ("haar", "d4", "d8", "d12", "d18", "c12"),
    "dwt": ("haar", "d8", "la8", "la16", "c12"),
}
# Depths share their details, so a deep one costs little more than a shallow one.
_STARTING_LEVELS = (1, 2, 3, 5, 8)


def starting_options() -> list[dict[str, Any]]:
    """55 points, spread over the whole grid."""
    return [
        {"transform": transform, "wavelet": wavelet, "levels": levels}
        for transform, wavelets in _STARTING_WAVELETS.items()
        for wavelet in wavelets
        for levels in _STARTING_LEVELS
    ]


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
