import numpy as np
import pytest

from service.forecasting.drift.baseline import price_sizes, renewed_baseline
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


@pytest.mark.parametrize(
    ("runs", "usual"),
    [
        ([(0.01, 100), (0.03, 24)], (24 * 0.01 + 24 * 0.03) / 48),
        ([(0.09, 30), (0.03, 60), (0.01, 60)], (60 * 0.03 + 60 * 0.01) / 120),
    ],
)
def test_the_usual_error_is_the_larger_mean_of_the_last_48_and_120_moves(runs, usual):
    baseline = baseline_of(moving_by(*runs))
    assert baseline == DriftBaseline(LONG_AGO, pytest.approx(usual), 0)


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


@pytest.mark.parametrize(("since", "episode_error"), [(17, 0.3), (16, 0)])
def test_another_selection_keeps_an_episodes_error_for_under_24_periods(
    since, episode_error
):
    last = DriftBaseline(MONTHS[since], usual_error=0.5, episode_error=0.3)
    baseline = baseline_of(moving_by((0.01, 40)), last, [flag_at(40, "bias")])
    assert baseline == DriftBaseline(MONTHS[since], pytest.approx(0.01), episode_error)


@pytest.mark.parametrize(
    ("prices", "sizes"),
    [
        ([0] + [5] * 100, [6, 0.5, 5, 5]),
        ([0] + [5] * 99, [4.95] * 4),
        ([-3, 5], [4] * 4),
        ([0, 0], [1] * 4),
    ],
)
def test_a_move_is_measured_against_its_own_prices_if_the_last_100_are_positive(
    prices, sizes
):
    before, after = np.array([4, 0.5, 0, 3]), np.array([9, 0.5, 3, 0])
    timeline = monthly([*prices, -1000])
    found = price_sizes(timeline, len(prices) - 1, before, after)
    assert found == pytest.approx(sizes)
