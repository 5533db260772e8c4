import numpy as np
import pytest

from service.forecasting.numerics.exponential import exponential


def test_it_has_twelve_digits_of_numpys():
    powers = np.linspace(-20, 20, 401)
    assert list(map(exponential, powers)) == pytest.approx(
        np.exp(powers), rel=1e-12, abs=0
    )


def test_a_power_of_zero_leaves_a_price_exactly_as_it_is():
    assert exponential(0.0) == 1
