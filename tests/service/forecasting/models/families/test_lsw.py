import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.errors import RefusedError
from service.forecasting.models.families.lsw import Lsw
from service.forecasting.models.fitting import fit
from service.forecasting.models.spec import parse_spec
from tests.service.forecasting.simulation import autoregression, history_of, noise


def haar_average(length, level, seed):
    """Noise through one Haar wavelet: a process with a spectrum of 1 at that level."""
    wavelet = np.repeat([1, -1], 2 ** (level - 1)) / 2 ** (level / 2)
    return np.convolve(noise(length + len(wavelet) - 1, seed), wavelet, "valid")


def implied_weights(model, changes, horizon=1):
    """The regression of its forecast changes on the last changes, at 30 origins."""
    values = np.cumsum(changes)
    ends = range(len(values) - 30, len(values))
    forecasts = [
        np.diff(
            model.forecast(history_of(values[:end]), horizon), prepend=values[end - 1]
        )
        for end in ends
    ]
    latest = [changes[:end][::-1][: model.order] for end in ends]
    return np.linalg.lstsq(latest, forecasts)[0].T


def test_it_recovers_the_best_predictor_of_a_known_process():
    changes = haar_average(20_000, 1, seed=1) + 2 * haar_average(20_000, 2, seed=2)
    # Lags 0 to 5 of (1, −½) + 4·(1, ¼, −½, −¼).
    autocovariance = np.array([5, 0.5, -2, -1, 0, 0])
    lags = np.arange(3)
    best = np.linalg.solve(
        autocovariance[np.abs(lags[:, None] - lags)],
        autocovariance[lags[:, None] + [1, 2, 3]],
    ).T
    found = implied_weights(Lsw(order=3, bandwidth=10_000), changes, horizon=3)
    assert_allclose(found, best, atol=0.04)  # Their standard error is 0.01.


def test_it_recovers_a_first_order_autoregression():
    changes = autoregression(20_000, {1: 0.4})
    found = implied_weights(Lsw(order=1, bandwidth=10_000), changes, horizon=2)
    assert_allclose(found[:, 0], [0.4, 0.16], atol=0.03)


def test_it_follows_a_process_that_has_changed_unless_the_bandwidth_is_long():
    """The lag-1 autocorrelation was −½, and is now ¼."""
    changes = np.append(haar_average(6000, 1, seed=1), haar_average(1500, 2, seed=2))
    local = implied_weights(Lsw(order=1, bandwidth=500), changes)
    overall = implied_weights(Lsw(order=1, bandwidth=10_000), changes)
    assert local.item() == pytest.approx(0.25, abs=0.06)
    assert overall.item() == pytest.approx(0.8 * -0.5 + 0.2 * 0.25, abs=0.06)


@pytest.mark.parametrize(("order", "bandwidth"), [(1, 2), (2, 2), (8, 8), (32, 32)])
def test_bursts_and_standstills_send_no_forecast_far(order, bandwidth):
    model = Lsw(order=order, bandwidth=bandwidth, levels=9)
    for seed in range(30):
        length = model.minimum_history + 7 * seed
        changes = noise(length, seed) ** 5 * (noise(length, seed + 100) > 0)
        values = np.cumsum(changes)
        ahead = np.diff(model.forecast(history_of(values), 12), prepend=values[-1])
        assert np.abs(ahead).max() <= 2 * np.abs(changes[-order:]).max() + 1e-9


def test_a_bandwidth_below_the_order_is_refused():
    with pytest.raises(RefusedError, match="bandwidth must be at least the order, 8"):
        parse_spec("lsw(order=8,bandwidth=7)")


def test_a_straight_line_has_no_spectrum_so_naive_stands_in():
    result = fit(Lsw(), history_of(0.1 * np.arange(-50, 50)), 3)
    assert result.note.endswith("its recent changes are all the same")
