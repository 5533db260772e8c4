import numpy as np
import pytest

from service.forecasting.drift.detectors import DETECTORS
from tests.service.forecasting.made_up import errors_of

USUAL = np.tile([0.01, -0.02, -0.01, 0.02, 0.005, -0.025], 6)


def errors(own=USUAL, naive=USUAL, misses=(0, 0), **changes):
    """`misses` are how many of the last prices left the 80% and the 95% range."""
    outside = np.arange(len(own))[::-1] < np.array(misses)[:, None]
    return errors_of(own, naive, outside=outside, **changes)


def alarms(watched):
    findings = {name: detect(watched) for name, detect in DETECTORS.items()}
    return {
        name
        for name, found in findings.items()
        if found and found.statistic >= found.threshold
    }


def test_ordinary_errors_raise_nothing():
    assert alarms(errors()) == set()


def test_one_large_error_raises_nothing_but_a_shock_does():
    large, shock = (np.append(USUAL, size * 0.015) for size in (8, 20))
    assert alarms(errors(large, large)) == set()
    assert alarms(errors(shock, shock)) == {"error"}


def test_the_errors_of_an_episode_acted_on_are_accepted_while_they_last():
    assert alarms(errors(3 * USUAL, 3 * USUAL)) == {"error"}
    assert alarms(errors(3 * USUAL, 3 * USUAL, episode=0.045)) == set()


def test_skill_is_judged_against_the_models_expected_ratio():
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
    assert alarms(errors(misses=(3, 3))) == set()
    assert alarms(errors(misses=(8, 8))) == {"coverage"}


def test_a_price_that_stands_still_is_no_bias():
    assert alarms(errors(np.full(36, 1e-4), np.zeros(36))) == set()


def test_skill_is_a_normalised_sum_of_the_last_36_errors_beyond_a_tolerance_of_a_tenth():
    own = np.repeat([9, 0.75, -0.45], [5, 27, 9])
    finding = DETECTORS["skill"](errors(own, np.full(41, -1.0), expected_ratio=0.5))
    # Beyond 1.1 × 0.5, 27 errors have 0.2 and 9 have −0.1.
    statistic = (27 * 0.2 - 9 * 0.1) / (27 * 0.04 + 9 * 0.01) ** 0.5
    assert (finding.statistic, finding.threshold) == (pytest.approx(statistic), 3)
    assert "last 36 weeks, where 0.50 was expected" in finding.explain("week")


def test_bias_is_a_normalised_sum_of_the_last_24_errors():
    own = np.repeat([9, -0.02, 0.01], [5, 20, 4])
    finding = DETECTORS["bias"](errors(own, own))
    statistic = (20 * 2 - 4) / (20 * 4 + 4) ** 0.5
    assert (finding.statistic, finding.threshold) == (pytest.approx(statistic), 3.3)
    assert finding.explain("week") == (
        "was too high in 20 of the last 24 weeks, by 1.5% on average. "
        "Allow for prices below it while this lasts."
    )


@pytest.mark.parametrize("detector", ["skill", "bias"])
def test_a_normalised_sum_needs_twelve_errors(detector):
    assert DETECTORS[detector](errors(USUAL[:11], USUAL[:11])) is None
    assert DETECTORS[detector](errors(USUAL[:12], USUAL[:12])) is not None


@pytest.mark.parametrize(
    ("misses_80", "misses_95", "statistic", "threshold", "words"),
    [
        (30, 6, 24, 13, "80% range in 24 of the last 24 days, where about 5 was"),
        (13, 7, 13, 13, "80% range in 13 of the last 24 days"),
        (9, 5, 5, 7, "95% range in 5 of the last 24 days, where about 1 was"),
    ],
)
def test_coverage_reports_the_range_that_is_nearer_its_limit(
    misses_80, misses_95, statistic, threshold, words
):
    finding = DETECTORS["coverage"](errors(misses=(misses_80, misses_95)))
    assert (finding.statistic, finding.threshold) == (statistic, threshold)
    assert words in finding.explain("day")


@pytest.mark.parametrize(
    ("at_80", "at_95", "statistic", "threshold", "words"),
    [
        (
            [0.75] * 12,
            [0.25] * 12,
            9,
            9.5,
            "12 days, its 80% range held the price only 25%",
        ),
        (
            [0.75] * 12,
            [0.6] * 12,
            7.2,
            7,
            "12 days, its 95% range held the price only 40%",
        ),
        (
            [0.7] * 30,
            [0.1] * 30,
            16.8,
            15,
            "24 days, its 80% range held the price only 30%",
        ),
        (
            [0.5] * 30,
            [0.4] * 30,
            9.6,
            8.5,
            "24 days, its 95% range held the price only 60%",
        ),
    ],
)
def test_coverage_adds_up_the_shares_of_the_ranges_missed_at_all_steps(
    at_80, at_95, statistic, threshold, words
):
    shares = np.array([at_80, at_95])
    finding = DETECTORS["coverage"](
        errors_of(USUAL[: len(at_80)], share_outside=shares)
    )
    assert (finding.statistic, finding.threshold) == (
        pytest.approx(statistic),
        threshold,
    )
    assert words in finding.explain("day")
