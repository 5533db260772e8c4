from dataclasses import replace

import numpy as np
import pytest

from service.errors import RefusedError
from service.forecasting.publishing.outlook.formula import formula_forecast
from service.series.calculation import calculated
from service.series.calendars import Frequency
from service.series.formulas.parsing import parse_formula
from service.series.inputs import SuppliedForecast
from tests.series import monthly, walk

Z = np.array([-1.533206, 1.533206, -2.776445, 2.776445])[:, None]  # Student's t, 4 df.
LENGTH = 200


def member(values, centre=100.0, size=0.01):
    """With a forecast from each origin whose errors are `size` × √h of the centre."""
    timeline, centres = monthly(values), np.full(3, centre)
    bounds = centres * np.exp(Z * size * np.sqrt([1, 2, 3]))
    forecasts = [
        SuppliedForecast(period, price, centres, bounds)
        for period, price in zip(timeline.periods, timeline.values, strict=True)
    ]
    return replace(timeline.as_input("x"), forecasts=tuple(forecasts))


def forecast_of(text, latest=False, **members):
    timeline = calculated(parse_formula(text), members, Frequency.MONTHLY)
    history = timeline.history(len(timeline) - 1)
    return formula_forecast(replace(history, inputs=members) if latest else history, 3)


A = member(walk(LENGTH, seed=1))


def test_a_multiple_of_one_series_has_just_that_multiple_of_its_ranges():
    forecast = forecast_of("7 - 2 * a", a=A)
    np.testing.assert_allclose(forecast.values, -193)
    np.testing.assert_allclose(
        forecast.bounds, 7 - 2 * A.forecasts[-1].bounds[[1, 0, 3, 2]]
    )


@pytest.mark.parametrize("correlation", [-0.6, 0.0, 0.9])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_range_of_a_sum_or_a_spread_follows_the_members_correlation(
    correlation, sign
):
    first, other = np.log(walk(LENGTH, seed=1)), np.log(walk(LENGTH, seed=2))
    second = correlation * first + np.sqrt(1 - correlation**2) * other
    changes = [one[-180:] - one[-184:-4] for one in (first, second)]
    measured = changes[0] @ changes[1] / np.prod(np.linalg.norm(changes, axis=1))
    forecast = forecast_of(f"a + {sign} * b", a=A, b=member(np.exp(second)))
    # Two Student's t with 4 degrees of freedom, from five correlated pairs of Gaussians.
    gaussians = np.random.default_rng(0).multivariate_normal(
        [0, 0], [[1, measured], [measured, 1]], size=(5, 50_000)
    )
    a, b = (gaussians[0] / np.sqrt(np.mean(gaussians[1:] ** 2, axis=0))).T
    width = np.ptp(forecast.bounds[:2, 0]) / 2
    # The prior correlation widens a close pair's spread by a few percent.
    assert width == pytest.approx(np.quantile(a + sign * b, 0.9), rel=0.12)


def test_a_lagged_price_that_is_known_has_no_range():
    forecast = forecast_of("lag(a, 2) + 0 * a", a=A)
    np.testing.assert_allclose(forecast.values, [*A.values[-2:], 100])
    assert np.ptp(forecast.bounds, axis=0).tolist()[:2] == [0, 0]
    np.testing.assert_allclose(forecast.bounds[:, 2], A.forecasts[-1].bounds[:, 0])


def test_a_formula_of_lags_alone_knows_no_more_than_its_members_did():
    timeline = calculated(parse_formula("lag(a, 1)"), {"a": A}, Frequency.MONTHLY)
    history = timeline.history(50)
    assert history.values[-1] == history.inputs["a"].values[-1] == A.values[50]
    np.testing.assert_allclose(formula_forecast(history, 3).values, 100)


def test_a_member_that_is_further_ahead_counts_only_in_the_update():
    ahead = member(walk(LENGTH + 2, seed=2), centre=50.0)
    assert forecast_of("a + b", a=A, b=ahead).values.tolist() == [150] * 3
    update = forecast_of("a + b", latest=True, a=A, b=ahead)
    np.testing.assert_allclose(update.values, 100 + np.append(ahead.values[-2:], 50))


def test_a_cap_bounds_the_range():
    forecast = forecast_of("min(a, 101)", a=A)
    assert forecast.bounds.max() == 101
    np.testing.assert_allclose(forecast.bounds[0], A.forecasts[-1].bounds[0])


def test_a_division_by_zero_is_refused_with_its_period():
    with pytest.raises(RefusedError, match="no price for 2000-02: it divides by zero"):
        forecast_of("1 / a", a=member([1, 0, 2]))
    with pytest.raises(
        RefusedError, match="no forecast for 2016-09: it divides by zero"
    ):
        forecast_of("1 / (a - 100)", a=A)
