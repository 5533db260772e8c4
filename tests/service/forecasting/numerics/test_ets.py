import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from service.forecasting.numerics.ets.auto import Form, auto_ets, fit_ets
from tests.service.forecasting.simulation import noise, prices

TRENDS = ("none", "linear", "damped")
QUARTERS = np.array([1.1, 1.0, 0.85, 1.05])


@pytest.mark.parametrize("error", ["add", "mul"])
@pytest.mark.parametrize("trend", TRENDS)
@pytest.mark.parametrize("is_seasonal", [False, True])
def test_each_form_has_the_likelihood_and_forecast_of_statsmodels_own_fit(
    error, trend, is_seasonal
):
    values = 100 + np.cumsum(0.3 + noise(120, seed=1)) + noise(120, seed=2)
    season, cycle = (error, 4) if is_seasonal else (None, 1)
    values *= np.resize(QUARTERS, 120) ** (0.3 * is_seasonal)
    theirs = ETSModel(
        values,
        error,
        None if trend == "none" else "add",
        trend == "damped",
        season,
        cycle,
    )
    expected = theirs.fit(disp=False)
    ours = fit_ets(values, 9, Form(error, trend, season, cycle))
    assert ours.loglik == pytest.approx(expected.llf, abs=0.05)
    assert_allclose(ours.forecast, expected.forecast(9), rtol=2e-3)


def test_aicc_is_that_of_statsmodels():
    values = prices(40)
    assert fit_ets(values, 1, Form()).aicc == pytest.approx(
        ETSModel(values).fit(disp=False).aicc, abs=0.05
    )


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.cumsum(noise(200)), ("add", "none", None)),
        (np.arange(200) - 50 + noise(200), ("add", "linear", None)),
        (np.exp(0.15 * np.cumsum(noise(200))), ("mul", "none", None)),
        (
            np.cumsum(noise(200)) + 20 * np.resize(QUARTERS - 1, 200),
            ("add", "none", "add"),
        ),
    ],
)
def test_the_form_that_made_the_series_is_chosen(values, expected):
    form = auto_ets(values, 1, TRENDS, cycle=4, min_damping=0.8).form
    assert (form.error, form.trend, form.season) == expected
