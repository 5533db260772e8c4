from dataclasses import replace

import numpy as np
import pytest

from service.forecasting.drift.episodes import one_step_errors, watch
from service.forecasting.state import DriftBaseline, State
from tests.series import monthly, without
from tests.service.forecasting.made_up import (
    MONTHS,
    choice_of,
    flag_at,
    issued_at,
    policy_of,
    selection_at,
)

# An error of 1 on a price of 100 is just what this selection expects.
SELECTION = replace(
    selection_at(0, policy_of()), choices={"published": choice_of("published")}
)
CALM = [1, -1] * 10


def flags_after(errors, flags=(), selection=SELECTION, reach=(1000, 2000)):
    """`published` and naive have made these errors, from month 1 on."""
    issued = [
        issued_at(month, reach, naive=[100 - error], published=[100 - error])
        for month, error in enumerate(errors)
    ]
    state = State(selection, tuple(flags), tuple(issued))
    return watch(monthly([100] * (len(errors) + 1)), len(errors), state, "live")


def test_errors_are_shares_of_the_price_for_the_periods_known_at_the_origin():
    prices = without(monthly([4, 9, 7, 16, 25, 36]), [2])
    issued = [
        issued_at(0, (2, 4), naive=[4], published=[6]),
        issued_at(1, (2, 4), naive=[9], published=[9]),
        issued_at(3, (2, 4), naive=[16], published=[30]),
        issued_at(4, (2, 4), naive=[25], published=[25]),
    ]
    selection = selection_at(3, policy_of(), baseline=DriftBaseline(MONTHS[3], 0.01))
    errors = one_step_errors("published", prices, 3, issued, selection)
    assert errors.periods.tolist() == MONTHS[[1, 4]].tolist()
    assert errors.own == pytest.approx([3 / 6, -5 / 20])
    assert errors.naive == pytest.approx([5 / 6, 9 / 20])
    assert errors.outside_80.tolist() == [True, True]
    assert errors.outside_95.tolist() == [False, True]
    assert errors.is_since_baseline.tolist() == [False, True]
    assert errors.expected_ratio == pytest.approx(0.75 ** (10 / 16))


def test_a_price_on_a_bound_is_inside_and_only_48_origins_are_watched():
    misses = [9] * 10 + [0] * 42 + [-5, -4, -2, 2, 4, 5]
    issued = [
        issued_at(month, (2, 4), naive=[100], published=[100 + miss])
        for month, miss in enumerate(misses)
    ]
    errors = one_step_errors("published", monthly([100] * 59), 58, issued, SELECTION)
    assert errors.outside_80.tolist() == [0] * 42 + [1, 1, 0, 0, 1, 1]
    assert errors.outside_95.tolist() == [0] * 42 + [1, 0, 0, 0, 0, 1]


def test_a_statistic_that_reaches_its_threshold_raises_a_flag():
    assert flags_after([*CALM, 8]) == ()
    [flag] = flags_after([*CALM, 8, -8])
    assert (flag.model, flag.detector, flag.kind) == ("published", "error", "live")
    assert (flag.period, flag.statistic, flag.threshold) == (MONTHS[22], 7, 5.5)
    assert flag.message.startswith(
        "The published forecast missed by 8.0 times its usual error "
        "over the last 2 price moves."
    )


def test_seven_prices_outside_the_widest_range_are_just_enough():
    assert flags_after(CALM[:6], reach=(0.1, 0.2)) == ()
    [flag] = flags_after(CALM[:7], reach=(0.1, 0.2))
    assert flag.detector == "coverage"


@pytest.mark.parametrize(
    ("already_open", "detectors"),
    [("error", ["error"]), ("skill", ["skill", "error"])],
)
def test_during_an_episode_only_large_errors_are_news(already_open, detectors):
    large_and_biased = [4] * 20
    flags = flags_after(large_and_biased, [flag_at(18, already_open)])
    assert [flag.detector for flag in flags] == detectors


@pytest.mark.parametrize(("calm", "has_ended"), [(12, False), (13, True)])
def test_an_episode_ends_after_six_periods_under_60_percent_of_the_threshold(
    calm, has_ended
):
    # The CUSUM falls from 7 by a half each period. It is under 3.3 from the eighth.
    [flag] = flags_after([8, -8, *CALM[:calm]], [flag_at(2)])
    assert flag.resolved == (MONTHS[2 + calm] if has_ended else None)


@pytest.mark.parametrize(("calm", "has_ended"), [(5, False), (6, True)])
def test_a_restarted_baseline_ends_no_episode_until_six_more_periods_are_calm(
    calm, has_ended
):
    restarted = replace(SELECTION, baseline=DriftBaseline(MONTHS[10], 0.01))
    [flag] = flags_after([8, -8] * 5 + CALM[:calm], [flag_at(2)], restarted)
    assert (flag.resolved is not None) == has_ended


def test_the_errors_of_a_finished_episode_raise_no_new_flag():
    errors = [1] * 20 + CALM[:2] + [1] * 4
    assert [flag.detector for flag in flags_after(errors)] == ["bias"]
    finished = flag_at(3, resolved=MONTHS[25])
    assert flags_after(errors, [finished]) == (finished,)


@pytest.mark.parametrize(("ended", "detectors"), [(6, ["bias"]), (7, [])])
def test_the_six_calm_periods_that_ended_an_episode_count_toward_the_next(
    ended, detectors
):
    _, *raised = flags_after(np.ones(12), [flag_at(0, resolved=MONTHS[ended])])
    assert [flag.detector for flag in raised] == detectors


def test_only_a_models_last_finished_episode_is_carried_on():
    old, last = flag_at(1, resolved=MONTHS[8]), flag_at(9, resolved=MONTHS[16])
    assert flags_after(CALM, [old, last]) == (last,)
