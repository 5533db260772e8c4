"""What every registered model must do, in every configuration of its default grids."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from service.forecasting.models.families.naive import Naive
from service.forecasting.models.fitting import fit
from service.forecasting.models.registry import FAMILIES
from service.forecasting.models.spec import parse_spec
from service.forecasting.numerics.errors import CannotFitError
from service.series.calendars import Calendar, Frequency
from service.series.inputs import LINK, Input
from service.series.timeline import Timeline
from tests.series import editions, with_curve
from tests.service.forecasting.simulation import (
    history_of,
    prices,
    sticky_prices,
    timeline_of,
)

HORIZON = 12
PRICES = prices(260)


def configurations(family):
    """Every configuration of a small grid, or an even sample of a large one."""
    models = list(
        dict.fromkeys(
            model for frequency in Frequency for model in family.grid(frequency)
        )
    )
    return models if len(models) <= 12 else models[:: len(models) // 7]


MODELS = [model for family in FAMILIES.values() for model in configurations(family)]
MODELS += [
    one for family in FAMILIES.values() for one in family.full_search_extras()[-1:]
]
every_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: model.spec)


def linked(values):
    """A monthly series with the daily prices, curve and driver that some models need.

    Each month has two daily prices, just below and just above its own.
    """
    timeline = timeline_of(values)
    days = (timeline.periods[:, None] + np.array([4, 24])).ravel()
    daily = Input(
        "daily",
        days,
        np.outer(values, [0.999, 1.001]).ravel(),
        days,
        Calendar(Frequency.DAILY),
    )
    curves = editions(days[1::2], np.tile([100, 100.2, 100.5], (len(values), 1)))
    timeline = with_curve(replace(timeline, inputs={LINK: daily}), curves)
    return timeline.driven_by({"daily": daily})


def with_jump(values):
    return np.concatenate([values, np.full(12, values[-1]), [1.1 * values[-1]]])


def fitted(model, values, horizon=HORIZON):
    return fit(model, linked(values).history(len(values) - 1), horizon)


def own_forecast(model, values, horizon=HORIZON):
    """Naive would pass most of these tests, so it must not be standing in."""
    result = fitted(model, values, horizon)
    assert (result.used, result.note) == (model, None)
    assert result.values.shape == (horizon,)
    return result.values


@every_model
def test_prices_after_the_origin_change_no_forecast(model):
    altered = np.concatenate([PRICES[:200], -3 * PRICES[200:]])
    for values in (PRICES, altered):
        result = fit(model, linked(values).history(199), HORIZON)
        assert_array_equal(result.values, own_forecast(model, PRICES[:200]))


@every_model
def test_the_first_steps_do_not_depend_on_the_horizon(model):
    longest = own_forecast(model, PRICES, 40)
    for horizon in (1, 5):
        assert_allclose(
            own_forecast(model, PRICES, horizon), longest[:horizon], rtol=1e-9
        )


@pytest.mark.parametrize("order", [1, -1])
def test_work_shared_at_an_origin_changes_no_forecast(order):
    history = linked(PRICES).history(len(PRICES) - 1)
    for model in MODELS[::order]:
        fit(model, history, 3)
        assert_array_equal(
            fit(model, history, HORIZON).values, own_forecast(model, PRICES), model.spec
        )


@every_model
def test_the_spec_reads_back_as_the_same_configuration(model):
    assert parse_spec(model.spec) == model


@every_model
@pytest.mark.parametrize(
    "shift", [0, -PRICES.mean()], ids=["positive", "crossing zero"]
)
def test_the_forecast_scales_with_the_prices(model, shift):
    expected = own_forecast(model, PRICES + shift)
    for factor in (1e-6, 1e6):
        assert_allclose(
            own_forecast(model, (PRICES + shift) * factor) / factor, expected, rtol=1e-5
        )


@every_model
def test_twenty_equal_prices_give_that_price(model):
    assert_array_equal(fitted(model, np.full(20, 7.3)).values, 7.3)


@every_model
def test_a_jump_of_a_price_that_otherwise_stands_still_gets_naive_with_the_reason(
    model,
):
    values = with_jump(np.full(150, 100.0))
    result = fitted(model, values)
    assert_array_equal(result.values, values[-1])
    assert model.name == "naive" or "hardly moved" in result.note


@every_model
def test_a_jump_after_months_of_no_change_sends_no_forecast_far(model):
    """Smoothers revert and wavelet components oscillate, but only by a few jumps."""
    values = with_jump(sticky_prices(230))
    assert np.abs(own_forecast(model, values) - values[-1]).max() < 3 * (
        values[-1] - values[-2]
    )


@pytest.mark.parametrize("name", ["arima", "ets", "shrunk_mar"])
def test_the_models_that_are_relied_on_stay_close_to_naive_after_such_a_jump(name):
    values = with_jump(sticky_prices(230))
    assert_allclose(own_forecast(parse_spec(name), values), values[-1], rtol=0.02)


@every_model
@pytest.mark.parametrize(
    "values",
    [
        PRICES[:1],
        PRICES[:5],
        np.arange(1.0, 201),
        np.arange(-100.0, 100),
        1.01 ** np.arange(200),
        [4.0, 5] * 100,
    ],
    ids=[
        "one point",
        "five points",
        "line",
        "line through zero",
        "steady growth",
        "zigzag",
    ],
)
def test_a_degenerate_history_gives_a_finite_forecast_or_naive_with_the_reason(
    model, values
):
    result = fitted(model, values)
    assert np.isfinite(result.values).all()
    if result.used != model:
        assert_array_equal(result.values, values[-1])
        assert result.note.startswith(f"naive stands in for {model.spec}: ")


@every_model
def test_the_stated_minimum_history_is_enough(model):
    result = fit(model, history_of(prices(model.minimum_history, seed=3)), 1)
    assert np.isfinite(result.values).all()
    assert "prices and has" not in (result.note or "")


@every_model
@pytest.mark.parametrize("odd_price", [0.0, -37.0])
def test_a_zero_or_negative_price_is_modelled_as_it_is(model, odd_price):
    values = PRICES.copy()
    values[-3] = odd_price
    assert np.isfinite(own_forecast(model, values)).all()


@every_model
def test_missing_months_keep_the_dates_aligned(model):
    whole = linked(PRICES)
    kept = np.delete(np.arange(len(whole)), [200, 201, 250])
    history = replace(whole, periods=whole.periods[kept], values=PRICES[kept]).history(
        len(kept) - 1
    )
    result = fit(model, history, HORIZON)
    assert_array_equal(history.periods, whole.periods)
    assert result.used == model
    assert np.isfinite(result.values).all()


@every_model
def test_read_only_prices_are_accepted(model):
    values = PRICES - PRICES.mean()
    values.flags.writeable = False
    assert np.isfinite(own_forecast(model, values)).all()


@pytest.mark.parametrize("frequency", Frequency)
@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_every_family_has_a_default_for_every_frequency(family, frequency):
    grid = family.grid(frequency)
    result = fit(grid[0], history_of(PRICES, frequency), HORIZON)
    assert len(set(grid)) == len(grid)
    is_slow_only = family.name == "pooled_mar" and frequency.per_year > 12
    assert (result.note is not None) == (bool(family.needs) or is_slow_only)
    assert_allclose(result.values[0], PRICES[-1], rtol=0.15)


def test_month_end_and_month_start_dates_give_the_same_forecast_periods():
    monthly = Frequency.MONTHLY
    for dates in (["2023-12-31", "2024-01-31"], ["2023-12-01", "2024-01-01"]):
        timeline = Timeline(
            monthly.period_of(np.array(dates, "datetime64[D]")),
            PRICES[:2],
            Calendar(monthly),
        )
        assert timeline.history(1).future(2).astype(str).tolist() == [
            "2024-02-01",
            "2024-03-01",
        ]


def test_no_forecast_of_a_weekday_series_is_dated_on_a_weekend():
    assert np.is_busday(history_of(PRICES, Frequency.DAILY).future(20)).all()


@pytest.mark.parametrize(
    ("outcome", "reason"),
    [
        (CannotFitError("no luck"), "no luck"),
        (np.linalg.LinAlgError("singular"), "singular"),
        (np.nan, "its forecast diverged"),
        (1e9, "its forecast diverged"),
    ],
)
def test_when_a_model_fails_the_fit_names_naive_and_the_reason(
    monkeypatch, outcome, reason
):
    def forecast(self, history, horizon):
        if isinstance(outcome, Exception):
            raise outcome
        return np.full(horizon, outcome)

    monkeypatch.setattr(FAMILIES["mar"], "forecast", forecast)
    model = parse_spec("mar")
    result = fitted(model, PRICES)
    assert (result.used, result.note) == (
        Naive(),
        f"naive stands in for {model.spec}: {reason}",
    )
    assert_array_equal(result.values, PRICES[-1])


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_every_family_and_option_is_described(family):
    assert family.summary.endswith(".")
    assert [one.title for one in FAMILIES.values()].count(family.title) == 1
    assert [
        name for name, field in family.model_fields.items() if not field.description
    ] == []


def test_importing_the_registry_loads_no_slow_library():
    code = "import sys, service.forecasting.models.registry; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert not {"numba", "statsmodels", "scipy.stats", "pmdarima", "pandas"} & set(
        loaded.split()
    )
