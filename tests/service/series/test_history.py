import numpy as np
import pytest

from tests.series import monthly, months, without


def test_logs_or_levels_are_chosen_from_the_prices_in_use():
    history = monthly([1, 0, 0.5, 9]).history(3)
    levels, logs = history.for_modelling(3), history.for_modelling(2)
    assert (levels.scale, levels.values.tolist()) == ("level", [0, 0.5, 9])
    assert (logs.scale, logs.values.tolist()) == ("log", np.log([0.5, 9]).tolist())
    assert levels.in_price_units(levels.values).tolist() == [0, 0.5, 9]
    assert logs.in_price_units(logs.values) == pytest.approx([0.5, 9])


def test_logarithms_are_taken_only_once():
    logs = monthly([20, 30]).history(1).for_modelling(2)
    assert logs.for_modelling(1).values == pytest.approx([np.log(30)])


def test_a_shortened_history_keeps_its_periods_and_gaps_aligned():
    history = without(monthly([1, 2, 3, 4, 5]), [3]).history(3).for_modelling(3)
    assert history.periods.tolist() == months(5)[2:].tolist()
    assert history.filled.tolist() == [False, True, False]
    assert history.future(2).tolist() == months(7)[5:].tolist()


def test_no_model_can_change_the_prices_that_others_share():
    history = monthly([1, 2]).history(1)
    for values in (history.values, history.for_modelling(2).values):
        with pytest.raises(ValueError, match="read-only"):
            values[0] = 7


def test_shared_work_is_done_once_for_each_key_and_history():
    timeline = monthly([1, 2])
    history = timeline.history(1)
    assert [history.shared("a", lambda: 1), history.shared("a", lambda: 2)] == [1, 1]
    assert history.shared("b", lambda: 3) == 3
    assert timeline.history(0).shared("a", lambda: 4) == 4
    assert history.for_modelling(1).shared("a", lambda: 5) == 5
