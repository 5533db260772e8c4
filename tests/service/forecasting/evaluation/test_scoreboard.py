from dataclasses import replace

import numpy as np
import pytest

from service.forecasting.evaluation.outside import Comparer, Published
from service.forecasting.evaluation.scoreboard import Scored, scoreboard
from service.series.calendars import Frequency
from service.series.timing import Timing
from tests.series import daily, dated, editions, monthly, months

PRICES = monthly([10, 20, 30, 40])


def published(origin, value, kind="live", through=None):
    periods = months(6)
    return Published(
        origin=periods[origin],
        origin_price=PRICES.values[origin],
        kind=kind,
        data_through=np.datetime64(through or periods[origin + 1] - 1),
        periods=periods[origin + 1 :][:2],
        values=np.full(2, float(value)),
        outlook={},
    )


@pytest.mark.parametrize(
    ("day", "delay", "ours", "naive"),
    [
        ("2000-03-04", 0, 22, 20),
        ("2000-03-04", 5, 11, 10),
        ("2000-03-05", 5, 22, 20),
        ("2000-03-19", 0, 22, 20),
        ("2000-03-20", 0, 29, 20),
    ],
)
def test_ours_is_the_newest_from_the_data_known_on_their_day(day, delay, ours, naive):
    issued = [
        published(0, 11),
        published(1, 22),
        published(1, 29, "update", "2000-03-20"),
        published(2, 33),
    ]
    timeline = replace(PRICES, timing=Timing(known_after_days=delay))
    found = Comparer(timeline, issued).compare(editions([day], [[1]]))
    assert (*found.actual, *found.published, *found.naive) == (30, ours, naive)


def test_an_old_forecast_of_ours_does_not_stand_in_for_a_missing_one():
    theirs = editions(["2000-03-04"], [[1]])
    assert np.isnan(Comparer(PRICES, [published(0, 11)]).compare(theirs).published)


def test_a_month_of_daily_prices_counts_the_days_known_and_repeats_the_last():
    days = daily([10] * 5 + [20] * 5 + [40] * 30, start="2021-02-01")
    found = Comparer(days, []).compare(editions(["2021-02-12"], [[1]]))
    assert found.actual == pytest.approx((5 * 10 + 5 * 20 + 10 * 40) / 20)
    assert found.naive == pytest.approx((5 * 10 + 15 * 20) / 20)


def test_a_quarterly_series_scores_quarters_but_no_months():
    quarters = dated(months(12)[::3], Frequency.QUARTERLY)
    month = editions(["2000-07-05"], [[1]])
    comparer = Comparer(quarters, [])
    assert np.isnan(comparer.compare(month).actual)
    found = comparer.compare(replace(month, months=np.array([3])))
    assert (*found.actual, *found.naive) == (quarters.values[2], quarters.values[1])


def scored(errors, our_errors, level=100.0):
    """Made on the 13th. Every price is 100, and naive says 90 or 110 by turns."""
    theirs = editions(months(len(errors)) + 12, level + np.array(errors))
    return Scored(
        theirs=theirs,
        actual=np.full(len(theirs), 100.0),
        published=100 + np.ravel(our_errors),
        naive=np.resize([90.0, 110.0], len(theirs)),
        data_through=theirs.made_on - 13,
        is_replay=np.ones(len(theirs), bool),
    )


def test_each_period_counts_once_and_all_are_judged_on_the_same_forecasts():
    board = scoreboard("EIA", scored([[1, 2], [4, 8]], [[2, 2], [2, np.nan]]))
    [line] = board.lines
    assert (line.subject, line.n_periods, line.n_forecasts) == (
        "0 to 1 months ahead",
        2,
        3,
    )
    assert (line.mae, line.published_mae, line.naive_mae) == (2, 2, 10)
    assert line.against_published.words == "too early: 2 scored"
    assert "usually made 13 days after" in board.remarks[0]


def test_equal_skill_is_seldom_called_significant_and_twice_the_error_is():
    def remarks(ratio):
        for seed in range(100):
            shocks = np.random.default_rng(seed).normal(size=(2, 74))
            # Each forecast misses by the shocks between its day and its period.
            errors = np.lib.stride_tricks.sliding_window_view(shocks, 3, 1).cumsum(2)
            [line] = scoreboard("EIA", scored(ratio * errors[0], errors[1])).lines
            yield line.against_published.remark

    assert list(remarks(1)).count("could be chance") >= 90
    assert list(remarks(2)).count("significant in replay") >= 75


def test_another_unit_is_not_scored_and_another_basis_is_pointed_out():
    errors = np.ones((12, 1))
    board = scoreboard("CBOT", scored(errors, errors, level=249))
    assert not board.lines
    assert "about 2.53 times the price" in board.remarks[0]
    board = scoreboard("CBOT", scored(errors, errors, level=79))
    assert "nearly always below the last price" in board.remarks[-1]


def test_an_update_counts_from_when_its_drivers_prices_were_published():
    issued = [published(1, 22), published(1, 29, "update", "2000-03-20")]
    comparer = Comparer(PRICES, issued, drivers_delay=3)
    found = [comparer.compare(editions([f"2000-03-{day}"], [[1]])) for day in (22, 23)]
    assert [one.published[0] for one in found] == [22, 29]
