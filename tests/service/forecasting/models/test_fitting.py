from typing import ClassVar

import numpy as np
import pytest

from service.forecasting.models.families.naive import Naive
from service.forecasting.models.fitting import fit
from service.forecasting.models.protocol import Model
from service.forecasting.numerics.errors import CannotFitError
from tests.series import monthly


def fitted(prices, forecast, horizon=1):
    """The fit of a model whose forecast is `forecast(history)` at every step."""

    class Given(Model):
        name = "given"
        summary = "Forecasts as the test says."
        lookback: ClassVar = 30
        minimum_history: ClassVar = 4

        def forecast(self, history, horizon):
            return np.full(horizon, forecast(history))

    return fit(Given(), monthly(prices).history(len(prices) - 1), horizon)


def first_value(history):
    return history.values[0]


def test_a_model_gets_the_logarithms_of_its_lookback_and_gives_prices():
    prices = [-5] * 10 + [2, 8] * 15
    result = fitted(prices, lambda history: history.values.mean())
    assert result.values == pytest.approx([4])
    assert (result.used.name, result.note) == ("given", None)


@pytest.mark.parametrize(
    ("prices", "reason"),
    [
        ([1, 2, 3], "it needs 4 prices and has 3"),
        ([3, 3, 3, 3], "the price has not changed"),
        ([1, 2, 3] + [3] * 22, "the price has hardly moved in its last 24 periods"),
        ([9, 1, 2, 3] + [3] * 22, "the price has hardly moved in its last 24 periods"),
    ],
)
def test_naive_stands_in_where_a_history_says_too_little(prices, reason):
    result = fitted(prices, first_value)
    assert (result.values.tolist(), result.used) == ([3], Naive())
    assert result.note == f"naive stands in for given: {reason}"


@pytest.mark.parametrize("prices", [[1, 3, 3, 3], [1] + [3] * 23, [1, 2, 4] + [3] * 22])
def test_a_history_that_is_just_long_and_lively_enough_is_fitted(prices):
    assert fitted(prices, first_value).values == pytest.approx([1])


@pytest.mark.parametrize(
    ("move", "has_diverged"),
    [(15, False), (-15, False), (15.1, True), (-15.1, True), (np.nan, True)],
)
def test_a_forecast_may_go_five_ranges_away_and_more_at_long_horizons(
    move, has_diverged
):
    # The range is 2, and the horizon is half the history: 5 × 2 × 1.5.
    result = fitted([0, 2, 0, 1], lambda _: 1 + move, horizon=2)
    assert result.values[0] == (1 if has_diverged else 1 + move)


def test_a_forecast_that_overflows_as_a_price_has_diverged():
    result = fitted([1e-90, 1e90, 1, 1], lambda _: 800.0)
    assert result.note.endswith("its forecast diverged")


@pytest.mark.parametrize("error", [CannotFitError, np.linalg.LinAlgError])
def test_a_model_that_cannot_be_fitted_gives_its_reason(error):
    def failing(history):
        raise error("no luck")

    assert fitted([1, 2, 3, 4], failing).note == "naive stands in for given: no luck"


def test_naive_repeats_the_last_price_to_the_last_digit():
    result = fit(Naive(), monthly([3, 0.1]).history(1), 2)
    assert (result.values.tolist(), result.note) == ([0.1, 0.1], None)
