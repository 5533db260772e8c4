import numpy as np
import pandas as pd
import pytest

from service.forecasting.numerics.volatility import fading_means, weighted_volatility


def test_it_is_pandas_exponentially_weighted_mean():
    sizes = np.random.default_rng(0).uniform(size=300)
    expected = pd.Series(sizes).ewm(halflife=6).mean().to_numpy()
    assert weighted_volatility(sizes, 6) == pytest.approx(expected)


def test_with_no_forgetting_it_is_the_mean_of_what_each_change_stands_for():
    means = fading_means(np.array([1.0, 4, 10]), np.inf, first_count=2)
    assert means == pytest.approx([1, 2, 4])
