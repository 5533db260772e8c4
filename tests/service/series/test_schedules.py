"""Seasons and rhythms, as a timeline's histories show them."""

import numpy as np
import pytest

from service.series.calendars import Frequency
from service.series.schedule_text import schedule_sentence
from service.series.schedules import awaited_from
from service.series.spans import SpanAverages
from tests.series import (
    daily,
    dated,
    days_of_month,
    in_months,
    monthly,
    months,
    walk,
    without,
)

DAILY, WEEKLY, MONTHLY, QUARTERLY = Frequency


def latest(timeline):
    return timeline.history(len(timeline) - 1)


def next_dates(timeline, count):
    return " ".join(latest(timeline).future(count).astype(str))


def next_months(timeline, count):
    return " ".join(day[:7] for day in next_dates(timeline, count).split())


def awaited(timeline):
    return str(awaited_from(timeline.calendar, timeline.periods))


def seasons(*first_and_last):
    """Monthly prices in these stretches, such as "2020-05 2020-08"."""
    ends = np.array([one.split() for one in first_and_last], dtype="datetime64[M]")
    return dated(np.concatenate([np.arange(a, b + 1) for a, b in ends]), MONTHLY)


def summers(count):
    return [f"{year}-05 {year}-08" for year in range(2020 - count, 2020)]


@pytest.mark.parametrize(
    ("selling", "coming", "elapsed", "words"),
    [
        ((5, 6, 7, 8), "2006-05 2006-06 2006-07", [9, 10, 11], "May to August."),
        ((11, 12, 1, 2), "2006-01 2006-02 2006-11", [1, 2, 11], "November to February"),
        (range(4, 10), "2006-04 2006-05 2006-06", [7, 8, 9], "April to September."),
        (
            (3, 4, 9, 10),
            "2006-03 2006-04 2006-09",
            [5, 6, 11],
            "April and September to",
        ),
        (range(2, 13), "2006-02 2006-03 2006-04", [2, 3, 4], "February to December"),
    ],
)
def test_a_history_has_every_season_and_no_off_season(selling, coming, elapsed, words):
    timeline = in_months(monthly(walk(72)), *selling)
    history = latest(timeline)
    assert history.values.tolist() == timeline.values.tolist()
    assert next_months(timeline, 3) == coming
    assert history.elapsed(3).tolist() == elapsed
    assert words in schedule_sentence(history.calendar)


def test_a_month_that_is_missing_within_a_season_is_filled():
    history = latest(without(seasons(*summers(4)), [9]))
    assert history.periods[history.filled].astype(str).tolist() == ["2018-06-01"]
    assert history.spacing.round().tolist() == ([1, 1, 1, 9] * 4)[:-1]


def test_a_season_is_known_from_the_first_price_of_its_second_year():
    timeline = seasons(*summers(2))
    assert schedule_sentence(timeline.history(3).calendar) is None
    assert timeline.history_length(4) == 5
    assert next_months(timeline.as_of(4), 4) == "2019-06 2019-07 2019-08 2020-05"


def test_a_first_season_that_was_joined_late_is_taken_in_once_the_gap_recurs():
    timeline = seasons("2017-08 2017-08", *summers(2))
    assert [timeline.history_length(origin) for origin in (4, 5)] == [4, 6]


def test_one_long_gap_is_no_season():
    timeline = seasons("2015-01 2018-08", "2019-05 2019-08")
    assert (len(latest(timeline)), next_months(timeline, 1)) == (4, "2019-09")
    assert awaited(timeline) == "2019-08-31"


def test_months_that_are_missing_by_chance_seldom_make_a_season_or_a_rhythm():
    found = []
    for seed in range(30):
        missing = np.random.default_rng(seed).random(96) < 0.1
        timeline = without(monthly(walk(96)), np.flatnonzero(missing))
        found += [timeline.calendar_at(at) for at in range(0, len(timeline), 4)]
    # In about one series in a hundred, one month is missing three years running.
    assert np.mean([calendar.has_every_period for calendar in found]) > 0.97


def test_uncertain_edges_are_forecast_if_usual_but_not_awaited():
    timeline = seasons(
        "2015-05 2015-09",
        "2016-06 2016-08",
        "2017-05 2017-09",
        "2018-04 2018-09",
        "2019-05 2019-08",
    )
    assert len(latest(timeline)) == len(timeline)
    assert next_months(timeline, 2) == "2019-09 2020-05"
    assert awaited(timeline) == "2020-05-31"
    assert awaited(timeline.as_of(len(timeline) - 2)) == "2019-07-31"


