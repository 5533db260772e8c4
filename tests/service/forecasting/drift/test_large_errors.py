"""Errors and moves are given here in usual moves, of 1% each."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from service.forecasting.drift.large_errors import (
    accepted_moves,
    growth_evidence,
    large_errors,
)
from service.forecasting.state import DriftBaseline
from tests.service.forecasting.made_up import MONTHS, errors_of


def watched(moves, own=None, spell=0.0, **changes):
    naive = 0.01 * np.array(moves)
    own = naive if own is None else 0.01 * np.array(own)
    return errors_of(own, naive, usual=0.01, episode=0.01 * spell, **changes)


def evidence(*ratios):
    """The log-likelihood ratio, by SciPy."""
    sizes = np.array(ratios) * stats.t(5).expect(abs)
    return (stats.t.logpdf(sizes, 5, scale=2.5) - stats.t.logpdf(sizes, 5)).sum()


def about(value):
    return pytest.approx(value, abs=0.001)


@pytest.mark.parametrize("ratio", [0, 1, 3, 1000])
def test_an_errors_evidence_is_the_likelihood_ratio_of_two_t_distributions(ratio):
    assert growth_evidence(np.array(ratio)) == about(evidence(ratio))


@pytest.mark.parametrize(
    ("moves", "expected"),
    [
        ([1, 3, -9, 2], evidence(3, 9, 2)),
        ([14.9], evidence(14.9)),
        ([15.1], 4.8),
        ([9, -9] * 5, 9.6),
        ([9, 0, 0], evidence(9, 1, 1)),
    ],
    ids=["floor", "large", "shock", "ceiling", "standing still"],
)
def test_the_cusum_of_the_evidence_keeps_to_its_limits(moves, expected):
    finding = large_errors(watched(np.sign(moves), own=moves))
    assert (finding.statistic, finding.threshold) == (about(expected), 4.8)


def test_a_model_that_beat_naive_is_expected_to_make_smaller_errors():
    finding = large_errors(watched([2], expected_ratio=0.5))
    assert finding.statistic == about(evidence(4))


def test_a_member_is_expected_to_miss_by_as_much_as_the_price_moved():
    errors = watched([0.5, -2], own=[4, -10], model="wavelet_arima")
    assert large_errors(errors).statistic == about(evidence(4, 5))


def test_only_errors_since_the_baseline_count_and_they_need_a_usual_error():
    run = watched([9, -9, 9, -9])
    restarted = replace(run, baseline=DriftBaseline(MONTHS[2], 0.01))
    assert large_errors(restarted).statistic == about(evidence(9, 9))
    assert large_errors(replace(run, baseline=DriftBaseline(MONTHS[0], 0))) is None


def test_a_spell_is_allowed_less_as_the_moves_shrink_and_never_more_again():
    # It counts as two moves: (4 + 4 + 1) ÷ 3 = 3. The first move came before it.
    errors = watched([0.1, 1, 0, 9, 9], spell=4, selected=MONTHS[1])
    assert accepted_moves(errors) == pytest.approx([0.04, 0.04, 0.03, 0.03, 0.03])


@pytest.mark.parametrize(("direction", "word"), [(-1, "fall"), (1, "rise")])
def test_a_run_is_the_sum_of_capped_moves_less_one_each(direction, word):
    moves = direction * np.array([-2, 3, 3, 0.5, 3, 7, 3, 1.5])
    finding = large_errors(watched(moves, own=0.6 * moves))
    assert finding.statistic == about(2 + 2 - 0.5 + 2 + 5 + 2 + 0.5)
    assert finding.threshold == 10
    assert finding.explain("week").startswith(
        f"did not foresee a steep {word} over the last 7 weeks, by 3% a week "
        "where a usual move is 1.0%."
    )


def test_a_run_that_was_mostly_forecast_is_no_drift():
    assert large_errors(watched([3] * 6, own=[1.6] * 6)).statistic == about(12)
    assert large_errors(watched([3] * 6, own=[1.4] * 6)).nearness < 0.1


@pytest.mark.parametrize(("spell", "unit"), [(1.4, 1), (3, 2)])
def test_a_crash_in_a_rough_spell_is_flagged_though_swings_as_large_are_not(
    spell, unit
):
    moves = 3.5 * unit * np.ones(3)
    crash = large_errors(watched(-moves, spell=spell))
    assert (crash.statistic, crash.threshold) == (about(3 * 2.5), 7)
    assert large_errors(watched(moves * [1, -1, 1], spell=spell)).nearness < 0.6


@pytest.mark.parametrize("moves", [[9, -9], [-5, -5, -5, -1]])
def test_no_message_recommends_the_ranges(moves):
    message = large_errors(watched(moves)).explain("month")
    assert "allow for larger misses" in message
    assert "range" not in message
