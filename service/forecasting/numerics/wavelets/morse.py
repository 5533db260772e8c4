"""The continuous wavelet transform with a generalised Morse wavelet (Lilly and Olhede, 2012)."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from service.series.arrays import Floats

VOICES = 10
"""Frequencies to an octave."""

# In cycles per period. A wavelet that peaks any higher is cut off by the Nyquist frequency of 0.5.
_HIGHEST_FREQUENCY = 0.42
# The usual wavelet spans about this many cycles, so a series shorter than that cannot show the frequency.
_FEWEST_CYCLES = 5


def morse_frequencies(length: int) -> Floats:
    """The frequencies that a series of this length can show, in cycles per period, highest first."""
    octaves = np.log2(_HIGHEST_FREQUENCY * length / _FEWEST_CYCLES)
    return _HIGHEST_FREQUENCY * np.exp2(-np.arange(int(octaves * VOICES) + 1) / VOICES)


def morse_transform(
    values: Floats, gamma: float, beta: float
) -> NDArray[np.complex128]:
    """Shape (frequencies, length). A sinusoid's coefficients have its amplitude and phase.

    Zeros stand beyond the ends. At the last value they halve every amplitude alike, and move no peak.
    """
    size = 1 << (2 * len(values) - 1).bit_length()
    responses = _responses(len(morse_frequencies(len(values))), size, gamma, beta)
    return np.fft.ifft(responses * np.fft.rfft(values, size), size)[:, : len(values)]


@lru_cache(maxsize=8)
def _responses(count: int, size: int, gamma: float, beta: float) -> Floats:
    """Ψ = 2·r^β·exp(β/γ·(1 − r^γ)), r being the frequency ÷ the wavelet's peak frequency; zero for r ≤ 0."""
    ratios = np.fft.rfftfreq(size)[1:] / morse_frequencies(size)[:count, None]
    responses = np.zeros((count, size // 2 + 1))
    responses[:, 1:] = 2 * np.exp(
        beta * np.log(ratios) + beta / gamma * (1 - ratios**gamma)
    )
    return responses
