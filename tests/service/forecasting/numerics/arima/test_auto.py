import numpy as np
import pytest

from service.forecasting.numerics.arima.auto import auto_arima, forecast_arima
from tests.service.forecasting.numerics.arima.samples import (
    HORIZON,
    r_fits,
    reference_series,
    simulate,
    smooth,
)


@pytest.fixture(scope="module")
def beside_r():
    ours = [
        auto_arima(values, HORIZON, zero_mean=True) for values in reference_series()
    ]
    return list(zip(ours, r_fits(), strict=True))


def has_same_model(ours, r):
    return (ours.p, ours.q, ours.has_constant) == (
        len(r["ar"]),
        len(r["ma"]),
        r["has_constant"],
    )


def test_differences_as_often_as_r(beside_r):
    assert {r["d"] for _, r in beside_r} == {0, 1, 2}
    assert [ours.d for ours, _ in beside_r] == [r["d"] for _, r in beside_r]


def test_nearly_always_fits_as_well_as_r(beside_r):
    assert np.mean([ours.aicc <= r["aicc"] + 2 for ours, r in beside_r]) >= 0.97


def test_mostly_chooses_the_model_of_r_and_then_forecasts_alike(beside_r):
    same = [(ours, r) for ours, r in beside_r if has_same_model(ours, r)]
    assert len(same) >= 0.8 * len(beside_r)
    for ours, r in same:
        assert ours.aicc == pytest.approx(r["aicc"], abs=0.2)
        assert ours.forecast == pytest.approx(
            r["forecast"], abs=0.15 * np.sqrt(ours.variance)
        )


@pytest.mark.parametrize(
    ("values", "max_order"),
    [
        (simulate(1, 100, ar=(0.5,), constant=4), 5),
        (simulate(2, 100, ma=(0.6, 0.3), d=1, constant=0.7), 5),
        (simulate(3, 240, ar=(1.2, -0.6), ma=(0.4,), d=1), 5),
        (simulate(4, 100, ma=(0.4,), d=2), 5),
        (smooth(5, 12), 15),
    ],
)
def test_likelihood_residuals_and_forecast_are_those_of_statsmodels(values, max_order):
    from statsmodels.tsa.arima.model import ARIMA

    fit = auto_arima(values, 8, max_order)
    centred = (np.diff(values, fit.d) - fit.constant) / np.sqrt(fit.variance)
    oracle = ARIMA(centred, order=(fit.p, 0, fit.q), trend="n").filter(
        [*fit.ar, *fit.ma, 1.0]
    )
    expected = oracle.forecast(8) * np.sqrt(fit.variance) + fit.constant
    for order in reversed(range(fit.d)):
        expected = np.diff(values, order)[-1] + np.cumsum(expected)
    length, count = len(centred), fit.p + fit.q + fit.has_constant + 1

    assert fit.p + fit.q > 0
    assert fit.loglik == pytest.approx(
        oracle.llf - length / 2 * np.log(fit.variance), abs=1e-5
    )
    assert fit.aicc == pytest.approx(
        -2 * fit.loglik + 2 * count + 2 * count * (count + 1) / (length - count - 1)
    )
    assert fit.forecast == pytest.approx(expected, abs=1e-6)
    assert fit.residuals / np.sqrt(fit.variance) == pytest.approx(
        oracle.standardized_forecasts_error[0], abs=1e-5
    )


def test_recovers_a_process_with_more_parameters_than_one_block_of_lanes():
    partials, ar = [0.3, -0.5, 0.4, -0.4, 0.4, -0.4, 0.4, -0.4, 0.4], np.array([])
    for partial in partials:
        ar = np.append(ar - partial * ar[::-1], partial)
    values = simulate(6, 4000, ar=tuple(ar))
    fit = auto_arima(values, 1, max_order=15, d=0)
    shocks = np.convolve(values, [1, *-ar], mode="valid")
    assert fit.p + fit.q >= len(ar)
    assert np.corrcoef(fit.residuals[len(ar) :], shocks)[0, 1] > 0.99


@pytest.mark.parametrize("width", [8, 30, 100, 400])
def test_roots_keep_their_distance_from_the_unit_circle(width):
    for seed in range(10):
        fit = auto_arima(smooth(seed, width), 1)
        for polynomial in ([1, *-fit.ar], [1, *fit.ma]):
            assert np.abs(np.roots(polynomial)).max(initial=0) < 1 / 1.009


