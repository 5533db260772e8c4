import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from service.forecasting.numerics.wavelets.a_trous import a_trous
from tests.service.forecasting.simulation import noise


def test_a_small_example_matches_arithmetic():
    assert_allclose(
        a_trous(np.array([4.0, 8, 2, 6]), 2),
        [[0, 2, -3, 2], [0, 1, 0.5, -1], [4, 5, 4.5, 5]],
    )


def test_later_values_change_no_coefficient():
    values = noise(100)
    assert_array_equal(a_trous(values, 6)[:, :20], a_trous(values[:20], 6))
