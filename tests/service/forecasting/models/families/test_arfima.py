import csv
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.forecasting.models.families.arfima import (
    Arfima,
    fractional_difference,
    max_likelihood_d,
)
from tests.service.forecasting.simulation import fractional_noise, history_of, noise

with Path(__file__).with_name("fracdiff.csv").open() as file:
    R = {
        (case, field): np.array(values.split(), dtype=float)
        for case, field, values in csv.reader(file)
    }
CANDIDATES = np.arange(-49, 50) / 100


@pytest.mark.parametrize("d", [0, 0.2, 0.4])
def test_d_is_recovered_on_average(d):
    estimates = [
        max_likelihood_d(x - x.mean(), CANDIDATES, lags=0)
        for x in fractional_noise(500, d, count=40)
    ]
    assert np.mean(estimates) == pytest.approx(d, abs=0.05)


def test_differencing_equals_rs():
    series = R["strong", "series"]
    differenced = fractional_difference(series - series.mean(), np.array([0.4]))
    assert_allclose(differenced[0, :20], R["strong", "differenced"], atol=1e-5)


@pytest.mark.parametrize(("case", "lags"), [("weak", 0), ("strong", 0), ("with_ar", 1)])
def test_d_and_forecasts_are_close_to_fracdiffs(case, lags):
    series = R[case, "series"]
    assert max_likelihood_d(series - series.mean(), CANDIDATES, lags) == pytest.approx(
        R[case, "d"][0], abs=0.02
    )
    # The innovations' standard deviation is 1.
    assert_allclose(
        Arfima(max_order=lags).forecast(history_of(series), 12),
        R[case, "forecast"],
        atol=0.03,
    )


@pytest.mark.parametrize("estimator", ["likelihood", "wavelet"])
def test_free_orders_and_either_estimator_stay_near_fracdiff(estimator):
    forecast = Arfima(estimator=estimator).forecast(
        history_of(R["with_ar", "series"]), 12
    )
    assert_allclose(forecast, R["with_ar", "forecast"], atol=0.25)


def test_wandering_prices_are_differenced_first():
    history = history_of(np.cumsum(noise(300)))
    automatic = Arfima().forecast(history, 12)
    assert_allclose(automatic, Arfima(on="changes").forecast(history, 12))
    assert not np.allclose(automatic, Arfima(on="levels").forecast(history, 12))
