import numpy as np
import pytest

from service.forecasting.numerics.arima.engines import forecast_with
from service.forecasting.numerics.errors import CannotFitError
from tests.service.forecasting.numerics.arima.samples import simulate


def test_the_engines_agree_on_a_plain_series_whatever_its_unit():
    values = simulate(1, 100, ar=(0.6,), d=1)
    native = forecast_with("native", values, 3, max_order=1)
    slow = forecast_with("pmdarima", values, 3, max_order=1)
    assert slow == pytest.approx(native, abs=0.02)
    assert forecast_with(
        "pmdarima", values / 1e6, 3, max_order=1
    ) * 1e6 == pytest.approx(slow)


def test_pmdarima_follows_a_shift_of_a_stationary_series():
    values = simulate(2, 60, ar=(0.3,))
    shifted = forecast_with("pmdarima", values + 13.8, 3, max_order=1)
    assert shifted - 13.8 == pytest.approx(
        forecast_with("pmdarima", values, 3, max_order=1), abs=1e-6
    )
    assert shifted == pytest.approx(
        forecast_with("native", values + 13.8, 3, max_order=1), abs=0.05
    )


@pytest.mark.parametrize(
    ("values", "expected"),
    [(np.full(20, 4.2), [4.2, 4.2]), (np.zeros(20), [0, 0]), (np.arange(5.0), [5, 6])],
)
def test_pmdarima_continues_a_constant_or_a_line(values, expected):
    assert forecast_with("pmdarima", values, 2, max_order=5) == pytest.approx(expected)


def test_a_failure_of_pmdarima_gives_its_reason():
    with pytest.raises(CannotFitError, match=r"pmdarima found no model: \w"):
        forecast_with("pmdarima", simulate(3, 13), 2, max_order=1, season=12)


def test_the_native_engine_does_not_ignore_a_season():
    with pytest.raises(CannotFitError, match="engine=pmdarima"):
        forecast_with("native", simulate(4, 60), 2, max_order=5, season=12)
