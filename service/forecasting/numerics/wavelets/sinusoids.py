"""The sinusoids in a series: which are there at each time, how long they last, and how they go on."""

from dataclasses import dataclass

import numpy as np

from service.forecasting.numerics.wavelets.morse import (
    VOICES,
    morse_frequencies,
    morse_transform,
)
from service.series.arrays import Bools, Floats, Ints

# A sinusoid is measured over about the stretch that its wavelet sees from the last value.
_MEASURED_CYCLES = 4
_FEWEST_MEASURED = 16
# Its frequency is sought between the transform's neighbouring ones, in steps of a third of a percent.
_REFINEMENTS = np.exp2(np.linspace(-1, 1, 41) / VOICES)


@dataclass(frozen=True)
class Sinusoid:
    amplitude: float
    frequency: float
    """In cycles per period."""
    phase: float
    """Of a cosine, in radians, at the series' last value."""

    def at(self, steps: Ints) -> Floats:
        """Its values so many periods after the series' last."""
        return self.amplitude * np.cos(2 * np.pi * self.frequency * steps + self.phase)


@dataclass(frozen=True, eq=False)
class Spectrum:
    strengths: Floats
    """Shape (frequencies, times): a peak's amplitude ÷ the largest peak's at that time; zero off the peaks."""
    latest: dict[int, Sinusoid]
    """The sinusoids at the last time, by their row of `strengths`, strongest first."""

    def is_present(self, row: int, least_strength: float) -> Bools:
        """At each time, whether that frequency has a peak. One that wavers by a row is still the same."""
        nearby = self.strengths[max(row - 1, 0) : row + 2].max(axis=0)
        return np.asarray((nearby > 0) & (nearby >= least_strength))


def find_sinusoids(values: Floats, gamma: float, beta: float) -> Spectrum:
    """The peaks of the Morse transform over frequency.

    The transform is most distorted at the last value, so there it only says where to look. Each sinusoid is
    then measured by least squares, on what the stronger ones leave of the recent values.
    """
    amplitudes = np.abs(morse_transform(values, gamma, beta))
    peaks, inner = np.zeros_like(amplitudes), amplitudes[1:-1]
    peaks[1:-1] = inner * ((inner > amplitudes[:-2]) & (inner >= amplitudes[2:]))
    strengths = peaks / np.maximum(peaks.max(axis=0), np.finfo(float).tiny)

    frequencies, remainder, latest = morse_frequencies(len(values)), values.copy(), {}
    for row in np.argsort(-strengths[:, -1])[
        : np.count_nonzero(strengths[:, -1])
    ].tolist():
        recent = remainder[
            -max(_FEWEST_MEASURED, round(_MEASURED_CYCLES / frequencies[row])) :
        ]
        latest[row] = _measure(recent, frequencies[row] * _REFINEMENTS)
        recent -= latest[row].at(np.arange(1 - len(recent), 1))
    return Spectrum(strengths, latest)


def _measure(values: Floats, frequencies: Floats) -> Sinusoid:
    """The sinusoid, of one of these frequencies, that fits `values` best."""
    angles = 2 * np.pi * frequencies[:, None] * np.arange(1 - len(values), 1)
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    products = waves @ values
    weights = np.linalg.solve(waves @ waves.mT, products[..., None])[..., 0]
    best = np.argmax(np.sum(weights * products, axis=1))
    cosine, sine = weights[best]
    return Sinusoid(
        float(np.hypot(cosine, sine)),
        float(frequencies[best]),
        float(np.arctan2(-sine, cosine)),
    )


def survival(is_present: Bools, horizon: int) -> Floats:
    """For each step, the share of a sinusoid's past runs that were as long as its present one would be by then.

    This is Figure 5C of Lee et al. It leaves open a sinusoid with no past run: one that has been there all along
    goes on, and one that is new does not.
    """
    if is_present.all():
        return np.ones(horizon)
    edges = np.flatnonzero(np.diff(is_present, prepend=False, append=False))
    *past, age = edges[1::2] - edges[::2]
    if not past:
        return np.zeros(horizon)
    return np.asarray(
        np.mean(np.array(past)[:, None] >= age + np.arange(1, horizon + 1), axis=0)
    )
