"""The continuous transform with a Morse wavelet (Lilly and Olhede, 2012)."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from service.series.arrays import Floats

VOICES = 10
"""The number of frequencies in each octave."""

# In cycles per period. A wavelet with a higher peak would be cut off at the Nyquist
# frequency of 0.5.
_HIGHEST_FREQUENCY = 0.42
# The default wavelet spans about this many cycles. A frequency is analysed only if the
# series holds that many.
_MIN_CYCLES = 5


def morse_frequencies(length: int) -> Floats:
    """The frequencies analysed at this length, in cycles per period, highest first."""
    octaves = np.log2(_HIGHEST_FREQUENCY * length / _MIN_CYCLES)
    return _HIGHEST_FREQUENCY * np.exp2(-np.arange(int(octaves * VOICES) + 1) / VOICES)


def morse_transform(
    values: Floats, gamma: float, beta: float
) -> NDArray[np.complex128]:
    """The coefficients, shape (frequencies, length).

    They are scaled so that a sinusoid's coefficients have its amplitude and phase. The
    series is padded with zeros. At the last value that halves all amplitudes, so it
    moves no peak.
    """
    size = 1 << (2 * len(values) - 1).bit_length()
    responses = _responses(len(morse_frequencies(len(values))), size, gamma, beta)
    return np.fft.ifft(responses * np.fft.rfft(values, size), size)[:, : len(values)]


@lru_cache(maxsize=8)
def _responses(count: int, size: int, gamma: float, beta: float) -> Floats:
    """The wavelet's frequency response at each scale. Shape (count, size // 2 + 1).

        Ψ = 2·r^β·exp(β/γ·(1 − r^γ))

    r is the frequency ÷ the wavelet's peak frequency. Ψ is zero for r ≤ 0.
    """
    ratios = np.fft.rfftfreq(size)[1:] / morse_frequencies(size)[:count, None]
    responses = np.zeros((count, size // 2 + 1))
    responses[:, 1:] = 2 * np.exp(
        beta * np.log(ratios) + beta / gamma * (1 - ratios**gamma)
    )
    return responses
