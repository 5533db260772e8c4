import numpy as np
from numpy.testing import assert_allclose

from service.forecasting.models.families.ets import Ets
from service.forecasting.models.fitting import fit
from service.series.calendars import Frequency
from tests.service.forecasting.simulation import history_of, noise

QUARTERS = np.array([1.1, 1.0, 0.85, 1.05])


def test_a_season_is_continued_in_step():
    pattern = np.resize(QUARTERS, 90)
    history = history_of(100 * pattern[:82] + 0.3 * noise(82), Frequency.QUARTERLY)
    assert_allclose(fit(Ets(), history, 8).values, 100 * pattern[82:], rtol=0.01)


def test_a_falling_trend_keeps_positive_prices_positive():
    result = fit(Ets(), history_of(np.linspace(100, 4, 49)), 12)
    assert result.note is None
    assert_allclose(result.values[[0, -1]], [2, 1], rtol=1e-3)
