import numpy as np
import pytest

from service.forecasting.publishing.combination import combination_weights
from service.forecasting.state import Evidence
from tests.series import monthly, walk


def arima_weight(ratio, n, naive_mae=2.0):
    def record(mae):
        return Evidence(
            np.datetime64("2020-01-01"),
            np.full(12, n),
            np.full(12, mae),
            np.full(12, naive_mae),
        )

    evidence = {
        "naive": record(naive_mae),
        "shrunk_mar": record(naive_mae),
        "arima": record(2.0 * ratio),
    }
    weights = combination_weights(evidence, monthly(walk(30)))
    assert sum(weights.values()) == pytest.approx(np.ones(12))
    return weights["arima"]


def test_weight_follows_the_record_as_far_as_its_length_supports():
    prior = arima_weight(1.0, 0)[0]
    assert (
        arima_weight(1.2, 240)[0]
        < prior
        < arima_weight(0.8, 3)[0]
        < arima_weight(0.8, 240)[0]
    )


def test_overlapping_forecasts_count_for_less():
    assert (np.diff(arima_weight(0.8, 36)) < 0).all()


def test_a_price_that_never_moved_leaves_the_priors():
    assert arima_weight(0.5, 100, naive_mae=0.0) == pytest.approx(arima_weight(1.0, 0))
