"""What is stored up to an origin depends on nothing that became known after it."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest

from service.forecasting.advance import advance
from service.forecasting.evaluation.backtest import published_forecasts
from service.forecasting.state import State
from service.series.averages import averaged
from service.series.calculation import calculated, with_forecasts
from service.series.calendars import Frequency
from service.series.curves import Curve
from service.series.formulas.parsing import parse_formula
from service.series.timing import Timing
from tests.series import (
    broken,
    daily,
    dated,
    days_of_month,
    editions,
    in_months,
    linked,
    monthly,
    quick_policy,
    walk,
    with_curve,
    without,
)
from tests.service.forecasting.made_up import policy_of


def leaves(value, path=""):
    """Every plain value inside dataclasses, mappings and sequences, by its path."""
    if is_dataclass(value):
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
    elif isinstance(value, Mapping):
        parts = value
    elif isinstance(value, list | tuple):
        parts = dict(enumerate(value))
    else:
        return {path: value.tolist() if isinstance(value, np.ndarray) else value}
    found = {}
    for key, part in parts.items():
        found |= leaves(part, f"{path}/{key}")
    return found


def stored_up_to(outcome, period):
    def as_it_stood(flag):
        moments = {"reselected": flag.reselected, "resolved": flag.resolved}
        later = [name for name, day in moments.items() if day and day > period]
        return replace(flag, **dict.fromkeys(later))

    stored = {
        # Only the newest origins are explained, and that is no part of the record.
        "issues": [
            replace(one, contributions=None)
            for one in outcome.issues
            if one.origin <= period
        ],
        "selections": [one for one in outcome.selections if one.origin <= period],
        "flags": [as_it_stood(one) for one in outcome.flags if one.period <= period],
    }
    return leaves(stored)


def changed_after(timeline, origin):
    """Later prices are wild, and some are negative."""

    def changed(series):
        if isinstance(series, Curve):
            own = series.outside
            factors = np.random.default_rng(origin).choice([0.7, 1.3], len(own))
            factors[own.made_on <= timeline.known_on[origin]] = 1
            return Curve.of(series.series, replace(own, values=own.values * factors))
        factors = np.random.default_rng(origin).choice([-2, 0.1, 5], len(series))
        is_later = series.known_on > timeline.known_on[origin]
        return replace(series, values=series.values * np.where(is_later, factors, 1))

    inputs = {name: changed(one) for name, one in timeline.inputs.items()}
    return replace(changed(timeline), inputs=inputs)


def cut_after(timeline, origin):
    def cut(one):
        if isinstance(one, Curve):
            own = one.outside
            return Curve.of(one.series, own[own.made_on <= timeline.known_on[origin]])
        known = one.known_on <= timeline.known_on[origin]
        arrays = ("periods", "values", "known_on")
        return replace(one, **{name: getattr(one, name)[known] for name in arrays})

    inputs = {name: cut(one) for name, one in timeline.inputs.items()}
    return replace(without(timeline, slice(origin + 1, None)), inputs=inputs)


def differences(expected, found):
    paths = sorted(expected.keys() | found.keys())
    return [path for path in paths if expected.get(path) != found.get(path)]


def assert_no_look_ahead(timeline, first, policy):
    """Tries each origin with a selection or the end of a flag. Returns the causes."""
    policy = policy.with_inputs_of(timeline)
    # The newest origin is left out, so that all that is stored counts as replayed.
    whole = advance(timeline, range(first, len(timeline) - 1), State(), policy)
    eventful = {selection.origin for selection in whole.selections}
    eventful |= {flag.resolved for flag in whole.flags if flag.resolved}
    for period in sorted(eventful):
        origin = timeline.periods.tolist().index(period.item())
        expected, origins = stored_up_to(whole, period), range(first, origin + 1)

        changed = advance(changed_after(timeline, origin), origins, State(), policy)
        assert differences(expected, stored_up_to(changed, period)) == []

        # Cutting off makes the origin the newest, so what is made there is live.
        cut = advance(cut_after(timeline, origin), origins, State(), policy)
        found = stored_up_to(cut, period)
        kinds = {path: "replay" for path in found if found[path] == "live"}
        assert differences(expected, found | kinds) == []
    return {selection.cause for selection in whole.selections}


def average_of_days(length, seed):
    days = daily(walk(22 * length, seed, step=0.01))
    return averaged(days.as_input("daily"), Frequency.MONTHLY)


@pytest.mark.usefixtures("made_up_families")
@pytest.mark.parametrize("seed", range(3))
class TestNothingLaterChangesWhatIsStored:
    def test_in_a_staged_search_of_a_young_series(self, seed):
        # Only in a short history does screening use origins with prices still to come.
        policy = policy_of("echo", horizon=8, review_after=3)
        causes = assert_no_look_ahead(monthly(walk(38, seed)), 30, policy)
        assert "scheduled review" in causes

    def test_through_drift_and_its_end(self, seed):
        timeline = monthly(broken(30, 3, 9, seed))
        causes = assert_no_look_ahead(timeline, 29, policy_of("echo", "step"))
        assert "drift" in causes

    def test_for_an_average_of_daily_prices(self, seed):
        policy = policy_of("step", review_after=4)
        causes = assert_no_look_ahead(average_of_days(36, seed), 28, policy)
        assert "scheduled review" in causes

    def test_for_a_noisy_link_that_weakens_later(self, seed):
        average = average_of_days(42, seed)
        noise = np.where(np.arange(len(average)) < 30, 0.01, 0.05)
        noisy = 7 * average.values * walk(len(average), seed + 10, noise) / 100
        timeline = replace(average, values=noisy)
        causes = assert_no_look_ahead(timeline, 28, policy_of(review_after=6))
        assert "scheduled review" in causes

    @pytest.mark.parametrize("timing", [Timing(), Timing("start", known_after_days=10)])
    def test_for_prices_of_the_first_day_whether_inferred_or_published_late(
        self, seed, timing
    ):
        average = average_of_days(36, seed)
        days = average.inputs["link"]
        firsts = days.values[np.searchsorted(days.periods, average.periods)]
        timeline = replace(average, values=firsts, timing=timing)
        assert timeline.known_on[28] == timeline.periods[28] + timing.known_after_days
        causes = assert_no_look_ahead(timeline, 28, policy_of(review_after=4))
        assert "scheduled review" in causes

    def test_across_short_and_long_gaps(self, seed):
        days = daily(walk(1100, seed, step=0.01), start="2000-01-03")
        whole = linked(monthly(walk(48, seed)), days)
        timeline = without(whole, [20, 29, 30, *range(35, 43)])
        causes = assert_no_look_ahead(timeline, 27, policy_of("step", review_after=3))
        assert {"scheduled review", "history restarted after a gap"} <= causes

    def test_for_daily_prices_with_days_missing(self, seed):
        timeline = without(daily(broken(44, 3, 4, seed)), [20, 21, 42])
        policy = policy_of("echo", horizon=4, stride=4)
        assert "drift" in assert_no_look_ahead(timeline, 38, policy)


@pytest.mark.usefixtures("made_up_families")
@pytest.mark.parametrize(
    ("timeline", "first"),
    [
        # The season is not known at first, and later it lasts all year.
        (
            without(
                monthly(walk(52)),
                [*range(7), *range(9, 17), *range(21, 29), *range(33, 41)],
            ),
            1,
        ),
        (in_months(monthly(walk(90)), 11, 12, 1, 2), 22),
        (
            dated(
                [*days_of_month(2, 1, 15), *days_of_month(5, 5, 20, start="2020-03")]
            ),
            2,
        ),
    ],
)
def test_later_dates_change_no_season_and_no_rhythm(timeline, first):
    causes = assert_no_look_ahead(timeline, first, policy_of("step", review_after=4))
    assert "scheduled review" in causes


def test_nothing_later_changes_what_the_real_families_store():
    policy = quick_policy(review_after=2)
    causes = assert_no_look_ahead(average_of_days(34, seed=0), 29, policy)
    assert "scheduled review" in causes


@pytest.mark.usefixtures("made_up_families")
@pytest.mark.parametrize("is_linked", [True, False])
def test_later_curves_change_nothing_that_is_stored(is_linked):
    average = average_of_days(34, seed=0)
    days = average.inputs["link"]
    slopes = walk(len(days), seed=1, step=0.001)[:, None] / 100
    curves = editions(days.periods, days.values[:, None] * slopes ** [1, 2, 3], ahead=1)
    timeline = with_curve(average if is_linked else replace(average, inputs={}), curves)
    policy = policy_of(review_after=3)
    assert "scheduled review" in assert_no_look_ahead(timeline, 28, policy)
    [issue] = advance(timeline, [28], State(), policy.with_inputs_of(timeline)).issues
    assert issue.forecasts["curve"].notes == (None, None)


@pytest.mark.usefixtures("made_up_families")
@pytest.mark.parametrize(("own_delay", "drivers_delay"), [(0, 0), (40, 3)])
def test_later_prices_of_drivers_change_nothing_that_is_stored(
    own_delay, drivers_delay
):
    average = average_of_days(70, seed=0)
    days = average.inputs["link"]
    peer = monthly(np.roll(average.values, -1), start="2015-01").as_input("peer")
    drivers = {
        name: replace(one, known_on=one.known_on + np.timedelta64(drivers_delay, "D"))
        for name, one in {"days": days, "peer": peer}.items()
    }
    timing = Timing("average", own_delay)
    own = replace(
        average, values=average.values * walk(len(average), 1, 0.01), timing=timing
    )
    # The drivers go in as plain inputs, so that they are changed and cut as those are.
    timeline = replace(own, inputs=drivers)

    def stored(timeline):
        driven = replace(timeline, inputs={}).driven_by(timeline.inputs)
        policy = policy_of(review_after=2).with_inputs_of(driven)
        outcome = advance(driven, range(61, 64), State(), policy)
        assert outcome.issues[-1].forecasts["driven"].notes == (None, None)
        found = stored_up_to(outcome, own.periods[63]).items()
        return {path: "replay" if value == "live" else value for path, value in found}

    expected = stored(timeline)
    assert differences(expected, stored(changed_after(timeline, 63))) == []
    assert differences(expected, stored(cut_after(timeline, 63))) == []


def stored_for_formula(members, first, last):
    """Up to the period `last`. The members are forecast from all of their origins."""
    formula = parse_formula("max(tin + 2 * lag(zinc, 1), 250) / rate")
    inputs = {name: one.as_input(name) for name, one in members.items()}
    policy = policy_of("step", review_after=3)
    forecasts = {
        name: published_forecasts(one, range(first - 1, len(one)), policy)
        for name, one in members.items()
        if one.frequency is Frequency.MONTHLY
    }
    timeline = with_forecasts(calculated(formula, inputs, Frequency.MONTHLY), forecasts)
    origins = range(first, timeline.first_origin_from(last) + 1)
    outcome = advance(timeline, origins, State(), policy.with_inputs_of(timeline))
    assert outcome.issues[-1].outlook is not None
    return stored_up_to(outcome, last)


@pytest.mark.usefixtures("made_up_families")
@pytest.mark.parametrize("seed", range(2))
def test_nothing_later_changes_what_a_formula_stores(seed):
    members = {
        "tin": replace(monthly(walk(38, seed)), timing=Timing(known_after_days=10)),
        "zinc": monthly(walk(38, seed + 10)),
        "rate": daily(walk(830, seed + 20, step=0.005) / 100, start="2000-01-03"),
    }
    last = members["tin"].periods[34]

    def changed_from(day):
        changed = {}
        for name, one in members.items():
            factors = np.random.default_rng(seed).choice([0.1, 5], len(one))
            values = one.values * np.where(
                one.known_on >= np.datetime64(day), factors, 1
            )
            changed[name] = replace(one, values=values)
        return stored_for_formula(changed, 30, last)

    # The formula's price for November 2002 is known with tin's, on 10 December.
    expected = stored_for_formula(members, 30, last)
    assert differences(expected, changed_from("2002-12-11")) == []
    assert differences(expected, changed_from("2002-12-10")) != []