def test_a_very_smooth_series_is_not_left_with_a_model_of_white_noise():
    wave = np.sin(np.arange(112) / 30) + 1e-7 * simulate(7, 112)
    fit = auto_arima(wave[:100], 12)
    straight_on = wave[99] + (wave[99] - wave[98]) * np.arange(1, 13)
    assert fit.d == 2
    assert (
        np.abs(fit.forecast - wave[100:]).max()
        < 0.3 * np.abs(straight_on - wave[100:]).max()
    )


@pytest.mark.parametrize(
    ("factor", "shift"),
    [(1e6, 0), (1e-6, 0), (1e250, 0), (1e-250, 0), (1, 13.8), (1, -3)],
)
def test_the_forecast_follows_a_change_of_unit(factor, shift):
    for values in (
        *reference_series(),
        *(smooth(seed, 10 * seed) for seed in range(1, 20)),
    ):
        moved = (forecast_arima(values * factor + shift, 12) - shift) / factor
        assert moved == pytest.approx(
            forecast_arima(values, 12), abs=1e-6 * np.ptp(values)
        )


def test_the_mean_is_dropped_only_when_that_is_allowed():
    values = simulate(8, 100, ar=(0.3,))
    values -= values.mean()
    assert auto_arima(values, 1).has_constant
    assert not auto_arima(values, 1, zero_mean=True).has_constant


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([7.0], [7, 7]),
        ([1.0, 3.0], [2, 2]),
        ([4.0, 6.0, 5.0], [5, 5]),
        ([0.0] * 20, [0, 0]),
        ([0.1] * 20, [0.1, 0.1]),
        ([0.3, 0.1 + 0.2] * 10, [0.3, 0.3]),
        (0.1 * np.arange(5), [0.5, 0.6]),
        (3 + 0.1 * np.arange(100), [13, 13.1]),
        (np.arange(30) ** 2, [900, 961]),
    ],
)
@pytest.mark.parametrize("zero_mean", [False, True])
def test_short_constant_and_exact_series_are_continued(values, expected, zero_mean):
    assert forecast_arima(np.array(values), 2, zero_mean=zero_mean) == pytest.approx(
        expected
    )


@pytest.mark.parametrize("length", [4, 6, 12, 50, 100])
@pytest.mark.parametrize("max_order", [0, 1, 15])
def test_noiseless_series_give_finite_results_within_the_limit_on_orders(
    length, max_order
):
    t = np.arange(length)
    for values in (
        np.sin(t / 3) + np.sin(t / 11),
        (-1.0) ** t,
        t % 5,
        np.exp(t / 15),
        t == length - 1,
    ):
        fit = auto_arima(values, 12, max_order)
        assert np.isfinite([*fit.forecast, *fit.residuals, fit.variance]).all()
        assert max(fit.p, fit.q) <= min(max_order, length // 3)


@pytest.mark.parametrize("d", [0, 1, 2])
def test_d_can_be_fixed(d):
    fit = auto_arima(simulate(9, 100, d=1), 1, d=d)
    assert (fit.d, len(fit.residuals)) == (d, 100 - d)


def test_the_result_depends_on_the_values_alone():
    values = smooth(10, 20)
    first = forecast_arima(values, 12)
    forecast_arima(smooth(11, 50), 3, 15)
    awkward = np.repeat(values[::-1], 2)[::-2]
    awkward.flags.writeable = False
    assert np.array_equal(forecast_arima(awkward, 12), first)
    assert np.array_equal(auto_arima(values, 30).forecast[:12], first)
    assert np.array_equal(values, smooth(10, 20))


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([], {}, "at least one value"),
        ([[1.0, 2.0]], {}, "one series"),
        ([1.0, np.nan, 2.0], {}, "finite"),
        ([1.0, np.inf, 2.0], {}, "finite"),
        ([1.0, 2.0], {"max_order": 16}, "between 0 and 15"),
        ([1.0, 2.0], {"d": 2}, "less than the number of values"),
        ([1.0, 2.0, 4.0, 3.0], {"d": 3}, "0, 1 or 2"),
    ],
)
def test_unusable_input_is_named(values, options, message):
    with pytest.raises(ValueError, match=message):
        auto_arima(np.array(values), 1, **options)
