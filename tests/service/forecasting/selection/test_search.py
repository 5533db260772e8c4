from typing import ClassVar

import numpy as np
import pytest

from service.forecasting.models.families.wavelet_arima import WaveletArima
from service.forecasting.models.fit_cache import FitCache
from service.forecasting.models.protocol import Model
from service.forecasting.numerics.wavelets import grid
from service.forecasting.selection import search as searching
from service.forecasting.selection.search import (
    screening_origins,
    search,
    search_origins,
)
from service.series.calendars import Frequency
from tests.series import daily, monthly, quick_policy, walk
from tests.service.forecasting.made_up import Dial, Step, policy_of, rising


class Trend(Model):
    name = "trend"
    summary = "Adds a fixed step."
    is_selected_adjusted = False
    slopes: ClassVar = (0.0, 0.0199, 0.02, 0.05)
    slope: float = 0.0
    lookback: ClassVar = 50

    @classmethod
    def grid(cls, frequency):
        return tuple(cls(slope=slope) for slope in cls.slopes)

    def forecast(self, history, horizon):
        return history.values[-1] + self.slope * np.arange(1, horizon + 1)


RISING = monthly(walk(150, step=0.005) * np.exp(0.02 * np.arange(150)))


def chosen(incumbent):
    winners = search(
        Trend, FitCache(RISING, 3), 149, quick_policy(), [Trend(slope=incumbent)] * 3
    )
    return {winner.model.slope for winner in winners}


def test_a_clearly_better_configuration_replaces_the_incumbent():
    assert chosen(0.05) <= {0.0199, 0.02}


@pytest.mark.parametrize("incumbent", [0.0199, 0.02])
def test_a_barely_better_one_does_not(incumbent):
    assert chosen(incumbent) == {incumbent}


@pytest.mark.parametrize(("method", "slope"), [("staged", 0.0), ("full", 0.02)])
def test_only_a_full_search_tries_the_extras(monkeypatch, method, slope):
    monkeypatch.setattr(Trend, "slopes", (0.0, 0.05))
    monkeypatch.setattr(Trend, "full_search_extras", lambda: (Trend(slope=0.02),))
    winners = search(Trend, FitCache(RISING, 3), 149, quick_policy(search=method))
    assert {winner.model.slope for winner in winners} == {slope}


def test_rmse_punishes_rare_large_errors_where_mae_does_not():
    jumps = monthly(np.exp(np.cumsum(np.where(np.arange(150) % 4 == 0, 0.08, 0.0))))
    slopes = {
        metric: search(
            Trend, FitCache(jumps, 1), 149, quick_policy(horizon=1, metric=metric), None
        )[0].model.slope
        for metric in ("mae", "rmse")
    }
    assert slopes["mae"] == 0
    assert slopes["rmse"] == pytest.approx(0.02, abs=0.001)


@pytest.mark.parametrize(
    ("timeline", "horizon", "stride"),
    [(monthly(walk(300)), 12, 1), (daily(walk(5000)), 20, 4)],
)
def test_every_horizon_is_decided_on_sixty_origins_however_long_the_history(
    timeline, horizon, stride
):
    cache, last = FitCache(timeline, horizon), len(timeline) - 1
    origins = search_origins(cache, last, stride)
    assert len(origins) <= 60 + horizon
    assert (~np.isnan(cache.actuals(origins, last))).sum(axis=0).min() >= 60


def test_the_staged_search_screens_on_24_origins_and_finds_the_best_of_a_smooth_field(
    monkeypatch,
):
    origins_tried = {}

    def losses(contest, model):
        origins_tried[model] = max(origins_tried.get(model, 0), len(contest.origins))
        length = grid.family_and_length(model.wavelet)[1]
        distance = (
            abs(length - 6) / 2 + abs(model.levels - 3) + (model.transform == "dwt")
        )
        noise = np.random.default_rng(model.levels).uniform(
            0, 0.01, contest.actuals.shape
        )
        return 1 + distance / 10 + noise

    monkeypatch.setattr(searching.Contest, "losses", losses)
    cache = FitCache(RISING, 3)
    winners = search(WaveletArima, cache, 149, quick_policy(fixed_options={}))
    [best] = {winner.model for winner in winners}
    assert (best.transform, best.wavelet, best.levels) == ("modwt", "d6", 3)
    assert min(origins_tried.values()) == 24
    assert origins_tried[best] >= 60
    assert len(origins_tried) < 20

    search(WaveletArima, cache, 149, quick_policy(fixed_options={}, search="full"))

    def places(models):
        return {(one.transform, one.wavelet, one.levels) for one in models}

    whole = [model.equivalent for model in WaveletArima.grid(Frequency.MONTHLY)]
    assert places(whole) == places(origins_tried)


