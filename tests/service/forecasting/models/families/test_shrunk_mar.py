from dataclasses import replace

import numpy as np
import pytest

from service.forecasting.models.families.shrunk_mar import ShrunkMar
from service.forecasting.models.fitting import fit
from service.series.calendars import Frequency
from tests.service.forecasting.simulation import (
    autoregression,
    history_of,
    noise,
    sticky_prices,
    timeline_of,
)

ORIGINS = np.arange(360, 760, 2)
DAILY = ShrunkMar.grid(Frequency.DAILY)[0]


def relative_mae(model, changes, horizon=1):
    values = 100 * np.exp(0.02 * np.cumsum(changes))
    timeline, actuals = timeline_of(values), values[ORIGINS + horizon]
    forecasts = [
        fit(model, timeline.history(origin), horizon).values[-1] for origin in ORIGINS
    ]
    return np.abs(actuals - forecasts).sum() / np.abs(actuals - values[ORIGINS]).sum()


def test_it_gets_most_of_the_gain_that_momentum_offers():
    best_possible = np.sqrt(1 - 0.6**2)
    assert (
        relative_mae(ShrunkMar(), autoregression(800, {1: 0.6})) < best_possible + 0.05
    )


@pytest.mark.parametrize("horizon", [1, 12])
def test_it_loses_little_on_a_random_walk(horizon):
    assert (
        np.mean(
            [relative_mae(ShrunkMar(), noise(800, seed), horizon) for seed in range(3)]
        )
        < 1.03
    )


def test_it_learns_a_season_that_the_wavelet_coefficients_miss():
    changes = noise(800) + np.resize([0, 2, -2, 0, 0, 3, 0, -1, 1, -3, 2, -2], 800)
    assert relative_mae(ShrunkMar(), changes) < 0.6
    assert relative_mae(ShrunkMar(seasonal=False), changes) > 0.7


def test_an_entry_error_among_sticky_daily_prices_does_not_move_later_forecasts():
    values = sticky_prices(900)
    values[-4] *= 10
    assert fit(DAILY, history_of(values, Frequency.DAILY), 20).values == pytest.approx(
        values[-1], rel=0.005
    )


def test_a_negative_day_leaves_the_next_forecast_near_the_price():
    values = np.append(60 + 0.5 * np.cumsum(noise(1000)), [-37, 10])
    assert fit(DAILY, history_of(values, Frequency.DAILY), 20).values == pytest.approx(
        10, abs=0.5
    )


def test_the_straight_lines_that_fill_gaps_are_not_learnt_as_momentum():
    """With two or three months between prices, no one-step change has been seen."""
    whole = timeline_of(100 + np.cumsum(noise(301)))
    kept = np.cumsum([0, *[2, 3] * 60])
    sparse = replace(whole, periods=whole.periods[kept], values=whole.values[kept])
    assert fit(ShrunkMar(), sparse.history(120), 1).values == pytest.approx(
        whole.values[-1], rel=1e-12
    )
