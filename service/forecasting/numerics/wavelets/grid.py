"""The 450 wavelet configurations as a space to search: all of it, a spread, and any point's neighbours."""

from collections.abc import Iterable
from functools import cache
from typing import Any

from service.forecasting.models.families.wavelet_arima import MAX_LEVELS, WaveletArima
from service.forecasting.numerics.wavelets.filters import (
    WAVELETS,
    Wavelet,
    family_and_length,
)
from service.series.calendars import Frequency

Fixed = tuple[tuple[str, Any], ...]
"""Options that keep the value given, whatever the search would try."""

# Short, middling and long filters of each transform. Deep levels cost little more than shallow ones, since
# the details are shared.
_SPREAD: dict[str, tuple[Wavelet, ...]] = {
    "modwt": ("haar", "d4", "d8", "d12", "d18", "c12"),
    "dwt": ("haar", "d8", "la8", "la16", "c12"),
}
_SPREAD_LEVELS = (1, 2, 3, 5, 8)


@cache
def everything(fixed: Fixed) -> tuple[WaveletArima, ...]:
    """One of each set of configurations that give the same forecasts, the default first."""
    return _distinct(
        (dict(model) for model in WaveletArima.grid(Frequency.MONTHLY)), fixed
    )


def representatives(fixed: Fixed) -> tuple[WaveletArima, ...]:
    spread = (
        {"transform": transform, "wavelet": wavelet, "levels": levels}
        for transform, wavelets in _SPREAD.items()
        for wavelet in wavelets
        for levels in _SPREAD_LEVELS
    )
    return _distinct(spread, fixed)


def neighbours(model: WaveletArima, fixed: Fixed) -> tuple[WaveletArima, ...]:
    """One level more or less, the next filter length, or another family of about the same length."""
    family, length = family_and_length(model.wavelet)
    changes: list[dict[str, Any]] = [
        {"levels": levels}
        for levels in (model.levels - 1, model.levels + 1)
        if 1 <= levels <= MAX_LEVELS
    ]
    for wavelet in WAVELETS:
        other_family, other_length = family_and_length(wavelet)
        reach = (
            6 if family == other_family == "c" else 2 if family == other_family else 0
        )
        if abs(other_length - length) <= reach:
            changes.append({"wavelet": wavelet})
    return _distinct((dict(model) | change for change in changes), fixed)


def _distinct(
    options: Iterable[dict[str, Any]], fixed: Fixed
) -> tuple[WaveletArima, ...]:
    models = (WaveletArima.model_validate(given | dict(fixed)) for given in options)
    return tuple(
        dict.fromkeys(
            model if "wavelet" in dict(fixed) else model.equivalent for model in models
        )
    )
