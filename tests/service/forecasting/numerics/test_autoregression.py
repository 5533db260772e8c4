import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.ar_model import ar_select_order

from service.forecasting.numerics.autoregression import forecast_autoregression
from tests.service.forecasting.simulation import autoregression


@pytest.mark.parametrize("weights", [{1: 0.0}, {1: 0.9}, {1: 0.5, 3: -0.4}, {8: 0.6}])
def test_order_and_forecast_equal_statsmodels(weights):
    values = 20 + autoregression(200, weights)
    expected = ar_select_order(values, 8, ic="aic").model.fit().forecast(10)
    assert_allclose(forecast_autoregression(values, 10, 8), expected)


@pytest.mark.parametrize("slope", [0, 0.1])
def test_a_straight_line_is_continued(slope):
    line = 3 + slope * np.arange(50)
    assert_allclose(forecast_autoregression(line[:40], 10, 8), line[40:])
