"""Prices that break a plain model, through the whole service with its defaults."""

from dataclasses import replace

import numpy as np
import pytest

from service.forecasting.advance import advance
from service.forecasting.evaluation.findings import findings
from service.forecasting.policy import default_policy
from service.forecasting.state import LOWER_80, LOWER_95, UPPER_80, UPPER_95, State
from service.series.calendars import Calendar, Frequency
from service.series.timeline import Timeline
from tests.series import monthly, walk


def last_issue(timeline):
    policy = default_policy(timeline.frequency)
    return advance(timeline, [len(timeline) - 1], State(), policy).issues[0]


def published(timeline):
    return last_issue(timeline).forecasts["published"]


def noise(length, size, seed=0):
    return np.random.default_rng(seed).normal(0, size, length)


def every_day(values):
    days = np.datetime64("2024-01-01") + np.arange(len(values))  # From a Monday.
    return Timeline(days, values, Calendar(Frequency.DAILY))


def test_nothing_is_said_of_an_ordinary_series():
    assert [findings(monthly(walk(200, seed=seed))) for seed in range(20)] == [[]] * 20


@pytest.mark.parametrize(("age", "factor"), [(7, 100), (1, 0.1), (30, -1)])
def test_a_typo_in_the_history_changes_forecast_and_range_by_under_2_percent(
    age, factor
):
    prices = walk(96, step=0.03)
    wrong = prices.copy()
    wrong[-1 - age] *= factor
    clean, found = published(monthly(prices)), published(monthly(wrong))
    assert found.values == pytest.approx(clean.values, rel=0.02)
    assert found.bounds == pytest.approx(clean.bounds, rel=0.02)
    [sentence] = findings(monthly(wrong))
    assert str(monthly(wrong).periods[-1 - age])[:7] in sentence


@pytest.mark.parametrize(("cycle", "when"), [(12, "each January"), (6, "and July")])
def test_a_contract_price_is_forecast_to_step_on_its_dates(cycle, when):
    timeline = monthly(50 * 1.05 ** (np.arange(94) // cycle))  # It ends in October.
    forecast, last = published(timeline), timeline.values[-1]
    assert forecast.values[:3] == pytest.approx([last, last, 1.05 * last], rel=1e-3)
    assert forecast.bounds[LOWER_80, 2] < 1.05 * last < forecast.bounds[UPPER_80, 2]
    assert when in findings(timeline)[0]


def test_the_outlook_follows_the_steps_beyond_the_horizon():
    timeline = monthly(50 * 1.05 ** (np.arange(86) // 12))  # It ends in February.
    averages = last_issue(timeline).outlook.averages
    years = [one.value for one in averages if one.n_periods == 12]
    assert years[1] == pytest.approx(1.05 * timeline.values[-1], rel=1e-3)
    assert all(one.bounds[0] <= one.value <= one.bounds[1] for one in averages)


def test_a_price_that_steps_at_any_time_keeps_a_range_that_holds_a_step():
    prices = 100 * 1.06 ** np.searchsorted([9, 16, 31, 38, 52, 59, 75], np.arange(96))
    forecast = published(monthly(prices))
    assert forecast.bounds[UPPER_80, -1] > 1.06 * prices[-1]
    assert "stands still" in findings(monthly(prices))[0]


def test_the_range_of_a_margin_keeps_its_size_near_zero():
    changes = noise(80, 2.0) - 1.0
    prices = np.cumsum(changes) - np.cumsum(changes).min() + 0.5
    timeline = monthly(prices[: prices.argmin() + 1])
    lower, upper = published(timeline).bounds[[LOWER_95, UPPER_95], 0]
    assert lower < -2
    assert upper - lower == pytest.approx(2 * 1.96 * 2.0, rel=0.4)
    assert "by amounts" in " ".join(findings(timeline))


def test_the_range_of_a_commodity_after_a_crash_stays_above_zero():
    booms = np.interp(np.arange(121), [0, 30, 45, 100, 120], [60, 125, 50, 120, 36])
    random = np.random.default_rng(2)
    timeline = monthly(booms + random.normal(0, 3, 242)[121:])
    assert published(timeline).bounds[LOWER_95].min() > 0
    assert "by amounts" not in " ".join(findings(timeline))


@pytest.mark.parametrize("rate", [0.28, 0.04])
def test_high_inflation_is_carried_on(rate):
    timeline = monthly(np.exp(np.cumsum(np.log1p(rate) + noise(72, rate / 10))))
    growth = np.log(published(timeline).values[-1] / timeline.values[-1])
    assert growth == pytest.approx(12 * np.log1p(rate), rel=0.1)
    assert "steady trend" in findings(timeline)[0]


def test_a_weekly_pattern_is_followed():
    week = np.array([1, 1.05, 1, 1, 1, 0.85, 0.7])
    timeline = every_day(150 * np.tile(week, 26) * np.exp(noise(182, 0.05)))
    values = published(timeline).values[:7]
    assert values / values.mean() == pytest.approx(week / week.mean(), abs=0.05)
    assert "Sundays are 3" in findings(timeline)[0]


def test_a_price_whose_moves_pass_is_forecast_near_its_level():
    prices = 100 * np.exp(noise(300, 0.1))
    prices[-1] = 125
    assert published(every_day(prices)).values.mean() == pytest.approx(100, abs=5)
    assert "soon pass" in findings(every_day(prices))[0]


def test_ranges_that_keep_failing_widen():
    # Both have changes of the same size, but one has run away for a year.
    prices = walk(200, step=0.04)
    changes = np.tile([0.06, -0.06], 6), np.full(12, 0.06)
    calm, runaway = (
        published(monthly(np.append(prices, prices[-1] * np.exp(np.cumsum(one)))))
        for one in changes
    )
    widths = [np.log(one.bounds[UPPER_80] / one.values) for one in (calm, runaway)]
    assert (widths[1] > 1.25 * widths[0]).all()


def test_a_pinned_spec_sees_the_prices_as_they_are():
    timeline = monthly(50 * 1.05 ** (np.arange(94) // 12))
    policy = replace(default_policy(Frequency.MONTHLY), publish="ets(window=240)")
    [issue] = advance(timeline, [93], State(), policy).issues
    assert set(issue.forecasts["published"].values) == {timeline.values[-1]}
