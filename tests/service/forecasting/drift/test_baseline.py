import numpy as np
import pytest

from service.forecasting.drift.baseline import renewed_baseline
from service.forecasting.state import DriftBaseline
from tests.series import monthly, without
from tests.service.forecasting.made_up import LONG_AGO, MONTHS, flag_at


def moving_by(*runs):
    """Prices that go up and down in turn. A run is (share of the price, periods)."""
    shares = np.concatenate([np.full(count, share) for share, count in runs])
    # A change of 2·asinh(s ÷ 2) in the logarithm is s times the geometric mean.
    changes = 2 * np.arcsinh(shares / 2) * (-1) ** np.arange(len(shares))
    return monthly(100 * np.exp(np.cumsum([0, *changes])))


def baseline_of(timeline, last=None, answered=()):
    return renewed_baseline(timeline, len(timeline) - 1, last, answered)


def test_the_usual_error_is_the_mean_of_the_last_240_moves():
    baseline = baseline_of(moving_by((0.09, 30), (0.03, 80), (0.01, 160)))
    usual = (80 * 0.03 + 160 * 0.01) / 240
    assert baseline == DriftBaseline(LONG_AGO, pytest.approx(usual), 0)


@pytest.mark.parametrize(("recent", "accepted"), [(0.0137, 0), (0.0138, 0.0138)])
def test_36_moves_of_1_3_times_the_usual_size_are_a_rough_spell(recent, accepted):
    # x = 1.3 × (204 × 0.01 + 36 x) ÷ 240 at x = 0.01373.
    baseline = baseline_of(moving_by((0.01, 204), (recent, 36)))
    assert baseline.episode_error == pytest.approx(accepted)


def test_one_crash_counts_as_at_most_ten_ordinary_moves():
    baseline = baseline_of(moving_by((0.01, 19), (0.9, 1)))
    assert baseline.usual_error == pytest.approx((19 * 0.01 + 0.1) / 20)


@pytest.mark.parametrize(
    ("moves", "still", "usual"), [(8, 472, 0.02), (8, 473, 0), (7, 5, 0)]
)
def test_it_takes_eight_moves_in_480_periods_to_have_a_usual_error(moves, still, usual):
    baseline = baseline_of(moving_by((0.02, moves), (0, still)))
    assert baseline.usual_error == pytest.approx(usual)


def test_moves_before_a_long_gap_are_forgotten():
    timeline = without(moving_by((0.05, 30), (0.01, 20)), range(25, 35))
    assert baseline_of(timeline).usual_error == pytest.approx(0.01)


def test_answering_large_errors_restarts_the_baseline_and_accepts_the_last_four_moves():
    timeline = moving_by((0.01, 40), (0.2, 3))
    baseline = baseline_of(timeline, answered=[flag_at(43, "bias"), flag_at(43)])
    assert baseline.since == MONTHS[43]
    assert baseline.episode_error == pytest.approx((0.01 + 3 * 0.2) / 4)


def test_a_late_answer_restarts_the_baseline_at_the_flag():
    timeline = moving_by((0.01, 40), (0.2, 3), (0.05, 2))
    baseline = baseline_of(timeline, answered=[flag_at(43)])
    assert baseline.since == MONTHS[43]
    assert baseline.episode_error == pytest.approx((0.01 + 3 * 0.2 + 2 * 0.05) / 6)


@pytest.mark.parametrize(
    "flag", [flag_at(60, "bias"), flag_at(60, model="wavelet_arima")]
)
def test_other_flags_restart_nothing_and_a_spell_that_has_passed_is_dropped(flag):
    last = DriftBaseline(MONTHS[17], usual_error=0.5, episode_error=0.3)
    baseline = baseline_of(moving_by((0.01, 60)), last, [flag])
    assert baseline == DriftBaseline(MONTHS[17], pytest.approx(0.01), 0)
