"""Finds the sinusoids in a series, and how long they last (Lee et al., 2023)."""

from dataclasses import dataclass

import numpy as np

from service.forecasting.numerics.wavelets.morse import (
    VOICES,
    morse_frequencies,
    morse_transform,
)
from service.series.arrays import Bools, Floats, Ints

# A sinusoid is fitted to its last few cycles, which is about as far back as its wavelet
# reaches. Fast ones get a minimum number of values.
_FITTED_CYCLES = 4
_MIN_FITTED_VALUES = 16
# Factors that refine a frequency as far as the transform's next one on either side, in
# steps of a third of a percent.
_REFINEMENTS = np.exp2(np.linspace(-1, 1, 41) / VOICES)


@dataclass(frozen=True)
class Sinusoid:
    amplitude: float
    frequency: float
    """In cycles per period."""
    phase: float
    """The phase of a cosine at the series' last value, in radians."""

    def at(self, steps: Ints) -> Floats:
        """Its values `steps` periods after the series' last value."""
        return self.amplitude * np.cos(2 * np.pi * self.frequency * steps + self.phase)


@dataclass(frozen=True, eq=False)
class Spectrum:
    strengths: Floats
    """Each peak's amplitude ÷ the largest at that time, and zero between the peaks.

    Shape (frequencies, times).
    """
    latest: dict[int, Sinusoid]
    """The sinusoids at the last time, by their row of `strengths`, strongest first."""

    def is_present(self, row: int, min_strength: float) -> Bools:
        """Whether this row or a neighbouring one has a peak. Shape (times,)."""
        nearby = self.strengths[max(row - 1, 0) : row + 2].max(axis=0)
        return np.asarray((nearby > 0) & (nearby >= min_strength))


def find_sinusoids(values: Floats, gamma: float, beta: float) -> Spectrum:
    """Finds the peaks of the Morse transform over frequency.

    The transform is most distorted at the last value, so there it gives only rough
    frequencies. Each sinusoid is then fitted to the recent values by least squares,
    after the stronger ones have been subtracted.
    """
    strengths = _peak_strengths(np.abs(morse_transform(values, gamma, beta)))
    frequencies = morse_frequencies(len(values))
    peak_count = np.count_nonzero(strengths[:, -1])
    strongest_first = np.argsort(-strengths[:, -1])[:peak_count]

    remainder = values.copy()
    latest = {}
    for row in strongest_first.tolist():
        length = max(_MIN_FITTED_VALUES, round(_FITTED_CYCLES / frequencies[row]))
        recent = remainder[-length:]
        latest[row] = _fit_sinusoid(recent, frequencies[row] * _REFINEMENTS)
        # `recent` is a view, so this subtracts from `remainder`.
        recent -= latest[row].at(np.arange(1 - len(recent), 1))
    return Spectrum(strengths, latest)


def _peak_strengths(amplitudes: Floats) -> Floats:
    """`Spectrum.strengths`, from amplitudes of shape (frequencies, times)."""
    inner = amplitudes[1:-1]
    is_peak = (inner > amplitudes[:-2]) & (inner >= amplitudes[2:])
    peaks = np.zeros_like(amplitudes)
    peaks[1:-1] = inner * is_peak
    return np.asarray(peaks / np.maximum(peaks.max(axis=0), np.finfo(float).tiny))


def _fit_sinusoid(values: Floats, frequencies: Floats) -> Sinusoid:
    """Fits a·cos + b·sin at each of the frequencies, and returns the best fit."""
    angles = 2 * np.pi * frequencies[:, None] * np.arange(1 - len(values), 1)
    # Shape (frequencies, 2, values).
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    products = waves @ values
    weights = np.linalg.solve(waves @ waves.mT, products[..., None])[..., 0]
    best = np.argmax(np.sum(weights * products, axis=1))
    cosine, sine = weights[best]
    return Sinusoid(
        amplitude=float(np.hypot(cosine, sine)),
        frequency=float(frequencies[best]),
        phase=float(np.arctan2(-sine, cosine)),
    )


def survival(is_present: Bools, horizon: int) -> Floats:
    """The chance that a sinusoid lasts to each step ahead. Shape (horizon,).

    It is the share of its past runs that were as long as the current run would be by
    then (Figure 5C of Lee et al.). The paper does not cover a sinusoid with no past
    run. Here one that was always present continues, and a new one does not.
    """
    if is_present.all():
        return np.ones(horizon)
    edges = np.flatnonzero(np.diff(is_present, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    *past_lengths, age = ends - starts
    if not past_lengths:
        return np.zeros(horizon)
    ages_ahead = age + np.arange(1, horizon + 1)
    return np.asarray(np.mean(np.array(past_lengths)[:, None] >= ages_ahead, axis=0))
