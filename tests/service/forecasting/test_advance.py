import numpy as np
import pytest

from service.forecasting.advance import advance, issues_needed
from service.forecasting.state import DriftBaseline, State
from tests.series import (
    broken,
    daily,
    flat_months,
    linked,
    monthly,
    quick_policy,
    walk,
    without,
)
from tests.service.forecasting.made_up import (
    LONG_AGO,
    MONTHS,
    flag_at,
    policy_of,
    rising,
    selection_at,
)


def run(timeline, first, end=None, **changes):
    origins = range(first, end or len(timeline))
    return advance(
        timeline, origins, State(), quick_policy(timeline.frequency, **changes)
    )


def figures(outcome):
    return np.array(
        [
            [[one.values, *one.bounds] for one in issue.forecasts.values()]
            for issue in outcome.issues
        ]
    )


@pytest.mark.usefixtures("made_up_families")
class TestStages:
    JUMPING = monthly([*rising(40), 280])

    def test_only_what_is_made_at_the_newest_origin_is_live(self):
        outcome = advance(self.JUMPING, [39, 40], State(), policy_of())
        assert [one.kind for one in outcome.issues] == ["replay", "live"]
        assert [one.kind for one in outcome.selections] == ["replay", "live"]
        assert [one.kind for one in outcome.flags] == ["live"]

    @pytest.mark.parametrize(
        ("stages", "counts"),
        [
            (["monitor"], (0, 0, 0)),
            (["select"], (2, 0, 0)),
            (["forecast"], (0, 2, 0)),
            (["monitor", "forecast"], (0, 2, 1)),
        ],
    )
    def test_only_the_stages_asked_for_run(self, stages, counts):
        state = State(selection_at(38, policy_of()))
        made = advance(self.JUMPING, [39, 40], state, policy_of(), stages, force=True)
        assert (len(made.selections), len(made.issues), len(made.flags)) == counts

    def test_nothing_is_forecast_before_the_first_selection(self):
        stages = ["monitor", "forecast"]
        assert advance(self.JUMPING, [40], State(), policy_of(), stages).issues == []

    def test_models_that_run_alone_are_neither_published_nor_watched(self):
        outcome = advance(self.JUMPING, [39, 40], State(), policy_of().solo("dial"))
        assert outcome.issues[-1].forecasts.keys() == {"naive", "dial"}
        assert outcome.flags == []

    def test_a_selection_answers_the_waiting_flags_and_only_they_are_reported(self):
        answered = flag_at(30, "bias", reselected=MONTHS[30])
        state = State(selection_at(30, policy_of()), (answered, flag_at(39)))
        outcome = advance(self.JUMPING, [40], state, policy_of(), ["select"])
        assert outcome.flags == [flag_at(39, reselected=MONTHS[40])]

    @pytest.mark.parametrize(("gap", "since"), [(6, MONTHS[9]), (7, LONG_AGO)])
    def test_the_drift_baseline_outlasts_a_selection_but_not_a_long_gap(
        self, gap, since
    ):
        timeline = without(monthly(rising(40)), range(20, 20 + gap))
        last = selection_at(19, policy_of(), baseline=DriftBaseline(MONTHS[9], 0.1))
        outcome = advance(timeline, [30], State(last), policy_of(), force=True)
        assert outcome.selections[0].baseline.since == since

    def test_newer_daily_prices_add_an_update_and_leave_the_live_issue_as_it_was(self):
        timeline = linked(monthly(rising(20)), flat_months([*rising(20), 150]))
        policy = policy_of().with_inputs_of(timeline)
        issues = advance(timeline, [18, 19], State(), policy).issues
        assert [issue.kind for issue in issues] == ["replay", "live", "update"]
        live, update = (issue.forecasts["published"].values[0] for issue in issues[1:])
        assert (live, update) == pytest.approx((119, 150))


@pytest.mark.parametrize(("review_after", "needed"), [(24, 48), (100, 112)])
def test_the_state_holds_the_issues_since_the_last_review_and_at_least_48(
    review_after, needed
):
    assert issues_needed(policy_of(review_after=review_after, horizon=12)) == needed


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_unit_of_the_prices_does_not_matter(factor):
    values = walk(90)
    np.testing.assert_allclose(
        figures(run(monthly(values * factor), 88)),
        figures(run(monthly(values), 88)) * factor,
        1e-4,
    )


def test_a_later_selections_evidence_adds_the_forecasts_really_issued():
    values = walk(109, seed=2)
    outcome = run(monthly(values), 99, review_after=9)
    first, second = (
        selection.choices["published"].evidence for selection in outcome.selections
    )
    issued = np.abs(
        [issue.forecasts["published"].values[0] for issue in outcome.issues[:9]]
        - values[100:]
    )
    assert second.n[0] == first.n[0] + 9
    assert second.mae[0] == pytest.approx(
        (first.n[0] * first.mae[0] + issued.sum()) / second.n[0]
    )


def test_a_break_gives_one_flag_a_reselection_and_then_a_resolution():
    timeline = monthly(broken(100, 8, 20))
    outcome = run(timeline, 95, review_after=100)
    assert sorted((flag.model, flag.detector) for flag in outcome.flags) == [
        ("published", "error"),
    ]
    assert [selection.cause for selection in outcome.selections] == [
        "first selection",
        "drift",
    ]
    for flag in outcome.flags:
        assert timeline.periods[100] <= flag.period <= timeline.periods[103]
        assert flag.statistic >= flag.threshold
        assert (
            flag.period
            == flag.reselected
            == outcome.selections[1].origin
            < flag.resolved
        )


def test_a_second_episode_is_flagged_but_its_reselection_waits_for_the_cool_down():
    values = broken(100, 3, 40)
    values[118:124:2] *= 1.5
    timeline = monthly(values)
    outcome = run(timeline, 95, review_after=100, cool_down=22)
    first, second = [flag.period for flag in outcome.flags if flag.detector == "error"]
    assert second < timeline.periods[122]
    drifts = [
        timeline.first_origin_from(one.origin)
        for one in outcome.selections
        if one.cause == "drift"
    ]
    assert drifts == [
        timeline.first_origin_from(first),
        timeline.first_origin_from(first) + 22,
    ]


def test_a_sticky_price_that_jumps_gets_a_finite_forecast_close_to_naive():
    values = np.repeat([2500.0, 2600, 2550, 2700, 3400], [40, 30, 35, 50, 2])
    outcome = run(daily(values), 150)
    assert np.isfinite(figures(outcome)).all()
    assert all(
        np.isfinite(choice.weights).all()
        for choice in outcome.selections[-1].choices.values()
    )
    assert outcome.issues[-1].forecasts["published"].values == pytest.approx(
        3400, rel=0.01
    )


def test_a_young_series_is_selected_again_as_its_history_grows():
    outcome = run(monthly(walk(40)), 4)
    assert [one.cause for one in outcome.selections] == [
        "first selection",
        *["history has doubled"] * 2,
    ]


@pytest.mark.parametrize("seed", range(4))
def test_the_errors_of_an_episode_that_is_over_raise_no_other_flag(seed):
    outcome = run(
        monthly(broken(50, 12, 36, seed)),
        48,
        models=("shrunk_mar", "wavelet_arima(levels=1)"),
    )
    assert [flag.detector for flag in outcome.flags if flag.model == "published"] == [
        "error"
    ]
