import pytest

from service.forecasting.selection.triggers import waiting_flags, why_select
from service.forecasting.state import State
from tests.series import monthly, walk, without
from tests.service.forecasting.made_up import MONTHS, flag_at, policy_of, selection_at

PRICES = monthly(walk(150))
POLICY = policy_of(review_after=24, cool_down=6)
MANUAL = policy_of(reselect="manual")
AT_50 = selection_at(50, POLICY)


def cause(origin, last=AT_50, flags=(), policy=POLICY, force=False, prices=PRICES):
    return why_select(prices, origin, State(last, tuple(flags)), policy, force)


def test_a_new_series_is_selected_even_if_selection_is_manual():
    assert cause(50, last=None, policy=MANUAL) == "first selection"


def test_a_review_is_due_after_just_the_set_number_of_periods():
    assert [cause(73), cause(74)] == [None, "scheduled review"]


def test_a_selection_for_drift_does_not_put_off_the_review():
    drifted = selection_at(70, POLICY, reviewed=MONTHS[50])
    assert cause(74, drifted) == "scheduled review"


@pytest.mark.parametrize(("selected", "due"), [(9, 19), (2, 15)])
def test_a_history_is_selected_again_when_it_has_doubled_and_has_16_prices(
    selected, due
):
    last = selection_at(selected, POLICY)
    assert [cause(due - 1, last), cause(due, last)] == [None, "history has doubled"]


def test_a_long_gap_calls_for_one_selection():
    prices = without(PRICES, range(51, 58))
    assert cause(51, prices=prices, policy=MANUAL) == "history restarted after a gap"
    assert cause(52, selection_at(58, POLICY), prices=prices) is None


@pytest.mark.parametrize("policy", [policy_of("mar"), policy_of(horizon=5)])
def test_a_setting_that_shapes_a_model_calls_for_a_selection(policy):
    assert cause(51, policy=policy) == "settings changed"


def test_manual_selection_waits_to_be_asked():
    assert cause(140, flags=[flag_at(140)], policy=MANUAL) is None
    assert cause(51, policy=MANUAL, force=True) == "asked for"


def test_a_flag_calls_for_a_selection_once_the_last_drift_has_cooled_down():
    assert cause(51, flags=[flag_at(51)]) == "drift"
    drifted = selection_at(50, POLICY, drifted=MONTHS[50])
    causes = [cause(origin, drifted, [flag_at(52)]) for origin in (55, 56)]
    assert causes == [None, "drift"]


def test_a_flag_waits_until_it_is_answered_over_or_older_than_the_selection():
    waiting = [flag_at(50), flag_at(51)]
    others = [
        flag_at(49),
        flag_at(52, reselected=MONTHS[52]),
        flag_at(53, resolved=MONTHS[60]),
    ]
    assert waiting_flags(State(AT_50, (*waiting, *others))) == waiting
    assert waiting_flags(State(None, tuple(others))) == others[:1]
