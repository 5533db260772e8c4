import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.forecasting.models.families.wavelet_smoothing import WaveletSmoothing
from service.forecasting.models.fit_cache import FitCache
from service.forecasting.numerics.autoregression import forecast_autoregression
from service.forecasting.numerics.wavelets.transforms import modwt
from service.forecasting.selection.search import search
from tests.series import monthly, quick_policy
from tests.service.forecasting.simulation import autoregression, history_of, noise

SIGNAL = autoregression(1000, {1: 0.9}, seed=1)
OBSERVED = SIGNAL + 1.5 * noise(1000, seed=2)

# The options, and the length of the widest filter less one.
VARIANTS = [
    ({"levels": 1}, 1),
    ({"levels": 5}, 31),
    ({"levels": 4, "inversion": True}, 15),
    ({"levels": 2, "inversion": True, "wavelet": "d4"}, 9),
]


@pytest.mark.parametrize(("options", "reach"), VARIANTS)
@pytest.mark.parametrize("shrink_scaling", [False, True])
def test_the_estimate_is_nearer_the_signal_than_the_series_is(
    options, reach, shrink_scaling
):
    estimate = WaveletSmoothing(**options, shrink_scaling=shrink_scaling).signal(
        OBSERVED, 0
    )
    assert np.mean((estimate - SIGNAL[reach:]) ** 2) < 0.7 * np.mean(
        (OBSERVED - SIGNAL) ** 2
    )


@pytest.mark.parametrize(("options", "reach"), VARIANTS)
def test_with_k_zero_the_signal_is_the_series(options, reach):
    """With inversion, the last values depend on forecasts, so they are left out."""
    model = WaveletSmoothing(**options, k=0, shrink_scaling=True)
    end = -reach if model.inversion else None
    assert_allclose(model.signal(OBSERVED, 0)[:end], OBSERVED[reach:end], atol=1e-10)


def test_on_white_noise_every_scale_is_shrunk_by_k():
    model = WaveletSmoothing(levels=3, k=0.4, shrink_scaling=True)
    assert_allclose(model.factors(modwt(noise(50_000), "haar", 3)), 0.6, atol=0.02)


def test_a_scale_with_less_variance_than_noise_would_give_is_removed():
    zigzag = np.resize([1.0, -1.0], 100) + 0.01 * noise(100)
    assert_allclose(
        WaveletSmoothing(levels=2).factors(modwt(zigzag, "haar", 2)), [0.5, 0, 1]
    )


def test_one_haar_level_with_a_random_walk_weights_the_last_two_prices():
    forecast = WaveletSmoothing(levels=1, k=0.5, forecaster="random_walk").forecast(
        history_of(OBSERVED), 3
    )
    assert_allclose(forecast, 0.75 * OBSERVED[-1] + 0.25 * OBSERVED[-2])


def test_with_k_zero_the_forecasters_are_plain_autoregressions():
    history = history_of(OBSERVED)
    of_levels = WaveletSmoothing(levels=1, k=0, forecaster="ar").forecast(history, 5)
    of_changes = WaveletSmoothing(levels=1, k=0, forecaster="ar_diff").forecast(
        history, 5
    )
    assert_allclose(of_levels, forecast_autoregression(OBSERVED[1:], 5, 8))
    assert_allclose(
        np.diff(of_changes, prepend=OBSERVED[-1]),
        forecast_autoregression(np.diff(OBSERVED[1:]), 5, 8),
    )


@pytest.mark.parametrize("wavelet", ["haar", "d4"])
@pytest.mark.parametrize("forecaster", ["ar", "ar_diff"])
def test_forecasting_in_the_wavelet_domain_continues_a_cycle(wavelet, forecaster):
    cycle = 5 + np.sin(0.7 * np.arange(130))
    model = WaveletSmoothing(
        wavelet=wavelet, levels=2, k=0, inversion=True, forecaster=forecaster
    )
    assert_allclose(model.forecast(history_of(cycle[:120]), 10), cycle[120:], atol=1e-6)


@pytest.mark.parametrize(("method", "k"), [("staged", 0.5), ("full", 0)])
def test_only_a_full_search_finds_that_a_series_has_no_noise(method, k):
    cycle = monthly(np.exp(np.sin(0.7 * np.arange(46))))
    policy = quick_policy(horizon=1, search=method)
    [winner] = search(WaveletSmoothing, FitCache(cycle, 1), 45, policy)
    assert winner.model.k == k
