import numpy as np
import pandas as pd
import pytest

from service.forecasting.numerics.volatility import weighted_volatility


def test_it_is_pandas_exponentially_weighted_mean():
    sizes = np.random.default_rng(0).uniform(size=300)
    expected = pd.Series(sizes).ewm(halflife=6).mean().to_numpy()
    assert weighted_volatility(sizes, 6) == pytest.approx(expected)


def test_with_no_forgetting_it_is_the_mean_of_what_each_change_stands_for():
    sizes, counts = np.array([1.0, 4, 10]), np.array([2.0, 1, 1])
    assert weighted_volatility(sizes, np.inf, counts) == pytest.approx([1, 2, 4])
