"""No estimate depends on the unit of the prices."""

import pytest

from service.forecasting.numerics.autoregression import order_by_aic
from tests.service.forecasting.simulation import autoregression


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_an_autoregressions_order_is_found_in_any_unit(unit):
    values = unit * autoregression(200, {1: 0.5, 3: -0.4})
    assert order_by_aic(values, max_order=3) == 3
