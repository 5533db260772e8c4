from typing import ClassVar

import numpy as np
import pytest

from service.forecasting.models.families.wavelet_arima import WaveletArima
from service.forecasting.models.fit_cache import FitCache
from service.forecasting.models.protocol import Model
from service.forecasting.numerics.wavelets import grid
from service.forecasting.selection import search as searching
from service.forecasting.selection.search import search, search_origins
from service.series.calendars import Frequency
from tests.series import daily, monthly, quick_policy, walk


class Trend(Model):
    name = "trend"
    summary = "Adds a fixed step."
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
    trials, last = FitCache(timeline, horizon), len(timeline) - 1
    origins = search_origins(trials, last, stride)
    assert len(origins) <= 60 + horizon
    assert (~np.isnan(trials.actuals(origins, last))).sum(axis=0).min() >= 60


def test_the_staged_search_screens_on_24_origins_and_finds_the_best_of_a_smooth_field(
    monkeypatch,
):
    best, origins_tried = WaveletArima(wavelet="d10", levels=4), {}

    def losses(contest, model):
        origins_tried[model] = max(origins_tried.get(model, 0), len(contest.origins))
        length = grid.family_and_length(model.wavelet)[1]
        distance = (
            abs(length - 10) / 2 + abs(model.levels - 4) + (model.transform == "dwt")
        )
        return np.full(contest.actuals.shape, 1 + distance / 10)

    monkeypatch.setattr(searching.Contest, "losses", losses)
    winners = search(
        WaveletArima, FitCache(RISING, 3), 149, quick_policy(fixed_options={}), None
    )
    assert {winner.model for winner in winners} == {best}
    assert min(origins_tried.values()) == 24
    assert origins_tried[best] >= 60
    assert len(origins_tried) < 120

    search(
        WaveletArima,
        FitCache(RISING, 3),
        149,
        quick_policy(fixed_options={}, search="full"),
        None,
    )
    assert {
        model.equivalent for model in WaveletArima.grid(Frequency.MONTHLY)
    } == origins_tried.keys()
