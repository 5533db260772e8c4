import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.forecasting.models.families import wavelet_arima
from service.forecasting.numerics.arima.auto import forecast_arima
from service.forecasting.numerics.errors import CannotFitError
from service.study.calibration import Calibration
from service.study.design import Design, grid
from tests.studies import month, monthly, walk

HAAR = grid(["modwt"], ["haar"], [1])


def haar_smooth(values):
    return np.convolve(np.pad(values, 1, mode="edge"), [0.25, 0.5, 0.25], "valid")


@pytest.mark.parametrize(("length", "origin"), [(150, 120), (700, 130)])
def test_components_of_the_whole_series_are_cut_at_the_origin(length, origin):
    logs = np.log(walk(length))
    window = slice(origin - 99, origin + 1)
    smooth = haar_smooth(logs)
    expected = forecast_arima(smooth[window], 3) + forecast_arima(
        (logs - smooth)[window], 3, zero_mean=True
    )
    calibration = Calibration(
        monthly(walk(length)), Design(HAAR, 3, first_origin=month(110))
    )
    assert_allclose(calibration.forecasts(HAAR, origin)[0], np.exp(expected), rtol=1e-4)


def test_prices_beyond_a_long_gap_are_not_decomposed():
    design = Design(HAAR, 3, first_origin=month(30))
    gapped = Calibration(monthly(walk(100), missing=range(50, 70)), design)
    assert_allclose(
        gapped.forecasts(HAAR, 48),
        Calibration(monthly(walk(50)), design).forecasts(HAAR, 48),
    )


def cannot_fit(*args, **options):
    raise CannotFitError


@pytest.mark.parametrize(
    "engine", [cannot_fit, lambda *args, **options: np.full(3, 1e4)]
)
def test_naive_stands_in_for_a_failed_or_diverged_forecast(engine, monkeypatch):
    monkeypatch.setattr(wavelet_arima, "forecast_with", engine)
    assert_allclose(
        Calibration(monthly(walk(60)), Design(HAAR, 3)).forecasts(HAAR, 40),
        walk(60)[40],
    )


def test_the_pictured_decomposition_sets_hindsight_beside_what_was_known():
    logs = np.log(walk(60))
    parts = Calibration(monthly(walk(60)), Design(HAAR, 3)).decomposition(HAAR[0])
    assert parts.periods.tolist() == [month(number) for number in range(11, 59)]
    assert_allclose(parts.with_future[1], haar_smooth(logs)[11:59])
    assert_allclose(parts.past_only[1], 0.25 * logs[10:58] + 0.75 * logs[11:59])
