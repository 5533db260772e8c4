"""Diagnostics of a series: its long memory, and its variance by wavelet scale."""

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

# The fewest prices that give two levels.
_MIN_PRICES = 16
# Slower cycles, of over 512 periods, are reported together.
_MAX_LEVELS = 8
# Long enough that little of a cycle leaks into the neighbouring scales.
_WAVELET: Wavelet = "la8"
# Bogdanova and Ivanov's window. A shorter series gets one of half its length.
_SLIDING_WINDOW = 500
# Prices form a straight line if their changes vary by less than this share of the
# largest price.
_ROUNDING = 1e-12

# What it means if d is significantly negative, neither, or significantly positive.
_MEANINGS = {
    "changes": {
        "negative": "moves tend to be reversed",
        "unclear": "no clear sign that moves persist or reverse",
        "positive": "moves tend to persist",
    },
    "volatility": {
        "negative": "calm and wild periods tend to alternate",
        "unclear": "no clear sign that calm or wild spells last",
        "positive": "calm and wild spells last long",
    },
}


@dataclass(frozen=True)
class LongMemory:
    of: Subject
    """The price changes, or their absolute values.

    The d of the prices themselves is that of the changes plus 1.
    """
    d: float
    """The long-memory parameter. Zero means no long memory."""
    margin: float
    """Half the width of the 95% confidence interval."""
    window: int
    sliding: tuple[float, float] | None
    """The lowest and highest d over a sliding `window`. None for a short series."""

    @property
    def meaning(self) -> str:
        if self.d > self.margin:
            return _MEANINGS[self.of]["positive"]
        if self.d < -self.margin:
            return _MEANINGS[self.of]["negative"]
        return _MEANINGS[self.of]["unclear"]


@dataclass(frozen=True)
class ScaleShare:
    label: str
    """The length of the cycles at this scale: "8 to 16 months"."""
    share: float
    """The share of the prices' variance, 0 to 1. A random walk's is mostly slow."""
    share_of_changes: float | None
    """The share of the changes' variance, or None if they are constant.

    For a random walk it halves from each scale to the next.
    """


@dataclass(frozen=True)
class Diagnostics:
    is_log: bool
    """True if the figures describe the logarithms of the prices."""
    memories: tuple[LongMemory, ...]
    """Empty for fewer than 54 prices."""
    scales: tuple[ScaleShare, ...]
    """Shortest first. The shares add up to one."""


def describe(history: History) -> Diagnostics | None:
    """None if there are too few prices, or they have never changed."""
    if len(history) < _MIN_PRICES or np.ptp(history.values) == 0:
        return None
    history = history.for_modelling(len(history))
    changes = np.diff(history.values)
    is_line = np.ptp(changes) <= _ROUNDING * np.abs(history.values).max()
    return Diagnostics(
        is_log=history.scale == "log",
        memories=() if is_line else _memories(changes),
        scales=_scale_shares(history, None if is_line else changes),
    )


def _scale_shares(history: History, changes: Floats | None) -> tuple[ScaleShare, ...]:
    # The longest cycle of the last level fits into the series at least twice.
    levels = min(_MAX_LEVELS, len(history).bit_length() - 3)
    units = f"{history.calendar.step_name}s"
    labels = [
        f"{2**level} to {2 ** (level + 1)} {units}" for level in range(1, levels + 1)
    ]
    labels.append(f"over {2 ** (levels + 1)} {units}")
    of_prices = variance_shares(history.values, _WAVELET, levels).tolist()
    of_changes = [None] * len(labels)
    if changes is not None:
        of_changes = variance_shares(changes, _WAVELET, levels).tolist()
    return tuple(map(ScaleShare, labels, of_prices, of_changes))


def _memories(changes: Floats) -> tuple[LongMemory, ...]:
    estimates = (_memory("changes", changes), _memory("volatility", np.abs(changes)))
    return tuple(estimate for estimate in estimates if estimate is not None)


def _memory(of: Subject, values: Floats) -> LongMemory | None:
    whole = long_memory(values)
    if whole is None:
        return None
    window = min(_SLIDING_WINDOW, len(values) // 2)
    estimates = sliding_long_memory(values, window)
    estimates = estimates[~np.isnan(estimates)]
    sliding = None
    if len(estimates):
        sliding = (float(estimates.min()), float(estimates.max()))
    return LongMemory(
        of=of, d=whole.d, margin=whole.margin, window=window, sliding=sliding
    )
