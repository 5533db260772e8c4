from typing import get_args

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from service.forecasting.models.families import wavelet_arima
from service.forecasting.models.families.wavelet_arima import WaveletArima
from service.forecasting.models.fitting import fit
from service.forecasting.models.spec import parse_spec
from service.forecasting.numerics.arima.auto import forecast_arima
from service.forecasting.numerics.wavelets.padding import Padding
from service.series.calendars import Calendar, Frequency
from service.series.timeline import Timeline

GRID = WaveletArima.grid(Frequency.MONTHLY)
PRICES = 100 * np.exp(np.cumsum(np.random.default_rng(3).normal(0, 0.05, 600)))


def history(prices=PRICES[:150]):
    periods = Frequency.MONTHLY.first_day(np.arange(len(prices)))
    return Timeline(periods, prices, Calendar(Frequency.MONTHLY)).history(
        len(prices) - 1
    )


def test_one_haar_level_is_arima_on_a_moving_average_and_on_its_remainder():
    logs = np.log(PRICES[:150])
    smooth = np.convolve(np.pad(logs, 1, mode="edge"), [0.25, 0.5, 0.25], "valid")
    expected = np.exp(
        forecast_arima(smooth[-100:], 6)
        + forecast_arima((logs - smooth)[-100:], 6, zero_mean=True)
    )
    model = WaveletArima(transform="modwt", wavelet="haar", levels=1)
    assert_allclose(fit(model, history(), 6).values, expected, rtol=1e-4)


def test_the_grid_is_the_papers_450_with_the_default_first():
    assert (len(set(GRID)), GRID[0]) == (450, WaveletArima())
    assert len({model.equivalent for model in GRID}) == (15 + 25) * 9


def test_the_whole_grid_takes_at_most_18_searches_for_each_distinct_analysis(
    monkeypatch,
):
    searches = []

    def last_value(engine, values, horizon, max_order, **options):
        searches.append(len(values))
        return np.full(horizon, values[-1])

    monkeypatch.setattr(wavelet_arima, "forecast_with", last_value)
    shared = history(PRICES[:512])
    forecasts = [fit(model, shared, 1).values for model in GRID]
    assert set(searches) == {100}
    assert 17 * (15 + 25) < len(searches) <= 18 * (15 + 25)
    assert_allclose(forecasts, PRICES[511])


def test_a_forecast_does_not_depend_on_what_was_computed_before_it():
    base = {"wavelet": "la8", "levels": 3}
    changes = [
        {},
        {"levels": 5},
        {"levels": 2},
        {"wavelet": "d8"},
        {"transform": "dwt"},
        {"window": 60},
    ]
    changes += [
        {"transform": "dwt", "wavelet": "d8"},
        {"max_order": 1},
        {"padding": "forecast"},
    ]
    changes += [{"padding": "forecast", "window": 60}]
    shared = history()
    for horizon in (2, 4):
        for model in (WaveletArima(**base | change) for change in changes):
            alone = fit(model.equivalent, history(), horizon).values
            assert_array_equal(fit(model, shared, horizon).values, alone)


def test_components_add_up_to_the_history_and_to_the_forecast():
    model = WaveletArima(transform="dwt", wavelet="c6", levels=2)
    logs = history().for_modelling(model.lookback)
    components = model.components(logs, 4)
    assert [component.name for component in components] == ["D1", "D2", "S2"]
    assert_allclose(
        sum(component.past for component in components), np.log(PRICES[50:150])
    )
    assert_allclose(
        np.exp(sum(component.forecast for component in components)),
        fit(model, history(), 4).values,
    )


def test_at_most_512_prices_are_decomposed():
    model = WaveletArima(wavelet="d4", levels=9)
    assert_array_equal(
        fit(model, history(PRICES), 3).values,
        fit(model, history(PRICES[-512:]), 3).values,
    )


@pytest.mark.parametrize("transform", ["modwt", "dwt"])
@pytest.mark.parametrize("padding", get_args(Padding))
def test_levels_deeper_than_the_history_still_forecast(transform, padding):
    model = WaveletArima(transform=transform, wavelet="d6", levels=9, padding=padding)
    result = fit(model, history(PRICES[:30]), 1)
    assert result.used == model
    assert result.values[0] == pytest.approx(PRICES[29], rel=0.5)


def test_last_is_another_name_for_constant_padding():
    assert parse_spec("wavelet_arima(wavelet=la12,levels=2,padding=last)").spec == (
        "wavelet_arima(transform=modwt,wavelet=la12,levels=2,"
        "padding=constant,window=100)"
    )
