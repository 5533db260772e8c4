"""Drivers, from their prices to the published forecast and its parts."""

from dataclasses import replace

import numpy as np
import pytest

from service.forecasting.advance import advance
from service.forecasting.models.fitting import fit
from service.forecasting.models.spec import parse_spec
from service.forecasting.numerics.drivers.lasso import lasso
from service.forecasting.policy import default_policy
from service.forecasting.state import State
from service.series.averages import averaged
from service.series.calendars import Frequency
from service.series.timing import Timing
from tests.series import daily, monthly, walk

DAYS = 2600
OIL = daily(walk(DAYS, seed=1))
NOISE = {f"noise {seed}": daily(walk(DAYS, seed=seed)) for seed in range(2, 8)}
AVERAGES = averaged(OIL.as_input("oil"), Frequency.MONTHLY)
BASELINE = parse_spec("last_drivers()")


def following(values):
    return replace(AVERAGES, values=values, inputs={}, timing=Timing())


def driven(timeline, **drivers):
    inputs = {name: one and one.as_input(name) for name, one in drivers.items()}
    return timeline.driven_by(inputs)


def until(timeline, day):
    return timeline.as_of(np.searchsorted(timeline.periods, day, side="right") - 1)


def newest(timeline, model=BASELINE, horizon=4):
    return fit(model, timeline.history(len(timeline) - 1), horizon)


def issues(timeline):
    policy = replace(default_policy(Frequency.MONTHLY), horizon=3, models=())
    policy = replace(policy, year_starts=None).with_inputs_of(timeline)
    return advance(timeline, [len(timeline) - 1], State(), policy).issues


FUEL = following(3 * AVERAGES.values**0.5)
MONTH_END = FUEL.known_on[-1]


def test_the_lasso_takes_its_penalty_off_each_coefficient_in_standard_errors():
    predictors = np.array([[1.0, -1, 1, -1], [1, 1, -1, -1]])
    targets = 0.6 * predictors[0] + 0.1 * predictors[1] + np.array([1.0, -1, -1, 1])
    found = lasso(predictors, targets, np.array([0.5, 0.5]))
    noise = np.sqrt(np.mean((targets - found @ predictors) ** 2))
    assert found == pytest.approx([0.6 - 0.5 * noise / 2, 0], abs=0.01)


def test_the_driver_that_matters_is_found_and_its_latest_price_moves_the_forecast():
    news = until(OIL, MONTH_END).values[-1] / AVERAGES.values[-1]
    result = newest(driven(FUEL, oil=OIL, **NOISE))
    moved = np.log(result.values / FUEL.values[-1])
    assert moved == pytest.approx(np.full(4, 0.5 * np.log(news)), rel=0.1)
    assert result.caveat is None


def test_a_price_that_follows_two_months_later_is_foreseen_for_two_months():
    oil = monthly(walk(122, seed=3))
    contract = monthly(oil.values[:120], start="2000-03")
    result = newest(driven(contract, oil=oil))
    coming = np.log(oil.values[[120, 121, 121, 121]] / oil.values[119])
    assert np.log(result.values / oil.values[119]) == pytest.approx(coming, rel=0.15)


def test_a_driver_counts_only_from_the_day_it_is_published():
    def latest(own_delay, drivers_delay):
        fuel = replace(FUEL, timing=Timing(known_after_days=own_delay))
        oil = replace(OIL, timing=Timing(known_after_days=drivers_delay))
        return driven(fuel, oil=oil).history(50).drivers.latest[0, -1]

    for own, theirs in ((0, 0), (10, 0), (0, 4), (40, 5)):
        day = FUEL.known_on[50] + np.timedelta64(own - theirs, "D")
        assert latest(own, theirs) == until(OIL, day).values[-1]


@pytest.mark.parametrize(
    ("reason", "driver"),
    [
        ("no prices", None),
        ("late", until(NOISE["noise 2"], MONTH_END - np.timedelta64(9, "D"))),
        ("not positive", daily(walk(DAYS) - 1e6)),
        ("not moving", daily(np.full(DAYS, 7.0))),
        (
            "too short or gappy",
            replace(OIL, periods=OIL.periods[-200:], values=OIL.values[-200:]),
        ),
    ],
)
def test_an_unusable_driver_is_left_out_and_named(reason, driver):
    result = newest(driven(FUEL, oil=OIL, odd=driver))
    assert result.values == pytest.approx(newest(driven(FUEL, oil=OIL)).values)
    assert result.caveat.text == f"drivers left out: odd ({reason})"
    assert not result.caveat.lacks_news
    alone = newest(driven(FUEL, odd=driver))
    assert (alone.used.name, alone.is_fault) == ("naive", False)


def test_ranges_lose_their_gain_when_the_main_driver_is_late():
    def width(oil):
        published = issues(driven(FUEL, oil=oil, **NOISE))[0].forecasts["published"]
        return np.log(published.bounds[1, 0] / published.bounds[0, 0]), published.caveat

    on_time, caveat = width(OIL)
    assert caveat is None
    late, caveat = width(until(OIL, MONTH_END - np.timedelta64(15, "D")))
    assert caveat == "drivers left out: oil (late)"
    assert late > 1.1 * on_time


def test_daily_prices_in_mid_month_bring_an_update_whose_parts_add_up():
    fuel = FUEL.as_of(len(FUEL) - 2)
    end = fuel.known_on[-1]
    oil = until(OIL, end + np.timedelta64(15, "D"))
    jumped = replace(oil, values=np.where(oil.periods > end, 1.1, 1) * oil.values)
    issue, update = issues(driven(fuel, oil=oil))
    same, higher = issues(driven(fuel, oil=jumped))
    assert (same.digest, update.kind) == (issue.digest, "update")
    assert update.data_through == oil.periods[-1]
    before, after, raised = (
        one.forecasts["published"] for one in (issue, update, higher)
    )
    assert raised.values / after.values == pytest.approx(
        np.full(3, 1.1**0.5), rel=0.005
    )
    assert np.ptp(after.bounds[:, 0]) < 0.6 * np.ptp(before.bounds[:, 0])
    for one in (issue, update):
        move = one.forecasts["published"].values - fuel.values[-1]
        assert sum(one.contributions.values()) == pytest.approx(move)
    assert update.contributions["newer prices"] == pytest.approx(
        after.values - before.values
    )
    news = until(OIL, end).values[-1] / AVERAGES.values[-2]
    assert issue.contributions["driver: oil"][0] == pytest.approx(
        fuel.values[-1] * (news**0.5 - 1), rel=0.15
    )
