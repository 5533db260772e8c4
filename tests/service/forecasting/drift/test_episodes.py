from dataclasses import replace

import numpy as np
import pytest

from service.forecasting.drift.episodes import watch
from service.forecasting.issued import joined
from service.forecasting.state import DriftBaseline, State
from tests.series import monthly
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
    state = State(selection, tuple(flags), joined(issued))
    return watch(monthly([100] * (len(errors) + 1)), len(errors), state, "live")


def test_a_statistic_that_reaches_its_threshold_raises_a_flag():
    assert flags_after([*CALM, 8]) == ()
    # As shares of the price these are 8.34 and 7.70 usual errors: 3.598 + 3.468.
    [flag] = flags_after([*CALM, 8, -8])
    assert (flag.model, flag.detector, flag.kind) == ("published", "error", "live")
    assert (flag.period, flag.statistic, flag.threshold) == (
        MONTHS[22],
        pytest.approx(7.066, abs=0.002),
        4.8,
    )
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
def test_during_an_episode_large_errors_are_news_but_bias_is_not(
    already_open, detectors
):
    large_and_biased = [4] * 20
    flags = flags_after(large_and_biased, [flag_at(18, already_open)])
    assert [flag.detector for flag in flags] == detectors


@pytest.mark.parametrize(("calm", "has_ended"), [(13, False), (14, True)])
def test_an_episode_ends_after_six_periods_under_60_percent_of_the_threshold(
    calm, has_ended
):
    # The CUSUM falls from 7.07 by 0.505 a period. It is under 2.88 from the ninth.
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


@pytest.mark.parametrize(("restarted", "periods"), [(0, [2]), (2, [2, 6])])
def test_large_errors_are_flagged_again_once_the_last_flag_is_answered(
    restarted, periods
):
    selection = replace(SELECTION, baseline=DriftBaseline(MONTHS[restarted], 0.01))
    flags = flags_after([8, -8, 1, -1, 8, -8], [flag_at(2)], selection)
    assert [flag.period for flag in flags] == list(MONTHS[periods])


@pytest.mark.parametrize(
    "earlier", [flag_at(3), flag_at(3, "bias"), flag_at(0, resolved=MONTHS[7])]
)
def test_failing_ranges_are_flagged_during_another_episode_and_after_it(earlier):
    _, raised = flags_after(CALM[:7], [earlier], reach=(0.1, 0.2))
    assert raised.detector == "coverage"


@pytest.mark.parametrize(
    ("published", "wavelet", "flagged"),
    [
        ([9, -9], [9, -9], {("published", "error")}),
        ([4.5, -4.5], [9, -9], set()),
        ([1, -1], [9, -9], {("wavelet_arima", "error")}),
        ([1] * 20, [1] * 20, {("published", "bias")}),
        (CALM, [1] * 20, {("wavelet_arima", "bias")}),
        (
            [1.5, -1.5] * 7,
            [1.5, -1.5] * 7,
            {("published", "skill"), ("wavelet_arima", "skill")},
        ),
    ],
)
def test_the_wavelet_model_is_flagged_only_for_what_the_market_does_not_explain(
    published, wavelet, flagged
):
    issued = [
        issued_at(
            month,
            naive=[100 - CALM[month]],
            published=[100 - published[month]],
            wavelet_arima=[100 - wavelet[month]],
        )
        for month in range(len(wavelet))
    ]
    choices = {name: choice_of(name) for name in ("published", "wavelet_arima")}
    state = State(replace(SELECTION, choices=choices), (), joined(issued))
    flags = watch(monthly([100] * 21), len(issued), state, "live")
    assert {(flag.model, flag.detector) for flag in flags} == flagged