def winner(family, changes, incumbent=None, known_at=None, **settings):
    """The winner one step ahead, on prices that move by `changes`."""
    timeline = monthly(1000 + np.cumsum(changes, dtype=float))
    incumbents = [] if incumbent is None else [family(size=incumbent)]
    policy = policy_of(horizon=1, **settings)
    known_at = known_at or len(timeline) - 1
    return search(family, FitCache(timeline, 1), known_at, policy, incumbents)[0]


def test_a_challenger_that_wins_by_a_wide_margin_but_may_be_lucky_is_not_promoted():
    # A step of 1 misses 13 times in 30 and a step of 0 misses 17 times: 24% better.
    changes = [1] * 16 + [1, 0] * 13 + [1] * 4
    found = winner(Step, changes, incumbent=0)
    assert found.model == Step(size=0)
    assert found.reason == (
        "kept: none clearly better among 3 configurations, "
        "by MAE on 30 origins from 2001-04-01 to 2003-09-01"
    )


@pytest.mark.parametrize(("rise", "size"), [(59, 2), (66, 0)])
def test_a_challenger_that_surely_wins_must_also_be_three_percent_better(rise, size):
    # A step of 2 gains 2 on each rise and loses 2 on the one standstill: 56 in all.
    # That is 3.3% of 29 rises of 59, and 2.9% of 29 rises of 66.
    changes = [1] * 16 + [rise] * 29 + [0]
    found = winner(Step, changes, incumbent=0)
    assert found.model == Step(size=size)
    assert found.reason.endswith("clearly ahead of step(size=0)") == (size == 2)


def test_in_a_first_search_the_default_counts_as_the_incumbent():
    changes = [1] * 16 + [1, 0] * 13 + [1] * 4
    assert winner(Dial, changes).model.size == 0
    assert winner(Dial, changes, incumbent=1).model.size == 1


def test_a_complex_configuration_must_win_by_more():
    class Costly(Step):
        @property
        def complexity(self):
            return 0.01 * self.size

    changes = [1] * 16 + [59] * 29 + [0]
    assert winner(Step, changes).model.size == 2
    assert winner(Costly, changes).model.size == 0


def test_an_incumbent_from_before_the_adjustment_gives_way_to_the_default():
    class Adjusted(Step):
        is_selected_adjusted = True

    found = winner(Adjusted, [1, -1] * 10, incumbent=2)
    assert found.model == Adjusted(size=0, adjust=True)


@pytest.mark.parametrize(("prices", "size"), [(23, 5), (24, 1)])
def test_a_search_needs_eight_origins_after_the_first_sixteen_prices(prices, size):
    found = winner(Dial, np.resize([1, 1.1, 0.9], prices), incumbent=5)
    assert found.model.size == size
    assert (found.reason == "too little history to search") == (size == 5)


@pytest.mark.parametrize("method", ["staged", "full"])
def test_prices_after_the_searchs_origin_count_in_none_of_its_stages(method):
    # Squared errors would let the one later rise decide for the largest step.
    changes = [1] * 30 + [900] * 5
    found = winner(Dial, changes, known_at=29, metric="rmse", search=method)
    assert found.model.size == 1


def test_a_configuration_that_needs_more_history_than_the_first_origin_is_not_tried():
    class Hungry(Step):
        @property
        def minimum_history(self):
            return 15 + int(self.size)

    assert winner(Hungry, [2, 2.1, 0.8] * 12).model.size == 1


def test_a_daily_search_takes_every_fourth_origin_or_closer_ones_if_it_must():
    cache = FitCache(daily(rising(600)), horizon=20)
    assert search_origins(cache, 599, stride=4).tolist() == list(range(340, 599, 4))
    assert search_origins(cache, 150, stride=4).tolist() == list(range(16, 150, 2))
    assert search_origins(cache, 40, stride=4).tolist() == list(range(15, 40))


@pytest.mark.parametrize("stride", [1, 4, 5])
def test_screening_takes_24_evenly_spread_origins_that_the_next_search_meets_again(
    stride,
):
    origins = stride * np.arange(100, 172)
    picked, next_picked = screening_origins(origins), screening_origins(origins[5:])
    assert len(picked) == 24
    assert picked[-1] <= origins[59]
    assert set(np.diff(picked)) == {2 * stride, 3 * stride}
    assert set(picked[picked >= origins[5]]) <= set(next_picked)