def test_a_season_that_begins_early_runs_on_into_the_usual_one():
    timeline = seasons(*summers(4), "2020-03 2020-03")
    assert next_months(timeline, 7).endswith("2020-07 2020-08 2021-05 2021-06")
    assert next_months(timeline, 1) == "2020-04"


def test_prices_that_go_on_through_the_off_season_suspend_it():
    timeline = seasons(*summers(4), "2020-05 2020-11")
    assert next_months(timeline.as_of(len(timeline) - 3), 1) == "2021-05"
    assert (len(latest(timeline)), next_months(timeline, 1)) == (23, "2020-12")


def test_a_season_survives_a_year_without_a_crop():
    timeline = without(seasons(*summers(6)), slice(12, 16))
    assert (len(latest(timeline)), next_months(timeline, 1)) == (20, "2020-05")


@pytest.mark.parametrize(
    ("every", "reopens"),
    [
        (daily(walk(1300)), "2020-06-01"),
        (dated(np.datetime64("2015-01-05") + 7 * np.arange(260), WEEKLY), "2020-06-01"),
        (dated(days_of_month(60, 1, 15, start="2015-01")), "2020-06-01"),
        (dated(months(60, "2015-01")[::3], QUARTERLY), "2020-04-01"),
    ],
)
def test_other_frequencies_have_seasons_too(every, reopens):
    timeline = in_months(every, *(range(5, 10) if len(every) == 20 else range(6, 10)))
    assert len(latest(timeline)) == len(timeline)
    assert next_dates(timeline, 1) == reopens
    assert (
        0
        <= (np.datetime64(awaited(timeline)) + 1 - np.datetime64(reopens)).item().days
        <= 7
    )


FORTNIGHTS = np.datetime64("2020-01-06") + 14 * np.arange(60)
THURSDAYS = np.busday_offset(days_of_month(30, 1, 15), 0, "forward", weekmask="Thu")


@pytest.mark.parametrize(
    ("days", "frequency", "words"),
    [
        (days_of_month(30, 1, 15), DAILY, "on the 1st and 15th of each month."),
        (days_of_month(30, 0, 15), DAILY, "on the 15th and last day of"),
        (days_of_month(30, 1, 11, 21), DAILY, "on the 1st, 11th and 21st of"),
        (days_of_month(30, 1, 15, roll="forward"), DAILY, "moved to a working day"),
        (days_of_month(30, 0, 15, roll="backward"), DAILY, "moved to a working day"),
        (FORTNIGHTS, DAILY, "every 14 days"),
        (FORTNIGHTS, WEEKLY, "every 2 weeks"),
        (THURSDAYS, WEEKLY, "in the weeks of the 4th and 18th"),
        (months(60)[::2], MONTHLY, "every 2 months"),
    ],
)
def test_forecasts_are_dated_as_the_prices_go_on(days, frequency, words):
    timeline = dated(days, frequency)
    for origin in range(len(days) - 16, len(days) - 10):
        history = timeline.history(origin)
        assert history.values.tolist() == timeline.values[: origin + 1].tolist()
        assert (
            history.future(10).tolist() == timeline.periods[origin + 1 :][:10].tolist()
        )
        assert awaited(timeline.as_of(origin)) == str(timeline.periods[origin + 1] - 1)
    assert words in schedule_sentence(history.calendar)


def test_a_price_that_a_holiday_brought_forward_is_not_awaited_again():
    timeline = dated([*days_of_month(24, 1, 15), "2021-12-30"])
    assert next_dates(timeline, 2) == "2022-01-15 2022-02-01"


def test_irregular_dates_have_no_rhythm():
    steps = np.random.default_rng(0).integers(8, 25, 60)
    timeline = dated(np.datetime64("2020-01-01") + np.cumsum(steps))
    assert all(timeline.calendar_at(at).has_every_period for at in range(8, 60))


@pytest.mark.parametrize(
    "timeline", [seasons(*summers(5)), dated(months(60, "2015-01")[::2], MONTHLY)]
)
def test_a_year_has_an_average_once_it_has_all_the_prices_that_it_will_get(timeline):
    year = np.array(["2019-01-01", "2019-12-01"], dtype="datetime64[D]")
    prices = timeline.values[timeline.periods >= year[0]]
    assert SpanAverages(timeline).of(*year) == prices.mean()
    for missing in (-1, -2):
        assert np.isnan(SpanAverages(without(timeline, [missing])).of(*year))
