import math

import numpy as np
import pytest
from scipy import stats

from service.forecasting.models.fit_cache import FitCache
from service.forecasting.selection.contest import Contest
from tests.series import monthly
from tests.service.forecasting.made_up import Step, policy_of, rising

ABC = [Step(size=size) for size in range(3)]
NAMES = dict(zip(ABC, "abc", strict=True))


def contest_on(prices, origins, known_at=None, **settings):
    policy = policy_of(**settings)
    cache = FitCache(monthly(prices), policy.horizon)
    return Contest(cache, np.array(origins), known_at or len(prices) - 1, policy)


def given_losses(losses, **settings):
    """A contest in which the losses of `ABC` are those of the keys a, b and c."""
    contest = contest_on(rising(9), [1], **settings)
    contest.losses = lambda model: np.array(
        losses[NAMES.get(model, model)], dtype=float
    )
    return contest


@pytest.mark.parametrize(("metric", "power"), [("mae", 1), ("rmse", 2)])
def test_losses_are_of_the_prices_known_at_the_time_only(metric, power):
    contest = contest_on([10, 12, 15, 11, 20], [1, 2], known_at=3, metric=metric)
    errors = np.array([[15 - 13, 14 - 11], [16 - 11, np.nan]])
    np.testing.assert_allclose(contest.losses(Step(size=1)), errors**power)


@pytest.mark.parametrize(
    ("metric", "scores"), [("mae", [0.25, 1, 9]), ("rmse", [0.5, 1, 3])]
)
def test_a_score_is_the_error_over_that_of_the_median_model(metric, scores):
    losses = {"a": [[0.1], [np.nan]], "b": [[0.4], [np.nan]], "c": [[3.6], [np.nan]]}
    contest = given_losses(losses, metric=metric)
    assert contest.scores(ABC)[:, 0] == pytest.approx(scores)


def test_a_score_is_pooled_with_the_nearby_steps():
    contest = given_losses({"a": [[1, 6]], "b": [[2, 2]], "c": [[2, 2]]})
    other = math.exp(-0.5 * (math.log(2) / 0.5) ** 2)
    pooled = np.array([0.5 + 3 * other, 0.5 * other + 3]) / (1 + other)
    assert contest.scores(ABC)[0] == pytest.approx(pooled)


def test_all_tie_where_the_median_model_made_no_error():
    contest = given_losses({"a": [[0]], "b": [[0]], "c": [[5]]})
    assert contest.scores(ABC).tolist() == [[1], [1], [1]]


def test_the_leaders_are_the_best_at_the_first_step_a_third_of_the_way_and_the_last():
    contest = contest_on(rising(9), [1])
    contest.scores = lambda models: 1 - np.eye(9)  # Model k is the best at step k.
    assert contest.leaders(range(9), 1) == [0, 3, 8]
    assert contest.leaders(range(9), 2) == [0, 1, 3, 8]


@pytest.mark.parametrize(
    ("p_value", "is_significant"), [(0.09, True), (0.11, False), (0.99, False)]
)
def test_a_challenger_must_pass_a_one_sided_test_at_ten_percent(
    p_value, is_significant
):
    # One step ahead, Diebold and Mariano's test is Student's on the differences.
    noise = np.tile([1.0, -1.0], 15)
    gain = stats.t.isf(p_value, 29) * stats.sem(noise)
    new = np.append(5 + noise - gain, np.nan)
    contest = given_losses({"new": new[:, None], "old": np.full((31, 1), 5)})
    assert contest.is_significant("new", "old", 0) == is_significant


@pytest.mark.parametrize(
    ("step", "stride", "is_significant"),
    [(2, 1, True), (3, 1, False), (11, 4, True), (12, 4, False)],
)
def test_a_test_needs_three_origins_for_each_forecast_that_overlaps(
    step, stride, is_significant
):
    far_better = np.random.default_rng(0).uniform(0, 1, (10, 13))
    losses = {"new": far_better, "old": np.full((10, 13), 50)}
    contest = given_losses(losses, stride=stride)
    assert contest.is_significant("new", "old", step) == is_significant
