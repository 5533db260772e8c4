import numpy as np
import pytest

from service.errors import RefusedError
from service.forecasting.models.families.arima import Arima
from service.forecasting.models.fitting import fit
from service.forecasting.models.spec import parse_spec
from service.series.calendars import Calendar, Frequency
from service.series.timeline import Timeline
from tests.service.forecasting.numerics.arima.samples import simulate


def history_of(prices):
    periods = Frequency.QUARTERLY.first_day(np.arange(len(prices)))
    return Timeline(periods, prices, Calendar(Frequency.QUARTERLY)).history(
        len(prices) - 1
    )


def test_steady_growth_goes_on_at_its_rate():
    prices = 100 * 1.01 ** np.arange(43)
    assert fit(Arima(), history_of(prices[:40]), 3).values == pytest.approx(prices[40:])


def test_prices_before_the_window_are_ignored():
    prices = 100 + simulate(1, 150, ma=(0.5,), d=1)
    altered = np.concatenate([3 * prices[:50], prices[50:]])
    forecasts = [
        fit(Arima(window=100), history_of(values), 4) for values in (prices, altered)
    ]
    assert forecasts[0].used == Arima(window=100)
    assert np.array_equal(forecasts[0].values, forecasts[1].values)


def test_a_seasonal_model_repeats_the_season():
    pattern = np.array([100.0, 120.0, 90.0, 105.0])
    prices = np.tile(pattern, 8) + 0.5 * simulate(2, 32)
    assert fit(
        Arima(season=4, max_order=0), history_of(prices), 4
    ).values == pytest.approx(pattern, abs=2)


@pytest.mark.parametrize(
    ("typed", "stored", "is_slow"),
    [
        ("arima", "arima(window=240)", False),
        (
            "arima(window=100,max_order=15,season=1)",
            "arima(window=100,max_order=15)",
            False,
        ),
        ("arima(engine=pmdarima)", "arima(window=240,engine=pmdarima)", True),
        ("arima(season=12)", "arima(window=240,engine=pmdarima,season=12)", True),
    ],
)
def test_the_spec_names_the_engine_that_will_be_used(typed, stored, is_slow):
    model = parse_spec(typed)
    assert (model.spec, model.is_slow) == (stored, is_slow)
    assert parse_spec(stored) == model


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("arima(season=12,engine=native)", "needs engine=pmdarima"),
        ("arima(season=12,window=24)", "window of at least 36"),
        ("arima(max_order=16)", "max_order"),
    ],
)
def test_options_that_cannot_work_are_refused(typed, message):
    with pytest.raises(RefusedError, match=message):
        parse_spec(typed)
