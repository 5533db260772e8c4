import numpy as np
import pytest

from service.series.calendars import Calendar, Frequency
from service.series.timeline import Timeline
from tests.series import daily, flat_months, linked, monthly, months


def observed(numbers, values):
    return Timeline(
        months(30)[numbers], np.array(values, dtype=float), Calendar(Frequency.MONTHLY)
    )


def test_a_short_gap_is_filled_for_fitting_but_has_no_price():
    timeline = observed([0, 1, 4, 5], [1, 2, 8, 9])
    history = timeline.history(2)
    assert history.values.tolist() == [1, 2, 4, 6, 8]
    assert history.filled.tolist() == [False, False, True, True, False]
    np.testing.assert_array_equal(
        timeline.prices_at(months(6), known_at=2), [1, 2, np.nan, np.nan, 8, np.nan]
    )


def test_history_starts_afresh_after_a_long_gap():
    timeline = observed([0, 1, 9, 10], [1, 2, 8, 9])
    assert timeline.history(1).values.tolist() == [1, 2]
    assert timeline.history(3).values.tolist() == [8, 9]


@pytest.mark.parametrize(
    ("frequency", "longest"),
    [("daily", 92), ("weekly", 8), ("monthly", 6), ("quarterly", 2)],
)
def test_a_history_reaches_across_a_gap_up_to_a_length_set_by_its_frequency(
    frequency, longest
):
    calendar = Calendar(Frequency(frequency))
    numbers = np.cumsum([0, longest + 1, longest + 2, 1])
    timeline = Timeline(calendar.frequency.first_day(numbers), np.ones(4), calendar)
    assert [timeline.history_length(origin) for origin in range(4)] == [1, 2, 1, 2]


def test_a_daily_series_is_not_filled():
    history = daily([1, 2, 3], start="2015-01-02").history(2)
    assert (history.values.tolist(), history.filled.any()) == ([1, 2, 3], False)


def test_an_origin_knows_its_inputs_up_to_the_end_of_its_period():
    timeline = linked(monthly([1, 2, 3]), flat_months([1, 2, 3]))
    for known in (timeline.history(1), timeline.as_of(1)):
        assert known.values.tolist() == [1, 2]
        assert known.periods.tolist() == months(2).tolist()
        assert known.inputs["link"].periods[-1] == np.datetime64("2000-02-29")


@pytest.mark.parametrize(
    ("day", "origin"),
    [("1999-01-01", 0), ("2000-02-29", 1), ("2000-03-01", 2), ("2000-06-01", 3)],
)
def test_the_first_origin_from_a_day_is_in_its_period_or_the_next_with_a_price(
    day, origin
):
    assert (
        observed([0, 1, 4], [1, 2, 3]).first_origin_from(np.datetime64(day)) == origin
    )
