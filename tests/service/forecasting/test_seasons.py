"""Forecasts of series that have a selling season or a rhythm."""

from dataclasses import replace

import numpy as np
import pytest

from service.forecasting.advance import advance
from service.forecasting.models.families.ets import Ets
from service.forecasting.models.families.shrunk_mar import ShrunkMar
from service.forecasting.models.fitting import fit
from service.forecasting.publishing.intervals import naive_widths
from service.forecasting.state import State
from service.series.calendars import Frequency
from tests.series import (
    daily,
    dated,
    days_of_month,
    in_months,
    monthly,
    quick_policy,
    walk,
    without,
)

SUMMER = (6, 7, 8, 9)


def latest_issue(timeline, **changes):
    policy = quick_policy(timeline.frequency, **changes)
    return advance(timeline, [len(timeline) - 1], State(), policy).issues[0]


@pytest.mark.parametrize("harvest_shock", [0, 0.4])
def test_the_range_of_a_new_season_s_first_price_holds(harvest_shock):
    held = []
    for seed in range(50):
        shocks = np.random.default_rng([seed, 1]).normal(size=14) * harvest_shock
        harvests = np.exp(np.repeat(np.cumsum(shocks), 12))
        timeline = in_months(monthly(walk(168, seed, step=0.05) * harvests), *SUMMER)
        for origin in range(23, len(timeline) - 1, 4):
            price, came = timeline.values[origin : origin + 2]
            widths = naive_widths(timeline.history(origin), 1).half_widths[:, 0]
            held.append(abs(np.log(came / price)) <= widths)
    # Two standard errors of 400 trials are 4 and 2 points.
    at_80, at_95 = np.mean(held, axis=0)
    assert (at_80, at_95) == (
        pytest.approx(0.8, abs=0.06),
        pytest.approx(0.95, abs=0.04),
    )


def test_jumps_between_seasons_widen_no_range_within_one():
    calm = in_months(monthly(walk(120, step=0.02)), *SUMMER)
    jumpy = replace(calm, values=calm.values * np.repeat([1, 2] * 5, 4))
    in_june = [naive_widths(one.history(36), 4).half_widths[0] for one in (calm, jumpy)]
    assert in_june[1][:3] == pytest.approx(in_june[0][:3], rel=0.15)
    assert in_june[1][3] > 0.5


@pytest.mark.parametrize(
    ("model", "missing"), [(Ets(), []), (ShrunkMar(), []), (ShrunkMar(), [40, 75])]
)
def test_a_pattern_within_the_season_is_forecast_for_the_right_months(model, missing):
    pattern = np.array([1.3, 1.0, 0.8, 1.1])
    timeline = in_months(monthly(walk(360, step=0.003)), *SUMMER)
    timeline = replace(timeline, values=timeline.values * np.tile(pattern, 30))
    timeline = without(timeline, missing)
    values = fit(model, timeline.history(len(timeline) - 1), 4).values
    assert values.argsort().tolist() == pattern.argsort().tolist()


def test_an_outlook_averages_the_selling_months_alone():
    timeline = in_months(monthly(walk(67)), *SUMMER)  # To 2005-07.
    issue = latest_issue(timeline)
    spans = {one.span.label: one for one in issue.outlook.averages}
    counts = {label: one.n_periods for label, one in spans.items()}
    assert counts == {"2005": 4, "2006": 4, "2005-Q3": 3, "2006-Q2": 1, "2006-Q3": 3}
    forecast = issue.forecasts["published"]
    expected = np.mean([*timeline.values[-2:], *forecast.values[:2]])
    assert spans["2005"].value == pytest.approx(expected)
    assert spans["2006-Q2"].bounds == pytest.approx(forecast.bounds[:, 2])


@pytest.mark.parametrize(
    ("timeline", "years"),
    [
        (in_months(monthly(walk(72)), *SUMMER), {"2006": (4, 0), "2007": (4, 0)}),
        (in_months(daily(walk(780)), *SUMMER), {"2018": (4, 0), "2019": (4, 0)}),
        (in_months(daily(walk(930)), *SUMMER), {"2018": (4, 1), "2019": (4, 0)}),
        (dated(days_of_month(26, 1, 15)), {"2022": (12, 2), "2023": (12, 0)}),
        (
            dated(days_of_month(52, 1)[::2], Frequency.MONTHLY),
            {"2024": (6, 2), "2025": (6, 0)},
        ),
    ],
)
def test_an_outlook_begins_with_the_year_of_the_next_price(timeline, years):
    averages = latest_issue(timeline).outlook.averages
    assert years == {
        one.span.label: (one.n_periods, one.n_known)
        for one in averages
        if one.span.per == "year"
    }


def test_the_jump_to_a_new_season_is_no_drift():
    calm = in_months(monthly(walk(144, step=0.01)), *range(4, 10))
    timeline = replace(calm, values=calm.values * np.repeat([1, 1.5] * 6, 6))
    policy = quick_policy(models=(), year_starts=None, review_after=100)
    flags = advance(timeline, range(40, 72), State(), policy).flags
    assert [flag for flag in flags if flag.model == "published"] == []
