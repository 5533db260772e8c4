"""The framework treats a family that it has never seen as the family declares."""

from dataclasses import replace

import pytest

from service.forecasting.advance import advance
from service.forecasting.state import State
from tests.series import monthly
from tests.service.forecasting.made_up import policy_of, rising

pytestmark = pytest.mark.usefixtures("made_up_families")


def led(length):
    leader = monthly(rising(length + 5) + 0.5).as_input("ore")
    return replace(monthly(rising(length)), inputs={"leader": leader})


def test_a_family_runs_only_with_the_input_it_needs_and_sees_it_up_to_the_origin():
    [alone] = advance(monthly(rising(20)), [15], State(), policy_of()).issues
    assert alone.forecasts.keys() == {"naive", "published"}

    policy = policy_of(inputs={"leader": "ore"})
    [issue] = advance(led(20), [15], State(), policy).issues
    assert issue.forecasts["follower"].values == pytest.approx([115.5, 115.5])


def test_its_fingerprint_follows_the_input_it_needs_and_no_other():
    def fingerprint(**inputs):
        return policy_of(inputs=inputs).fingerprints["follower"]

    assert fingerprint(leader="ore") == fingerprint(leader="ore", link="brent")
    assert fingerprint(leader="ore") != fingerprint(leader="scrap")


def test_its_prior_weight_is_its_share_before_there_is_evidence():
    policy = policy_of("step", inputs={"leader": "ore"})
    [selection] = advance(led(14), [13], State(), policy).selections
    # Naive's prior is 1, and that of a family that declares none is 0.3.
    assert selection.choices["follower"].weights == pytest.approx([1 / 2.3, 2 / 3.3])
    assert selection.choices["step"].weights == pytest.approx([0.3 / 2.3, 0.3 / 3.3])


def test_only_a_watched_family_is_flagged_and_in_its_own_words():
    policy = policy_of("step(size=30)", "dial(size=30)")
    outcome = advance(monthly(rising(44)), range(39, 44), State(), policy)
    messages = {flag.model: flag.message for flag in outcome.flags}
    assert messages.keys() == {"dial"}
    assert messages["dial"].startswith("The dial missed by")


def test_a_staged_search_reaches_only_what_lies_near_its_starting_points():
    def chosen(search):
        policy = policy_of("dial", search=search)
        outcome = advance(monthly(rising(40, by=14)), [39], State(), policy)
        return set(outcome.selections[0].choices["dial"].configurations)

    assert chosen("full") == {"dial(size=14)"}
    assert chosen("staged") == {"dial(size=12)"}  # A neighbour of 10.
