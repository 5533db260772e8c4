from dataclasses import asdict, replace
from statistics import fmean

import numpy as np
import pytest

from jobs.score import score
from tests.series import PINNED, daily, monthly, walk
from tests.service.store.scores.by_hand import grouped, mean, scored_by_hand, total

# After a calm start, these moves put prices on every side of every bound.
MOVES = [0.07, -0.08, -0.2, 0.01, 0.3, -0.02, 0.1, -0.17, 0.05, 0.2, -0.3, 0.02]
PRICES = monthly(np.append(walk(18), walk(18)[-1] * np.exp(np.cumsum(MOVES))))
SETTINGS = PINNED | {"horizon": 3, "accuracy_window": 4}


def assert_view(service, view, order, expected):
    rows = service.query(f"SELECT * FROM {view} WHERE series = 'tin' ORDER BY {order}")
    assert len(rows) == len(expected) > 0
    for row, columns in zip(rows, expected, strict=True):
        assert {name: getattr(row, name) for name in columns} == pytest.approx(columns)


def totals_of(errors):
    first = errors[0] if errors[0].horizon == 1 else None
    return {
        "model": errors[0].model,
        "origin": errors[0].origin,
        "kind": errors[0].kind,
        "n": len(errors),
        "furthest_horizon": errors[-1].horizon,
        "total_error": total(errors, "error"),
        "total_naive_error": total(errors, "naive_error"),
        "first_error": first and abs(first.error),
        "first_naive_error": first and abs(first.naive_error),
        "n_inside_80": total(errors, "inside_80"),
        "n_inside_95": total(errors, "inside_95"),
    }


def accuracy_of(errors):
    shares = [abs(one.error / one.actual) for one in errors if one.actual]
    return {
        "period": errors[-1].period,
        "origin": errors[-1].origin,
        "kind": errors[-1].kind,
        "n": len(errors),
        "n_live": sum(one.kind == "live" for one in errors),
        "mae": mean(errors, "error"),
        "rmse": fmean(one.error**2 for one in errors) ** 0.5,
        "mape": 100 * fmean(shares) if len(shares) == len(errors) else None,
        "bias": fmean(one.error for one in errors),
        "naive_mae": mean(errors, "naive_error"),
        "relative_mae": total(errors, "error") / total(errors, "naive_error"),
        "coverage_80": mean(errors, "inside_80"),
        "coverage_95": mean(errors, "inside_95"),
    }


def assert_scored_as_by_hand(service, window=4, factor=1):
    errors = scored_by_hand(service, "tin", factor)
    expected = [asdict(one) for one in errors]
    assert_view(service, "forecast_errors", "model, horizon, period, origin", expected)

    by_origin = grouped(errors, "model", "origin")
    expected = [totals_of(by_origin[key]) for key in sorted(by_origin)]
    assert_view(service, "origin_errors", "model, origin", expected)

    expected = [
        accuracy_of([one for one in run if one.period <= period][-window:])
        for run in grouped(errors, "model", "horizon").values()
        for period in sorted({one.period for one in run})
    ]
    assert_view(service, "rolling_accuracy", "model, horizon, period", expected)
    return errors


def revised(row, value):
    return replace(PRICES, values=np.where(np.arange(30) == row, value, PRICES.values))


def test_the_scores_match_hand_arithmetic_as_prices_come_late_or_are_revised(service):
    service.configure(SETTINGS)
    service.load("zinc", monthly(walk(20, seed=1)))
    service.load("tin", PRICES, np.delete(np.arange(27), 22))
    service.replay(PRICES.periods[17])
    errors = assert_scored_as_by_hand(service)
    places = {(one.error > 0, one.inside_80, one.inside_95) for one in errors}
    assert len(places) == 6

    # A late price, and a new one.
    service.load("tin", PRICES, slice(28))
    service.run()
    assert_scored_as_by_hand(service)

    # A revision makes a second issue at the newest origin. The first one is scored.
    service.load("tin", revised(27, 1.2 * PRICES.values[27]), slice(28))
    service.run()
    assert service.query("SELECT 1 FROM forecasts WHERE issue = 2")
    service.load("tin", revised(20, 0), accept=True)
    service.do(score)
    assert_scored_as_by_hand(service)

    # Earlier origins are replayed, with no new price.
    service.replay(PRICES.periods[13])
    assert_scored_as_by_hand(service)

    service.configure(SETTINGS | {"accuracy_window": 2})
    service.do(score)
    assert_scored_as_by_hand(service, window=2)


def test_after_a_change_of_unit_old_forecasts_are_scored_in_the_new_one(service):
    service.configure(SETTINGS)
    service.load("tin", PRICES, slice(26))
    service.replay(PRICES.periods[22])
    service.load("tin", replace(PRICES, values=1000 * PRICES.values), accept=True)
    service.do(score)
    assert_scored_as_by_hand(service, factor=1000)


def test_two_origins_that_aim_at_one_day_are_both_scored(service):
    # The 27th price is on a Saturday, so it and Friday both aim at Monday.
    days = daily(walk(31), start="2015-01-02")
    periods = np.insert(days.periods[:-1], 26, days.periods[25] + 1)
    service.configure(SETTINGS)
    service.load("tin", replace(days, periods=periods))
    service.replay(periods[24])
    errors = assert_scored_as_by_hand(service)
    assert max(map(len, grouped(errors, "model", "horizon", "period").values())) == 2


def test_a_window_reaches_back_over_the_months_in_which_a_step_was_not_forecast(
    service,
):
    settings = {"models": [], "accuracy_window": 2}
    for horizon, counts in ((2, (3, 7)), (1, (8, 27)), (2, (28, 29, 30))):
        service.configure(settings | {"horizon": horizon})
        for count in counts:
            service.load("tin", PRICES, slice(count))
            service.run()
    assert_scored_as_by_hand(service, window=2)
    assert service.column(
        "SELECT n FROM rolling_accuracy WHERE (model, horizon, period) = ('naive', 2, %s)",
        PRICES.periods[-1].item(),
    ) == [2]
