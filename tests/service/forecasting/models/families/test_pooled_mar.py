import numpy as np
import pytest

from service.forecasting.models.families.pooled_mar import PooledMar
from service.forecasting.models.fit_cache import FitCache
from service.forecasting.models.fitting import fit
from service.forecasting.numerics.pooled.constants import learnt_coefficients
from service.forecasting.numerics.pooled.predictors import PREDICTORS, predictors_of
from service.forecasting.policy import default_policy
from service.forecasting.selection.search import search
from service.series.calendars import Calendar, Frequency
from service.series.timeline import Timeline
from tests.series import monthly, walk

ONLY_CONSTANTS = PooledMar(ridge=1e6)


def forecast(model, prices, ending="2020-12"):
    periods = np.datetime64(ending) - np.arange(len(prices))[::-1]
    calendar = Calendar(Frequency.MONTHLY)
    timeline = Timeline(periods.astype("datetime64[D]"), prices, calendar)
    return fit(model, timeline.history(len(prices) - 1), 12).values


def test_a_young_series_gets_the_momentum_that_averages_have():
    flat = 100 * np.exp(np.tile([0.02, 0.02, -0.02, -0.02], 6))
    prices = np.append(flat, flat[-1] * 1.05)
    assert 0.005 < forecast(ONLY_CONSTANTS, prices)[0] / prices[-1] - 1 < 0.025


def test_the_constants_are_not_used_in_the_years_that_they_were_learnt_from():
    prices = walk(100)
    assert forecast(ONLY_CONSTANTS, prices, "1994-12") == pytest.approx(
        prices[-1], rel=1e-4
    )
    assert forecast(ONLY_CONSTANTS, prices, "1995-01") != pytest.approx(
        prices[-1], rel=1e-3
    )


def test_a_strong_season_is_followed():
    season = 0.3 * np.sin(2 * np.pi * np.arange(252) / 12)
    prices = walk(252, step=0.01) * np.exp(season)
    found = np.log(forecast(PooledMar(), prices[:240]) / prices[239])
    coming = season[240:] - season[239]
    assert np.abs(found - coming).mean() < 0.4 * np.abs(coming).mean()


def test_a_predictor_uses_nothing_after_its_own_time():
    values, seasons = np.log(walk(90)), np.arange(93) % 12
    whole = predictors_of(values, seasons, 12).values
    early = predictors_of(values[:60], seasons[:63], 12).values
    np.testing.assert_allclose(whole[..., :59], early, atol=1e-9)


@pytest.mark.parametrize("per_year", [4, 12])
def test_there_is_a_constant_for_each_predictor_and_step_of_two_years(per_year):
    assert learnt_coefficients(per_year).shape == (2 * per_year, len(PREDICTORS))


def chosen_for(prices):
    policy = default_policy(Frequency.MONTHLY)
    cache = FitCache(monthly(prices), policy.horizon)
    return {one.model for one in search(PooledMar, cache, len(prices) - 1, policy)}


@pytest.mark.parametrize("seed", range(4))
def test_a_random_walk_keeps_the_default_at_every_step(seed):
    assert chosen_for(walk(200, seed=seed)) == {PooledMar(adjust=True)}


def test_a_series_unlike_commodities_gets_one_other_configuration_for_all_steps():
    cycle = 0.3 * np.sin(2 * np.pi * np.arange(200) / 19)
    [chosen] = chosen_for(walk(200, step=0.005) * np.exp(cycle))
    assert chosen.ridge < PooledMar().ridge
