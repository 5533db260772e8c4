import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.forecasting.numerics.wavelets.morse import (
    morse_frequencies,
    morse_transform,
)


def test_the_transform_gives_a_sinusoids_amplitude_and_phase_away_from_the_ends():
    frequency = morse_frequencies(300)[20]
    angles = 2 * np.pi * frequency * np.arange(300) + 0.5
    coefficients = morse_transform(3 * np.cos(angles), gamma=3, beta=20)
    expected = 3 * np.exp(1j * angles)
    assert_allclose(coefficients[20, 100:200], expected[100:200], atol=1e-6)
    # Lilly and Olhede's response at 2^0.1 times the peak frequency.
    assert abs(coefficients[21, 150]) == pytest.approx(
        3 * 2**2 * np.exp(20 / 3 * (1 - 2**0.3))
    )
