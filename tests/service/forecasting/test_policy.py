from dataclasses import replace

import pytest

from service.forecasting.policy import default_policy
from service.series.calendars import Frequency
from tests.series import daily, linked, monthly
from tests.service.forecasting.made_up import policy_of

POLICY = policy_of("mar", "ets(window=50)", inputs={"link": "brent"})
ALWAYS_ON = {"naive", "arima", "wavelet_arima"}
SEARCHED = {"mar", "wavelet_arima"}


def reshaped(before=POLICY, **changes):
    """The models that have another fingerprint after these changes."""
    old, new = before.fingerprints, replace(before, **changes).fingerprints
    return {name for name in old.keys() & new.keys() if old[name] != new[name]}


@pytest.mark.parametrize(
    ("changes", "models"),
    [
        ({"review_after": 5, "cool_down": 1, "reselect": "manual"}, set()),
        ({"models": ("mar", "ets(window=50)", "arfima")}, set()),
        ({"models": ("mar",)}, set()),
        ({"models": ("mar", "ets( window = 50, seasonal=true )")}, set()),
        ({"models": ("mar", "ets(window=60)")}, {"ets"}),
        ({"models": ("mar()", "ets(window=50)")}, {"mar"}),
        ({"metric": "rmse"}, SEARCHED),
        ({"search": "full"}, SEARCHED),
        ({"fixed_options": {"wavelet_arima": (("levels", 2),)}}, {"wavelet_arima"}),
        ({"inputs": {"link": "wti"}}, {"last_daily", "published"}),
        ({"inputs": {}}, {"published"}),
        ({"publish": "mar"}, {"published"}),
        ({"publish": "mar(levels=3)"}, {"published"}),
        ({"horizon": 3}, ALWAYS_ON | {"mar", "ets", "last_daily", "published"}),
    ],
)
def test_a_setting_changes_the_fingerprints_of_just_the_models_it_shapes(
    changes, models
):
    assert reshaped(**changes) == models


def test_published_is_reshaped_with_the_family_that_it_follows():
    following = replace(POLICY, publish="ets")
    assert reshaped(following, models=("mar", "ets(window=60)")) == {"ets", "published"}


def test_a_family_that_is_always_on_runs_only_where_its_inputs_are():
    assert policy_of().members.keys() == ALWAYS_ON
    with_link = policy_of(inputs={"link": "brent"})
    assert with_link.members.keys() == ALWAYS_ON | {"last_daily"}


def test_a_spec_in_the_models_pins_a_family_that_is_always_on():
    assert policy_of("arima(window=40)").members["arima"] == "arima(window=40)"


def test_a_published_family_is_a_member_but_a_published_configuration_is_not():
    assert policy_of(publish="mar").members["mar"] == "mar"
    assert "mar" not in policy_of(publish="mar(levels=3)").members


def test_models_run_alone_keep_their_settings_and_have_only_naive_beside_them():
    solo = replace(POLICY, publish="mar").solo("ets", "arima(window=40)")
    assert solo.members == {
        "naive": "naive",
        "ets": "ets(window=50)",
        "arima": "arima(window=40)",
    }
    assert solo.fingerprints.keys() == solo.members.keys()
    assert solo.fingerprints["ets"] == POLICY.fingerprints["ets"]


def test_a_policy_takes_the_names_of_its_inputs_from_a_timeline():
    timeline = linked(monthly([1, 2]), daily([1, 2]), name="wti")
    assert POLICY.with_inputs_of(timeline).inputs == {"link": "wti"}


@pytest.mark.parametrize(
    ("frequency", "horizon", "review_after", "cool_down", "stride", "has_ets"),
    [
        ("daily", 20, 250, 20, 4, False),
        ("weekly", 13, 104, 13, 1, False),
        ("monthly", 12, 24, 6, 1, True),
        ("quarterly", 8, 12, 4, 1, True),
    ],
)
def test_each_frequency_has_its_documented_defaults(
    frequency, horizon, review_after, cool_down, stride, has_ets
):
    policy = default_policy(Frequency(frequency))
    assert (policy.horizon, policy.review_after) == (horizon, review_after)
    assert (policy.cool_down, policy.stride) == (cool_down, stride)
    assert ("ets" in policy.models) == has_ets
