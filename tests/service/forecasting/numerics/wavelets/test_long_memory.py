import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.forecasting.numerics.wavelets.long_memory import (
    MIN_LENGTH,
    long_memory,
    sliding_long_memory,
)
from tests.service.forecasting.simulation import fractional_noise, noise


@pytest.mark.parametrize("d", [0, 0.2, 0.4])
def test_d_is_recovered_on_average_and_within_its_margin(d):
    estimates = [long_memory(series) for series in fractional_noise(500, d, count=200)]
    assert np.mean([estimate.d for estimate in estimates]) == pytest.approx(d, abs=0.05)
    assert (
        0.9
        <= np.mean([abs(estimate.d - d) < estimate.margin for estimate in estimates])
        < 1
    )


@pytest.mark.parametrize("d", [0, 0.2, 0.4])
def test_the_sliding_estimate_recovers_d_on_average(d):
    estimates = [
        sliding_long_memory(series, 500)
        for series in fractional_noise(800, d, count=40)
    ]
    assert np.mean(estimates) == pytest.approx(d, abs=0.05)


def test_a_random_walk_has_d_one_whatever_its_trend():
    walk = np.cumsum(noise(8000))
    assert long_memory(walk).d == pytest.approx(1, abs=0.07)
    assert long_memory(walk + 5 * np.arange(8000)).d == pytest.approx(
        long_memory(walk).d
    )


def test_each_sliding_estimate_is_that_of_its_window_alone():
    values = noise(230)
    expected = [long_memory(values[start : start + 200]).d for start in range(31)]
    assert_allclose(sliding_long_memory(values, 200), expected, atol=1e-9)


def test_too_few_or_unvarying_values_have_no_estimate():
    assert long_memory(noise(MIN_LENGTH)) is not None
    assert long_memory(noise(MIN_LENGTH - 1)) is None
    assert long_memory(np.full(200, 3.1)) is None
    assert sliding_long_memory(noise(100), 101).size == 0
    assert np.isnan(
        sliding_long_memory(np.append(noise(100), np.zeros(100)), 100)
    ).tolist()[::100] == [
        False,
        True,
    ]
