import numpy as np
import pytest

from service.forecasting.numerics.quantiles import BOUND_LEVELS
from service.forecasting.publishing.outlook.averages import make_outlook
from service.forecasting.state import Forecast, Issue
from tests.series import daily, monthly, walk, without

PRICES = monthly(walk(128))  # To 2010-08.
Z = np.array([-1.533206, 1.533206, -2.776445, 2.776445])[:, None]  # Student's t, 4 df.


def outlook_of(timeline, values, sizes, origin=None):
    """For a forecast with t-distributed log errors of these sizes."""
    history, values = timeline.history(len(timeline) - 1), np.asarray(values, float)
    steps = len(values)
    forecast = Forecast(
        values, values * np.exp(Z * sizes), ("x",) * steps, (None,) * steps
    )
    last = history.periods[-1] if origin is None else origin
    issue = Issue(
        last,
        history.values[-1],
        "live",
        last,
        history.future(steps),
        {"x": forecast},
        "",
    )
    outlook = make_outlook(history, issue, "x", year_starts=1)
    return {one.span.label: one for one in outlook.averages}, outlook, forecast


RISING = 100.0 + np.arange(12)
SIZES = 0.001 * np.arange(1, 13) ** 0.61


def test_known_periods_count_at_their_prices_and_the_centre_is_flat_past_the_horizon():
    spans, _, _ = outlook_of(PRICES, RISING, SIZES)
    this, following = spans["2010"], spans["2011"]
    assert this.value == pytest.approx((PRICES.values[120:].sum() + 406) / 12)
    assert this.naive == pytest.approx(
        (PRICES.values[120:].sum() + 4 * PRICES.values[-1]) / 12
    )
    assert (this.n_periods, this.n_known, this.n_beyond_horizon) == (12, 8, 0)
    assert following.value == pytest.approx((sum(range(104, 112)) + 4 * 111) / 12)
    assert (following.n_known, following.n_beyond_horizon) == (0, 4)


def test_the_ranges_go_on_widening_past_the_horizon():
    spans, _, _ = outlook_of(PRICES, [100.0], [0.03])
    quarters = [spans[f"2011-Q{quarter}"] for quarter in (1, 2, 3, 4)]
    assert {one.value for one in quarters} == {100}
    assert (np.diff([np.ptp(one.bounds[:2]) for one in quarters]) > 0).all()


def test_the_quantiles_agree_with_the_published_bounds():
    spans, outlook, forecast = outlook_of(PRICES, RISING, 30 * SIZES)
    np.testing.assert_allclose(
        outlook.period_quantiles[:, BOUND_LEVELS].T, forecast.bounds
    )
    one_month_left = (PRICES.values[-2:].sum() + forecast.bounds[:, 0]) / 3
    np.testing.assert_allclose(spans["2010-Q3"].bounds, one_month_left)


def test_the_range_of_an_average_is_that_of_the_mean_of_correlated_errors():
    spans, _, _ = outlook_of(monthly(walk(120)), np.full(12, 100.0), SIZES)
    i, j = np.meshgrid(np.arange(1, 13), np.arange(1, 13))
    covariances = (i**1.22 + j**1.22 - np.abs(i - j) ** 1.22) / 2
    expected = 100 * 0.001 * np.sqrt(covariances.mean()) * Z[:, 0]
    np.testing.assert_allclose(spans["2010"].bounds - 100, expected, rtol=0.04)


def test_a_missing_month_is_not_known_and_months_before_the_first_are_left_out():
    young = without(monthly([0, 0, 0, 10, 0, 14, 20]), [0, 1, 2, 4])
    this = outlook_of(young, [20.0], [0.1])[0]["2000"]
    assert (this.n_periods, this.n_known) == (9, 3)
    assert this.value == pytest.approx((10 + 12 + 14 + 6 * 20) / 9)


def test_a_provisional_price_is_not_known_and_has_a_range():
    spans, _, _ = outlook_of(PRICES, RISING, SIZES, origin=np.datetime64("2010-09-01"))
    assert spans["2010-Q3"].n_known == 2
    assert np.ptp(spans["2010-Q3"].bounds) > 0
    assert spans["2010-Q4"].value == pytest.approx(101)


def test_a_daily_series_counts_its_days_so_far_and_then_its_last_price():
    days = daily(walk(490, step=0.01), "2015-01-01")  # To Wednesday 2016-11-16.
    quarter = outlook_of(days, [1.0], [0.01])[0]["2016-Q4"]
    months = days.periods.astype("datetime64[M]")
    october, november = (
        days.values[months == np.datetime64(m)] for m in ("2016-10", "2016-11")
    )
    last = days.values[-1]
    assert (quarter.n_periods, quarter.n_known) == (3, 1)
    assert quarter.value == pytest.approx(
        (october.mean() + (november.sum() + 10 * last) / 22 + last) / 3
    )


def test_one_odd_day_of_a_noisy_daily_price_does_not_set_next_years_outlook():
    values = np.random.default_rng(0).normal(100, 15, 490)
    values[-1] = 40
    assert outlook_of(daily(values), [1.0], [0.01])[0]["2017"].value == pytest.approx(
        100, rel=0.08
    )


@pytest.mark.parametrize("values", [[5.0], [5.0] * 400, np.linspace(3, -2, 400)])
@pytest.mark.parametrize("make", [monthly, daily])
def test_awkward_prices_get_finite_ranges_around_the_forecast(make, values):
    spans, _, _ = outlook_of(make(values), [abs(values[-1])], [0.1])
    for one in spans.values():
        assert (np.diff(one.quantiles) >= 0).all()
        assert (
            one.bounds[2]
            <= one.bounds[0]
            <= one.value
            <= one.bounds[1]
            <= one.bounds[3]
        )
