from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.stattools import acf

from service.errors import RefusedError
from service.forecasting.models.families.mar import Mar
from service.forecasting.models.families.modified_mar import ModifiedMar
from service.forecasting.models.spec import parse_spec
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
    [
        Mar(levels=6),
        Mar(levels=3, order=2),
        Mar(order="7-0-1"),
        ModifiedMar(levels=2),
        ModifiedMar(order="0-3-1"),
    ],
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


def test_each_scale_can_have_its_own_order():
    model = parse_spec("mar(order=3-0-1)")
    assert model.basic_terms == [(0, 1), (0, 3), (0, 5), (2, 1)]
    assert model.spec == "mar(levels=2,order=3-0-1,window=500)"


def test_bic_finds_the_orders_of_a_simulated_mar_and_forecasts_as_they_do():
    terms, values = [(0, 1), (0, 3), (0, 5), (2, 1), (2, 5)], noise(1000)
    for time in range(8, len(values)):
        row = predictors(values, terms, 2, time)
        values[time] += np.dot([0, 0.6, -0.4, 0.5, 0.4, 0.4], row)
    assert Mar(order="bic").with_chosen_orders(values).order == "3-0-2"
    assert_allclose(
        Mar(order="bic").forecast(history_of(values), 5),
        Mar(order="3-0-2").forecast(history_of(values), 5),
    )


def test_the_chosen_orders_are_the_best_of_all_by_statsmodels():
    values = autoregression(300, {1: 0.6, 5: 0.15}, seed=1)
    every_term = Mar(order=3).basic_terms
    rows = np.array([predictors(values, every_term, 2, t) for t in range(12, 300)])
    fits = {}
    for orders in product("0123", "0123", "123"):
        terms = Mar(order="-".join(orders)).basic_terms
        is_taken = [True, *(term in terms for term in every_term)]
        fits["-".join(orders)] = OLS(values[12:], rows[:, is_taken]).fit()
    by_aic = min(fits, key=lambda orders: fits[orders].aic)
    by_bic = min(fits, key=lambda orders: fits[orders].bic)
    assert by_aic != by_bic
    assert Mar(order="aic", max_order=3).with_chosen_orders(values).order == by_aic
    assert Mar(order="bic", max_order=3).with_chosen_orders(values).order == by_bic


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("order=1-1", "levels=2 needs 3 orders"),
        ("order=1-1-1,levels=3", "levels=3 needs 4 orders"),
        ("order=1-1-1,levels=0", "option 'levels'"),
        ("order=9-1-1", "at most 8"),
        ("order=1-1-0", "last is at least 1"),
        ("order=0", "a number from 1 to 8"),
        ("order=9", "a number from 1 to 8"),
        ("order=hqc", "aic or bic"),
        ("order=bic,levels=7", "window of at least 611"),
    ],
)
def test_impossible_orders_are_refused(options, message):
    with pytest.raises(RefusedError, match=message):
        parse_spec(f"mar({options})")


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
