import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.stattools import acf

from service.forecasting.models.families.mar import Mar
from service.forecasting.models.families.modified_mar import ModifiedMar
from tests.service.forecasting.simulation import autoregression, history_of, noise

PLANTED = autoregression(2000, {1: 0.5, 7: 0.4})


def coefficient(values, row, levels, time):
    """By definition: c_j is the mean of the last 2^j values; w_j = c_(j−1) − c_j."""
    finer, coarser = (
        values[max(0, time + 1 - 2**level) : time + 1].mean()
        for level in (row, row + 1)
    )
    return finer if row == levels else finer - coarser


def predictors(values, terms, levels, time):
    return [1, *(coefficient(values, row, levels, time - lag) for row, lag in terms)]


def test_the_terms_are_those_of_equation_5():
    assert Mar(levels=2, order=2).basic_terms == [
        (0, 1),
        (0, 3),
        (1, 1),
        (1, 5),
        (2, 1),
        (2, 5),
    ]


@pytest.mark.parametrize(
    "model",
    [Mar(levels=6), Mar(levels=3, order=2), ModifiedMar(levels=2)],
    ids=lambda m: m.spec,
)
def test_coefficients_equal_statsmodels_and_each_forecast_feeds_the_next(model):
    values = 50 + PLANTED[:400]
    terms, fit = model.estimate(values)
    rows = [
        predictors(values, terms, model.levels, time)
        for time in range(model.reach, len(values))
    ]
    expected = OLS(values[model.reach :], rows).fit().params
    assert_allclose([fit.intercept, *fit.coefficients], expected, atol=1e-8)

    path = values
    for _ in range(100):
        path = np.append(
            path, expected @ predictors(path, terms, model.levels, len(path))
        )
    assert_allclose(model.forecast(history_of(values), 100), path[-100:], rtol=1e-9)


def test_a_planted_lag_is_found_and_added():
    model = ModifiedMar(levels=2)
    (terms, fit), (basic, plain) = (
        model.estimate(PLANTED),
        Mar(levels=2).estimate(PLANTED),
    )
    row, lag = terms[len(basic)]
    assert lag == 7
    times = range(model.reach, len(PLANTED))
    lagged = [
        [coefficient(PLANTED, level, 2, time - 7) for time in times]
        for level in range(3)
    ]
    assert row == np.argmax(np.abs(np.corrcoef(PLANTED[model.reach :], lagged)[0, 1:]))
    assert abs(acf(fit.residuals)[7]) < 0.06 < 0.2 < acf(plain.residuals)[7]
    assert fit.residuals.var() == pytest.approx(1, abs=0.06)


def test_nothing_is_added_when_the_residuals_are_white():
    values = autoregression(400, {1: 0.8}, seed=2)
    terms, plain = Mar(levels=2).estimate(values)
    assert np.abs(acf(plain.residuals, nlags=10)[1:]).max() < 1.96 / np.sqrt(400)
    assert ModifiedMar(levels=2).estimate(values)[0] == terms


def test_additions_are_capped():
    assert len(ModifiedMar(levels=2, additions=1).estimate(PLANTED)[0]) == 3 + 1


def test_the_papers_first_step_adds_terms_only_under_long_memory():
    short_memory, model = (
        noise(1004)[4:] - 0.8 * noise(1004)[:-4],
        ModifiedMar(levels=2, check_memory=True),
    )
    assert ModifiedMar(levels=2).estimate(short_memory)[0] != model.basic_terms
    assert model.estimate(short_memory)[0] == model.basic_terms
    assert model.estimate(np.cumsum(short_memory))[0] != model.basic_terms
