import numpy as np
import pytest
from statsmodels.regression.linear_model import OLS

from service.forecasting.models.families.last_daily import LastDaily
from service.forecasting.models.fitting import fit
from service.forecasting.numerics.errors import CannotFitError
from service.forecasting.numerics.link import estimate_link, latest_r_squared
from tests.series import daily, flat_months, linked, monthly, walk, without

THEIRS = walk(140)
OWN = THEIRS**0.5 * walk(140, seed=1, step=0.01)


def link_of(own, theirs, missing=()):
    timeline = without(linked(monthly(own), flat_months(theirs)), list(missing))
    return estimate_link(timeline.history(len(timeline) - 1))


def regression(own, theirs):
    return OLS(np.diff(own), np.diff(theirs), missing="drop").fit()


@pytest.mark.parametrize("unit", [1, 0.0001])
def test_the_link_is_a_regression_of_log_changes_over_the_last_120_periods(unit):
    own, theirs = unit * OWN, unit * THEIRS
    link = link_of(own, theirs)
    expected = regression(np.log(own[-120:]), np.log(theirs[-120:]))
    assert (link.price, link.equivalent) == pytest.approx((own[-1], theirs[-1]))
    assert link.r_squared == pytest.approx(expected.rsquared)
    one_percent_up = link.price_at(1.01 * theirs[-1]) / own[-1] - 1
    assert one_percent_up == pytest.approx(0.01 * expected.params[0])


@pytest.mark.parametrize("zero_in", ["own", "theirs"])
def test_a_price_that_is_not_positive_makes_it_a_regression_of_plain_changes(zero_in):
    prices = {"own": OWN[:30].copy(), "theirs": THEIRS[:30].copy()}
    prices[zero_in][5] = 0
    link, expected = link_of(**prices), regression(**prices)
    assert link.slope == pytest.approx(expected.params[0])
    assert link.r_squared == pytest.approx(expected.rsquared)


def test_a_filled_gap_is_left_out_of_the_regression():
    own = np.where(np.arange(30) == 9, np.nan, OWN[:30])
    expected = regression(np.log(own), np.log(THEIRS[:30]))
    link = link_of(own, THEIRS[:30], missing=[9])
    assert link.r_squared == pytest.approx(expected.rsquared)


def test_an_average_follows_its_own_daily_prices_from_the_start():
    link = link_of(THEIRS[:2], THEIRS[:2])
    assert (link.slope, link.r_squared) == (1, 1)


def test_any_other_link_needs_twelve_changes_and_prices_that_move():
    assert link_of(2 * THEIRS[:13], THEIRS[:13]).slope == pytest.approx(2)
    flat = np.full(20, 5.0)
    for own, theirs in [(OWN[:12], THEIRS), (flat, THEIRS), (OWN[:20], flat)]:
        with pytest.raises(CannotFitError, match="needs 12 changes"):
            link_of(own, theirs)


def test_there_is_no_link_without_a_daily_price_in_the_origins_period():
    with pytest.raises(CannotFitError, match="no daily price in the origin's period"):
        link_of(OWN[:30], THEIRS[:29])
    with pytest.raises(CannotFitError, match="linked to no daily prices"):
        estimate_link(monthly(OWN).history(30))


@pytest.mark.parametrize("late", [0, 3])
def test_the_latest_r_squared_is_from_the_last_origin_with_daily_prices(late):
    known = linked(monthly(OWN[: 30 + late]), flat_months(THEIRS[:30]))
    expected = regression(np.log(OWN[:30]), np.log(THEIRS[:30]))
    assert latest_r_squared(known) == pytest.approx(expected.rsquared)


def test_a_link_whose_daily_prices_are_four_periods_late_is_lost():
    assert latest_r_squared(linked(monthly(OWN[:34]), flat_months(THEIRS[:30]))) == 0


def test_the_baseline_repeats_the_last_daily_price_of_the_origins_month():
    # January and February 2000 have 21 weekdays each.
    days = daily(np.arange(1.0, 51), start="2000-01-03")
    history = linked(monthly([11, 32]), days).history(1)
    assert fit(LastDaily(), history, 2).values == pytest.approx([42, 42])
