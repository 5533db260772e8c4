from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from service.forecasting.numerics.wavelets.locally_stationary import (
    autocorrelation_wavelets,
    corrected,
    inner_products,
    periodogram,
    predictor,
    spectrum,
)
from tests.service.forecasting.simulation import noise

LINES = Path(__file__).with_name("wavethresh.csv").read_text().splitlines()
FROM_R = {
    label: np.array(values.split(), float)
    for label, values in (line.split(",") for line in LINES)
}


@pytest.mark.parametrize("level", range(1, 6))
def test_autocorrelation_wavelets_are_wavethreshs(level):
    found = autocorrelation_wavelets(np.arange(-40, 41), 5)[:, level - 1]
    assert_allclose(found, np.pad(FROM_R[f"PsiJ {level}"], 41 - 2**level), atol=1e-10)


def test_inner_products_are_wavethreshs():
    assert_allclose(inner_products(9).ravel(), FROM_R["ipndacw"], rtol=1e-9)


def test_the_periodogram_is_wavethreshs_where_that_does_not_wrap_round():
    """R dates a coefficient by the wavelet's first value, and wavecast by its last."""
    found = periodogram(np.sin(np.arange(1, 33) ** 2), 5)
    for row, expected in enumerate(FROM_R["periodogram"].reshape(5, 32)):
        missing = 2 ** (row + 1) - 1
        assert np.isnan(found[row, :missing]).all()
        assert_allclose(found[row, missing:], expected[:-missing], rtol=1e-9)


def test_the_correction_is_wavethreshs():
    found = corrected(FROM_R["periodogram"].reshape(5, 32))
    assert_allclose(found.ravel(), FROM_R["spectrum"], atol=1e-9)


def test_white_noise_has_half_the_variance_at_each_further_level():
    found = spectrum(noise(50_000), 6, bandwidth=1e6, times=np.zeros(1))
    assert_allclose(found[:4, 0], [1 / 2, 1 / 4, 1 / 8, 1 / 16], atol=0.015)


def test_the_kernel_is_gaussian_and_is_centred_on_each_time():
    # The level-1 periodogram is 2, 0 and 8 at times −2, −1 and 0. A_11 is 1.5.
    found = spectrum(np.array([0.0, 2, 2, 6]), 1, 2, times=np.array([0, -0.5]))
    weights = np.exp(-np.array([[4, 1, 0], [2.25, 0.25, 0.25]]) / 8)
    assert_allclose(found[0], weights @ [2, 0, 8] / weights.sum(axis=1) / 1.5)


def test_a_zigzag_has_no_negative_variance_at_any_level():
    zigzag = np.resize([1.0, -1.0], 64)
    assert corrected(periodogram(zigzag, 2)[:, -1:])[1] < 0
    assert_array_equal(spectrum(zigzag, 2, 10, np.zeros(1))[1], 0)


@pytest.mark.parametrize("order", [1, 2, 5])
def test_the_predictor_of_a_haar_moving_average_is_the_textbooks(order):
    """For x(t) = e(t) − e(t − 1), lag i has the weight −(p + 1 − i) ÷ (p + 1)."""
    weights = predictor(np.ones((1, 2 * order - 1)), order, 3)
    assert_allclose(weights[0], -np.arange(order, 0, -1) / (order + 1))
    assert_allclose(weights[1:], 0)


def test_each_covariance_takes_the_spectrum_halfway_between_its_two_times():
    # The variance is 4 at time 0, 3 at −½ and 2 at −1, and Ψ_1(1) is −½.
    expected = np.linalg.solve([[4, -1.5], [-1.5, 2]], [-2, 0])
    assert_allclose(predictor(np.array([[4.0, 3, 2]]), 2, 1)[0], expected)


def test_a_singular_covariance_matrix_gives_bounded_weights():
    # The matrix is [[1, −1], [−1, 1]]. Its eigenvalue of 0 is raised to 0.01.
    weights = predictor(np.array([[1.0, 2, 1]]), 2, 1)
    assert_allclose(weights[0], [-25.125, -24.875])
