from dataclasses import asdict

import numpy as np
import pytest

from service.forecasting.evaluation.backtest import Backtest
from service.forecasting.evaluation.metrics import scores, winkler
from tests.series import months


def test_scores_are_hand_arithmetic_and_skip_missing_prices():
    forecasts = np.array([[9.0], [23], [5]])
    result = Backtest(
        origins=months(3),
        periods=months(3)[:, None],
        forecasts=forecasts,
        bounds=np.array([forecasts - 2, forecasts + 2, forecasts - 3, forecasts + 3]),
        naive=np.array([[8.0], [26], [5]]),
        actuals=np.array([[10], [20], [np.nan]]),
        stand_ins=0,
        last_note=None,
    )
    [row] = scores(result)
    assert asdict(row) == pytest.approx(
        {
            "horizon": 1,
            "n": 2,
            "mae": 2.0,
            "rmse": 5**0.5,
            "mape": 12.5,
            "bias": -1.0,
            "relative_mae": 0.5,
            "p_value": None,
            "coverage_80": 0.5,
            "coverage_95": 1.0,
        }
    )


def test_winklers_score_adds_a_penalty_for_each_miss():
    assert winkler(
        np.array([5.0, 13.0]), np.zeros(2), np.full(2, 10.0), 0.8
    ) == pytest.approx((10 + 40) / 2)
