import numpy as np
import pytest

from service.forecasting.evaluation.backtest import (
    backtest,
    backtest_together,
    needs_whole_service,
)
from service.forecasting.evaluation.metrics import scores
from service.series.averages import averaged
from service.series.calendars import Frequency
from tests.series import daily, flat_months, linked, monthly, walk
from tests.service.forecasting.made_up import MONTHS, policy_of, rising

pytestmark = pytest.mark.usefixtures("made_up_families")


def test_each_forecast_stands_beside_naives_and_the_price_that_came():
    result = backtest(monthly([10, 12, 15, 11]), "step(size=1)", 1, policy_of())
    assert result.origins.tolist() == MONTHS[1:4].tolist()
    assert result.periods[0].tolist() == MONTHS[2:4].tolist()
    np.testing.assert_allclose(result.forecasts, [[13, 14], [16, 17], [12, 13]])
    assert result.naive.tolist() == [[12, 12], [15, 15], [11, 11]]
    np.testing.assert_array_equal(
        result.actuals, [[15, 11], [11, np.nan], [np.nan, np.nan]]
    )
    lower_80, upper_80, _, _ = result.bounds
    np.testing.assert_allclose(np.sqrt(lower_80 * upper_80), result.forecasts)
    assert (result.stand_ins, result.last_note) == (0, None)


def test_the_origins_at_which_naive_stood_in_are_counted_with_the_last_reason():
    result = backtest(monthly([10, 10, 10, 11]), "step(size=1)", 0, policy_of())
    assert result.stand_ins == 3
    assert result.last_note.endswith("the price has not changed")


def test_a_name_is_selected_a_spec_is_pinned_and_a_stranger_runs_alone():
    specs = ["published", "dial", "dial(size=5)", "slow(size=2)"]
    results = backtest_together(monthly(rising(40)), specs, 39, policy_of("dial"))
    published, *others = (result.forecasts[0, 0] for result in results)
    assert others == pytest.approx([140, 144, 141])
    assert 139.5 < published < 140


def test_an_update_is_no_part_of_a_backtest():
    timeline = linked(monthly(rising(20)), flat_months(rising(21)))
    result = backtest(timeline, "published", 18, policy_of().with_inputs_of(timeline))
    assert result.origins.tolist() == MONTHS[18:20].tolist()


def test_published_gains_what_the_last_daily_price_offers():
    days = daily(walk(2700, step=0.015)).as_input("daily")
    timeline = averaged(days, Frequency.MONTHLY)
    policy = policy_of("step").with_inputs_of(timeline)
    results = backtest_together(timeline, ["published", "last_daily"], 50, policy)
    published, baseline = (scores(result)[0].relative_mae for result in results)
    assert published < 0.85
    assert published == pytest.approx(baseline, rel=0.02)


def test_only_published_and_a_watched_family_need_the_whole_service():
    specs = ["published", "dial", "dial(size=1)", "step"]
    assert [spec for spec in specs if needs_whole_service(spec)] == specs[:2]


def test_a_period_in_which_the_price_stood_still_counts_in_the_ratio_to_naive():
    result = backtest(monthly([10, 12, 12, 16]), "step(size=1)", 1, policy_of())
    assert scores(result)[0].relative_mae == pytest.approx((1 + 3) / (0 + 4))
