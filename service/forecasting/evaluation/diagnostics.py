"""What a series is like: how long its memory is, and at which scales it moves."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from service.forecasting.numerics.wavelets.filters import Wavelet
from service.forecasting.numerics.wavelets.long_memory import (
    long_memory,
    sliding_long_memory,
)
from service.forecasting.numerics.wavelets.variance import variance_shares
from service.series.arrays import Floats
from service.series.history import History

Subject = Literal["changes", "volatility"]

_SHORTEST = 16
_MOST_LEVELS = 8
# Long enough that little of a cycle leaks into the neighbouring scales.
_WAVELET: Wavelet = "la8"
# That of Bogdanova and Ivanov. A shorter series gets a window of half its length.
_SLIDING_WINDOW = 500
# Prices are on a line if their changes differ by less than this share of their size.
_ROUNDING = 1e-12

# What it means if d is significantly negative, neither, or significantly positive.
_MEANINGS = {
    "changes": (
        "moves tend to be reversed",
        "no clear sign that moves persist or reverse",
        "moves tend to persist",
    ),
    "volatility": (
        "calm and wild periods tend to alternate",
        "no clear sign that calm or wild spells last",
        "calm and wild spells last long",
    ),
}


@dataclass(frozen=True)
class LongMemory:
    of: Subject
    """The changes from one period to the next, or their sizes. The prices' own d is that of the changes plus 1."""
    d: float
    """0 is no memory."""
    margin: float
    """Half the width of the 95% confidence interval."""
    window: int
    sliding: tuple[float, float] | None
    """The least and greatest estimate from any `window` periods in a row; None if the series is too short."""

    @property
    def meaning(self) -> str:
        return _MEANINGS[self.of][1 + (self.d > self.margin) - (self.d < -self.margin)]


@dataclass(frozen=True)
class ScaleShare:
    label: str
    """The length of the cycles at this scale: "8 to 16 months"."""
    share: float
    """Of the variance of the prices, from 0 to 1. A wandering price has most of it at the slowest scales."""
    share_of_changes: float | None
    """Of the variance of the changes, if they vary. A random walk's halves from each scale to the next."""


@dataclass(frozen=True)
class Character:
    is_log: bool
    """True if all this is of the prices' logarithms."""
    memories: tuple[LongMemory, ...]
    """Empty for fewer than 54 prices."""
    scales: tuple[ScaleShare, ...]
    """Shortest first. The shares add up to one."""


def describe(history: History) -> Character | None:
    """None if there are too few prices, or they have never changed."""
    if len(history) < _SHORTEST or np.ptp(history.values) == 0:
        return None
    history = history.for_modelling(len(history))
    changes = np.diff(history.values)
    is_line = np.ptp(changes) <= _ROUNDING * np.abs(history.values).max()
    memories = (
        []
        if is_line
        else [_memory("changes", changes), _memory("volatility", np.abs(changes))]
    )

    # The slowest band's cycles fit into the series at least twice.
    levels = min(_MOST_LEVELS, len(history).bit_length() - 3)
    units = f"{history.calendar.frequency.unit}s"
    labels = [
        f"{2**level} to {2 ** (level + 1)} {units}" for level in range(1, levels + 1)
    ]
    labels.append(f"over {2 ** (levels + 1)} {units}")
    shares = variance_shares(history.values, _WAVELET, levels).tolist()
    of_changes = (
        [None] * len(labels)
        if is_line
        else variance_shares(changes, _WAVELET, levels).tolist()
    )
    scales = tuple(map(ScaleShare, labels, shares, of_changes))
    return Character(history.scale == "log", tuple(filter(None, memories)), scales)


def _memory(of: Subject, values: Floats) -> LongMemory | None:
    whole = long_memory(values)
    if whole is None:
        return None
    window = min(_SLIDING_WINDOW, len(values) // 2)
    estimates = sliding_long_memory(values, window)
    estimates = estimates[~np.isnan(estimates)]
    sliding = (
        (float(estimates.min()), float(estimates.max())) if len(estimates) else None
    )
    return LongMemory(of, whole.d, whole.margin, window, sliding)
