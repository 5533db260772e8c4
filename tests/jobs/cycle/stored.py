"""What the tests of the cycle share."""

import numpy as np

from service.forecasting.evaluation.backtest import backtest_together
from tests.series import monthly, walk

PRICES = monthly(walk(90))


def stored_forecasts(service, name, model):
    rows = service.query(
        "SELECT forecast, lower_80, upper_80, lower_95, upper_95 FROM forecasts "
        "WHERE series = %s AND model = %s AND issue = 1 ORDER BY origin, horizon",
        name,
        model,
    )
    return np.array(rows)


def assert_equals_backtest(service, name, timeline, first, models):
    policy = service.runtime.config.policy(name, timeline.frequency)
    for model in models:
        [expected] = backtest_together(timeline, [model], first, policy)
        figures = np.stack([expected.forecasts, *expected.bounds], axis=-1).reshape(
            -1, 5
        )
        np.testing.assert_array_equal(stored_forecasts(service, name, model), figures)
