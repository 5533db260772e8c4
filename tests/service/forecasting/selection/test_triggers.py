from collections import Counter
from dataclasses import replace
from itertools import count

import numpy as np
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


def next_review(reviewed, prices=PRICES, policy=POLICY):
    last = replace(selection_at(reviewed, policy), observations=1000)
    return next(
        origin
        for origin in count(reviewed)
        if cause(origin, last, policy=policy, prices=prices) == "scheduled review"
    )


def test_series_selected_together_are_first_reviewed_in_any_month_of_their_second_year():
    every = [monthly(walk(150, seed=seed)) for seed in range(240)]
    firsts = [next_review(70, prices) for prices in every]
    months = Counter(firsts)
    assert sorted(months) == list(range(70 + 13, 70 + 25))
    assert max(months.values()) < 2 * len(every) / 12
    for prices, first in zip(every[:20], firsts, strict=False):
        assert next_review(first, prices) == first + 24


@pytest.mark.parametrize("periods", [1, 2, 3, 7])
def test_a_short_or_odd_time_between_reviews_is_kept_exactly(periods):
    assert next_review(70, policy=policy_of(review_after=periods)) == 70 + periods


def test_the_month_of_a_review_depends_on_no_unit_and_no_later_price():
    for seed in range(10):
        values = walk(150, seed=seed)
        other = 1000 * np.append(values[:31], walk(119, seed=99))
        assert next_review(30, monthly(values)) == next_review(30, monthly(other))


def test_a_selection_for_drift_does_not_put_off_the_review():
    due = next_review(50)
    drifted = selection_at(due - 1, POLICY, reviewed=MONTHS[50])
    assert cause(due, drifted) == "scheduled review"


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
