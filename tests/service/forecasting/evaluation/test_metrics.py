from dataclasses import astuple

import numpy as np
import pytest

from service.forecasting.evaluation.backtest import Backtest
from service.forecasting.evaluation.metrics import scores, winkler
from service.forecasting.evaluation.verdict import judge
from tests.series import months


def test_scores_are_hand_arithmetic_and_skip_missing_prices():
    forecasts, actuals, naive = (
        np.array([row]).T for row in ([9.0, 23, 5], [10, 20, np.nan], [8.0, 26, 5])
    )
    bounds = np.array([forecasts - 2, forecasts + 2, forecasts - 3, forecasts + 3])
    [row] = scores(
        Backtest(
            months(3), months(3)[:, None], forecasts, bounds, naive, actuals, 0, None
        )
    )
    assert astuple(row) == pytest.approx(
        (1, 2, 2.0, 5**0.5, 12.5, -1.0, 0.5, None, 0.5, 1.0)
    )


def test_winklers_score_adds_a_penalty_for_each_miss():
    assert winkler(
        np.array([5.0, 13.0]), np.zeros(2), np.full(2, 10.0), 0.8
    ) == pytest.approx((10 + 40) / 2)


@pytest.mark.parametrize(
    ("count", "ratio", "noise", "words"),
    [
        (0, 1, 0, "nothing scored yet"),
        (7, 0.9, 0, "too early: 7 scored"),
        (100, 1.0004, 0.5, "level"),
        (100, 0.9, 0, "10.0% better, significant"),
        (100, 1.01, 0.5, "1.0% worse, could be chance"),
    ],
)
def test_a_verdict_says_how_much_and_how_surely(count, ratio, noise, words):
    shocks = np.random.default_rng(0).uniform(-1, 1, count)
    naive = 1.0 + np.arange(count) % 5
    verdict = judge(
        naive * ratio + noise * (shocks - shocks.sum() / max(count, 1)),
        naive,
        np.arange(count) >= 60,
        1,
    )
    assert (verdict.words, verdict.n, verdict.n_live) == (
        words,
        count,
        max(0, count - 60),
    )


def test_a_record_that_is_short_for_its_horizon_is_not_tested_and_few_live_forecasts_get_no_figure():
    naive = 1.0 + np.arange(20) % 5
    verdict = judge(0.9 * naive, naive, np.arange(20) >= 13, 12)
    assert (verdict.words, verdict.live_size) == ("10.0% better, too few to test", "")


@pytest.mark.parametrize(("count", "horizon"), [(36, 1), (36, 12), (120, 12)])
def test_chance_is_called_significant_about_once_in_twenty(count, horizon):
    random, significant = np.random.default_rng(1), []
    for _ in range(1000):
        losses = (
            np.abs(
                np.convolve(
                    random.normal(size=count + horizon - 1), np.ones(horizon), "valid"
                )
            )
            for _ in "ab"
        )
        significant.append(judge(*losses, np.ones(count, bool), horizon).is_significant)
    assert 0.02 < np.mean(significant) < 0.075
