import numpy as np
import pytest

from service.forecasting.evaluation.verdict import judge


@pytest.mark.parametrize(
    ("count", "ratio", "noise", "words"),
    [
        (0, 1, 0, "nothing scored yet"),
        (7, 0.9, 0, "too early: 7 scored"),
        (100, 1.0004, 0.5, "level"),
        (100, 0.9, 0, "10.0% better, significant with replays"),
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


def test_a_short_track_record_is_not_tested_and_few_live_forecasts_get_no_figure():
    naive = 1.0 + np.arange(20) % 5
    verdict = judge(0.9 * naive, naive, np.arange(20) >= 13, 12)
    assert (verdict.words, verdict.live.size) == ("10.0% better, too few to test", "")


@pytest.mark.parametrize(
    ("n_live", "words"),
    [
        (0, "10.0% better, significant in replay"),
        (3, "10.0% better, significant with replays (live alone: too early: 3 scored)"),
        (100, "10.0% better, significant"),
    ],
)
def test_only_live_forecasts_are_called_plainly_significant(n_live, words):
    naive = 1.0 + np.arange(100) % 5
    verdict = judge(0.9 * naive, naive, np.arange(100) >= 100 - n_live, 1)
    assert verdict.words_with_live == words


def test_a_gain_in_replay_is_not_credited_to_the_live_forecasts():
    is_live = np.arange(100) >= 80
    live = 1.01 + 0.5 * np.sin(np.arange(100) * np.pi / 10)
    verdict = judge(np.where(is_live, live, 0.5), np.ones(100), is_live, 1)
    assert (verdict.is_significant, verdict.is_live_significant) == (True, False)
    assert verdict.live.words == "1.0% worse, could be chance"


def test_replayed_steps_of_live_origins_are_left_out_of_the_live_verdict():
    first = 1.0 + np.arange(40) % 5
    live_parts = 1.1 * first, first
    verdict = judge(1.1 * first + 5, first + 10, np.ones(40, bool), 2, live_parts)
    assert verdict.words_with_live == (
        "36.2% better, significant with replays (live alone: 10.0% worse, significant)"
    )


@pytest.mark.parametrize(("count", "horizon"), [(36, 1), (36, 12), (120, 12)])
def test_chance_is_called_significant_about_once_in_twenty(count, horizon):
    random = np.random.default_rng(1)

    def overlapping_losses():
        shocks = random.normal(size=count + horizon - 1)
        return np.abs(np.convolve(shocks, np.ones(horizon), "valid"))

    significant = []
    for _ in range(1000):
        own, naive = overlapping_losses(), overlapping_losses()
        verdict = judge(own, naive, np.ones(count, bool), horizon)
        significant.append(verdict.is_significant)
    assert 0.02 < np.mean(significant) < 0.075
