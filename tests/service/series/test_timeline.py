import numpy as np

from service.series.calendars import Calendar, Frequency
from service.series.timeline import Timeline
from tests.series import months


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


def test_logs_or_levels_are_chosen_from_the_prices_in_use():
    history = observed([0, 1, 2, 3], [1, -2, 8, 9]).history(3)
    assert (history.for_modelling(3).scale, history.for_modelling(2).scale) == (
        "level",
        "log",
    )
