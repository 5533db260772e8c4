import numpy as np
import pytest

from service.forecasting.drift.detectors import DETECTORS, Errors
from service.forecasting.state import DriftBaseline
from tests.series import months

USUAL = np.tile([0.01, -0.02, -0.01, 0.02, 0.005, -0.025], 6)


def errors(own=USUAL, naive=USUAL, misses=0, expected_ratio=1.0, episode=0.0):
    periods, missed = months(len(own)), np.arange(len(own)) >= len(own) - misses
    reference = DriftBaseline(periods[0], usual_error=0.015, episode_error=episode)
    return Errors(
        periods,
        own,
        naive,
        missed,
        missed,
        np.ones(len(own), bool),
        reference,
        expected_ratio,
    )


def alarms(record):
    findings = {name: detect(record) for name, detect in DETECTORS.items()}
    return {
        name
        for name, found in findings.items()
        if found and found.statistic >= found.threshold
    }


def test_the_cusum_is_the_sum_of_capped_ratios_less_the_allowance():
    run = 0.015 * np.array([1.0, 3.0, -9.0, 2.0])
    finding = DETECTORS["error"](errors(run, run))
    assert finding.statistic == pytest.approx((3 - 1.5) + (5 - 1.5) + (2 - 1.5))


def test_ordinary_errors_raise_nothing():
    assert alarms(errors()) == set()


def test_one_large_error_raises_nothing_but_a_shock_does():
    large, shock = (np.append(USUAL, size * 0.015) for size in (8, 20))
    assert alarms(errors(large, large)) == set()
    assert alarms(errors(shock, shock)) == {"error"}


def test_the_errors_of_an_episode_acted_on_are_accepted_while_they_last():
    assert alarms(errors(3 * USUAL, 3 * USUAL)) == {"error"}
    assert alarms(errors(3 * USUAL, 3 * USUAL, episode=0.045)) == set()


def test_skill_is_judged_against_the_models_own_promise():
    assert alarms(errors(naive=USUAL / 1.4)) == {"skill"}
    assert alarms(errors(naive=USUAL / 1.4, expected_ratio=1.4)) == set()
    assert alarms(errors(USUAL * 0.7, USUAL * 0.7, expected_ratio=0.7)) == {"skill"}


def test_lasting_bias_is_flagged_with_its_direction():
    low = errors(np.abs(USUAL), np.abs(USUAL))
    assert alarms(low) == {"bias"}
    assert "too low in 24 of the last 24 months" in DETECTORS["bias"](low).explain(
        "month"
    )


def test_intervals_that_miss_too_often_are_flagged():
    assert alarms(errors(misses=3)) == set()
    assert alarms(errors(misses=8)) == {"coverage"}


def test_a_price_that_stands_still_is_no_bias():
    assert alarms(errors(np.full(36, 1e-4), np.zeros(36))) == set()
