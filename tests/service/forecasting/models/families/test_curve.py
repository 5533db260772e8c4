from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.forecasting.advance import advance
from service.forecasting.models.fitting import fit
from service.forecasting.models.spec import parse_spec
from service.forecasting.state import State
from service.series.averages import averaged
from service.series.calendars import Frequency
from service.series.curves import Curve
from service.series.outside import OutsideForecasts, joined
from tests.series import daily, editions, monthly, walk, with_curve
from tests.service.forecasting.made_up import policy_of

PRICES = monthly(walk(30))  # To 2002-06.
LAST = PRICES.values[-1]
DAYS = daily(walk(650, step=0.01), "2000-01-03")  # To Friday, 2002-06-28.
AVERAGES = averaged(DAYS.as_input("daily"), Frequency.MONTHLY)
# The middles of July, August and September 2002, in days after 28 June.
MIDDLES = np.array([18, 49, 79.5])


def fitted(timeline, forecasts, horizon=3):
    history = with_curve(timeline, forecasts).history(len(timeline) - 1)
    return fit(parse_spec("curve()"), history, horizon)


@pytest.mark.parametrize("unit", [1, 36.7])
def test_the_last_price_follows_the_slope_in_any_unit_and_stays_flat_beyond(unit):
    result = fitted(PRICES, editions(["2002-06-12"], [unit * np.array([50, 55, 45])]))
    assert_allclose(result.values, LAST * np.array([1.1, 0.9, 0.9]))


def test_a_steady_slope_reaches_back_to_the_last_daily_price():
    curve = editions(["2002-06-28"], [7 * np.exp(0.001 * MIDDLES[1:])], ahead=2)
    expected = DAYS.values[-1] * np.exp(0.001 * MIDDLES)
    assert_allclose(fitted(AVERAGES, curve).values, expected)


def test_a_step_between_seasons_does_not_reach_back():
    curve = editions(["2002-06-28"], [[10, 8, 9, 10, 11, 11, 11]], ahead=1)
    expected = DAYS.values[-1] * np.array([1, 0.8, 0.9])
    assert_allclose(fitted(AVERAGES, curve).values, expected)


def test_without_a_link_daily_curves_show_where_the_month_ended():
    curves = editions(DAYS.periods, np.outer(DAYS.values, [3, 3, 3]), ahead=1)
    result = fitted(replace(AVERAGES, inputs={}), curves)
    assert_allclose(result.values, DAYS.values[-1])


def test_the_index_jumps_neither_at_a_roll_nor_at_a_change_of_unit():
    days = ["2002-05-30", "2002-05-31", "2002-06-03", "2002-06-04"]
    curves = editions(days, [[10, 20], [11, 20], [30, 35], [3000, 3500]], ahead=1)
    assert_allclose(Curve.of("ICE", curves).values, [1, 1.1, 1.65, 1.65])


def test_a_slipped_point_and_a_year_that_its_months_cover_are_passed_over():
    months = editions(["2002-06-12"], [[50, 55, 550, 55]])
    year = OutsideForecasts(
        months.made_on[:1], PRICES.periods[-6:-5], np.array([12]), np.array([20.0])
    )
    assert_allclose(fitted(PRICES, joined([year, months])).values, 1.1 * LAST)


@pytest.mark.parametrize(
    ("days", "is_stale"),
    [
        (["2002-06-13", "2002-06-14"], True),
        (["2002-06-16", "2002-06-17"], False),
        (["2002-03-13", "2002-04-13"], True),
        (["2001-10-25", "2002-04-25"], False),
        (["2002-07-01"], True),
    ],
)
def test_a_curve_that_has_missed_an_edition_is_not_used(days, is_stale):
    result = fitted(PRICES, editions(days, [np.arange(50, 60)] * len(days)))
    assert (result.values == LAST).all() == is_stale == bool(result.note)


def issues(curves):
    timeline = with_curve(AVERAGES, curves) if curves else AVERAGES
    policy = policy_of().with_inputs_of(timeline)
    return advance(timeline, [len(timeline) - 1], State(), policy).issues


@pytest.mark.usefixtures("made_up_families")
def test_a_stale_curve_drops_out_of_the_published_forecast_with_a_note():
    [issue], [plain] = issues(editions(["2002-01-10"], [[50, 70]])), issues(None)
    published = issue.forecasts["published"]
    assert_allclose(published.values, plain.forecasts["published"].values)
    assert published.notes[0] == (
        "curve is left out: ICE's last forecasts, of 2002-01-10, are stale"
    )


@pytest.mark.usefixtures("made_up_families")
def test_a_curve_from_after_the_origin_makes_an_update_and_changes_no_issue():
    flat = editions(["2002-06-28"], [[50, 50, 50]])
    [before] = issues(flat)
    live, update = issues(joined([flat, editions(["2002-07-02"], [[50, 60, 70]])]))
    assert live.digest == before.digest
    assert (update.kind, str(update.data_through)) == ("update", "2002-07-02")
    moved = update.forecasts["published"]
    assert moved.values[1] > 1.05 * live.forecasts["published"].values[1]
    assert moved.notes[0] == "with ICE's forecasts of 2002-07-02"
