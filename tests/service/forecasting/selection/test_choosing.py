from dataclasses import replace

import numpy as np
import pytest

from service.forecasting.models.fit_cache import FitCache
from service.forecasting.selection.choosing import select
from service.forecasting.selection.triggers import Cause
from service.forecasting.state import DriftBaseline, State
from tests.series import flat_months, linked, monthly, walk
from tests.service.forecasting.made_up import (
    MONTHS,
    Step,
    flag_at,
    issued_at,
    policy_of,
    rising,
    selection_at,
)

pytestmark = pytest.mark.usefixtures("made_up_families")

# Noise keeps the differences between losses from being constant, and so untestable.
PRICES = monthly(rising(42, by=2) + np.tile([0, 0.5, -0.4], 14))
POLICY = policy_of("step", "dial")
POOR = {"step": "step(size=0)", "dial": "dial(size=0)"}
BASELINE = DriftBaseline(MONTHS[7], usual_error=0.07)

# A rehearsal on 42 prices holds out two fifths of the 26 after the first 16.
REHEARSED, CARRIED, EXTENDED = [10, 9], [10, 10], [11, 10]


def state_under(policy=POLICY, flags=(), **changes):
    """Since the selection at month 40, naive has missed by 1.1 and the rest by 14."""
    forecasts = {name: [PRICES.values[41] + 14, 0] for name in policy.fingerprints}
    issued = issued_at(40, **forecasts | {"naive": [PRICES.values[40]] * 2})
    return State(selection_at(40, policy, POOR, **changes), tuple(flags), issued)


def selected(cause, state, policy=POLICY, prices=PRICES):
    cache = FitCache(prices, policy.horizon)
    return select(cache, 41, state, policy, cause=cause, kind="live", baseline=BASELINE)


def counts(selection):
    return {name: one.evidence.n.tolist() for name, one in selection.choices.items()}


def test_a_review_searches_every_family_and_adds_the_errors_really_made():
    selection = selected(Cause.OLD, state_under())
    for name in ("step", "dial"):
        assert set(selection.choices[name].configurations) == {f"{name}(size=2)"}
    for name in ("step", "dial", "published"):
        evidence = selection.choices[name].evidence
        assert evidence.mae == pytest.approx([(30 + 14) / 11, 3])
        assert evidence.naive_mae == pytest.approx([(40 + 1.1) / 11, 4])
    assert (selection.origin, selection.reviewed) == (MONTHS[41], MONTHS[41])
    assert (selection.cause, selection.kind) == ("scheduled review", "live")
    assert (selection.observations, selection.drifted) == (42, None)
    assert selection.baseline == BASELINE


def test_drift_searches_only_the_watched_families_and_is_no_review():
    selection = selected(Cause.DRIFT, state_under(flags=[flag_at(41)]))
    assert set(selection.choices["dial"].configurations) == {"dial(size=2)"}
    assert set(selection.choices["step"].configurations) == {"step(size=0)"}
    assert counts(selection)["step"] == CARRIED
    assert (selection.reviewed, selection.observations) == (MONTHS[40], 41)
    assert selection.drifted == MONTHS[41]


def test_after_drift_the_new_errors_of_every_family_count_for_the_weights():
    choices = selected(Cause.DRIFT, state_under(flags=[flag_at(41)])).choices
    own, naive = (30 + 14) / 41.1, (30 + 1.1) / 41.1
    expected = 0.3 * (own / naive) ** (-8 * 11 / 17)
    relative_weight = choices["step"].weights[0] / choices["naive"].weights[0]
    assert relative_weight == pytest.approx(expected)


def test_a_review_remembers_when_the_last_drift_was():
    state = state_under(drifted=MONTHS[38])
    assert selected(Cause.OLD, state).drifted == MONTHS[38]


@pytest.mark.parametrize("cause", [Cause.NEW, Cause.GAP, Cause.GROWN])
def test_a_new_restarted_or_doubled_history_carries_nothing_over(cause):
    selection = selected(cause, state_under(drifted=MONTHS[38]))
    assert list(counts(selection).values()) == [REHEARSED] * 4
    assert selection.drifted is None


def test_adding_a_model_keeps_the_others_evidence_and_rehearses_only_the_new_one(
    monkeypatch,
):
    fitted, forecast = set(), Step.forecast

    def noting(model, history, horizon):
        fitted.add(model.name)
        return forecast(model, history, horizon)

    monkeypatch.setattr(Step, "forecast", noting)
    before = policy_of("step(size=0)")
    after = policy_of("step(size=0)", "dial")
    selection = selected(Cause.SETTINGS, state_under(before), after)
    assert counts(selection) == {
        "naive": EXTENDED,
        "step": EXTENDED,
        "published": EXTENDED,
        "dial": REHEARSED,
    }
    assert fitted == {"dial"}


def test_a_model_that_is_dropped_leaves_its_weight_to_the_others():
    selection = selected(Cause.SETTINGS, state_under(), policy_of("step"))
    assert counts(selection) == dict.fromkeys(["naive", "step", "published"], EXTENDED)
    total = sum(choice.weights for choice in selection.choices.values())
    assert total == pytest.approx([1, 1])


def test_pointing_the_link_at_another_series_starts_last_daily_and_published_afresh():
    before = policy_of("step", inputs={"link": "brent"})
    after = replace(before, inputs={"link": "wti"})
    prices = linked(PRICES, flat_months(walk(42)), name="wti")
    assert counts(selected(Cause.SETTINGS, state_under(before), after, prices)) == {
        "naive": EXTENDED,
        "step": EXTENDED,
        "last_daily": REHEARSED,
        "published": REHEARSED,
    }
