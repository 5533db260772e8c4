import numpy as np
import pytest

from service.forecasting.models.fit_cache import FitCache
from service.forecasting.publishing.decomposition import decompose
from tests.series import monthly, walk
from tests.service.forecasting.made_up import MONTHS, choice_of

PRICES = monthly(walk(50))
SPECS = ("wavelet_arima(levels=1,window=20)", "wavelet_arima(levels=3,window=20)")
CHOICES = {
    "naive": choice_of("naive", "naive"),
    "wavelet_arima": choice_of(*SPECS),
    "published": choice_of("published", "published"),
}


def test_the_components_of_the_one_step_configuration_add_up_to_the_prices():
    found = decompose(FitCache(PRICES, 2), 39, CHOICES)
    assert (found.origin, found.scale, len(found.components)) == (MONTHS[39], "log", 2)
    assert found.periods.tolist() == MONTHS[20:42].tolist()
    total = sum(found.components.values())
    assert np.exp(total[:-2]) == pytest.approx(PRICES.values[20:40])


def test_there_are_none_where_naive_stood_in():
    assert decompose(FitCache(PRICES, 2), 3, CHOICES) is None
