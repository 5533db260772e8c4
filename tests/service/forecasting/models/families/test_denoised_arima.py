import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose

from service.forecasting.models.families.denoised_arima import DenoisedArima
from service.forecasting.numerics.arima.auto import forecast_arima
from tests.service.forecasting.simulation import history_of, noise

STEPS = np.repeat([0.0, 30, 10, 45], [61, 70, 52, 73])
OBSERVED = STEPS + noise(256)


@pytest.mark.parametrize("rule", ["hard", "soft"])
@pytest.mark.parametrize(("wavelet", "their_name"), [("haar", "haar"), ("d4", "db2")])
def test_thresholding_equals_pywavelets(rule, wavelet, their_name):
    smooth, *details = pywt.wavedec(OBSERVED, their_name, level=3)
    universal = np.median(np.abs(details[-1])) / 0.6745 * np.sqrt(2 * np.log(256))
    expected = pywt.waverec(
        [smooth, *(pywt.threshold(d, universal, rule) for d in details)], their_name
    )
    denoised = DenoisedArima(rule=rule, wavelet=wavelet, levels=3).denoised(OBSERVED)
    assert_allclose(denoised, expected, atol=1e-9)
    assert np.mean((denoised - STEPS) ** 2) < np.mean((OBSERVED - STEPS) ** 2)


@pytest.mark.parametrize(
    ("rule", "last_move"),
    [("hard", 20), ("soft", 20 - np.sqrt(2 * np.log(16)) / 0.6745)],
)
def test_hard_keeps_a_large_move_whole_and_soft_takes_the_threshold_off(
    rule, last_move
):
    """The odd first value is dropped, so that the last pair is one Haar block."""
    values = np.array([9.0, *[0, 1] * 7, 0, 20])
    denoised = DenoisedArima(rule=rule, wavelet="haar", levels=1).denoised(values)
    assert_allclose(
        denoised, [*[0.5] * 14, 10 - last_move / 2, 10 + last_move / 2], atol=1e-9
    )


def test_sticky_prices_have_no_noise_to_remove():
    assert_allclose(
        DenoisedArima(rule="soft", wavelet="haar").denoised(STEPS), STEPS, atol=1e-12
    )


def test_arima_is_fitted_to_the_denoised_series():
    model = DenoisedArima()
    assert_allclose(
        model.forecast(history_of(OBSERVED), 4),
        forecast_arima(model.denoised(OBSERVED), 4),
    )
