from dataclasses import replace

import numpy as np
import pytest

from service.forecasting.advance import advance
from service.forecasting.models.families.arima import Arima
from service.forecasting.models.fitting import fit
from service.forecasting.models.spec import parse_spec
from service.forecasting.state import State
from tests.series import broken, daily, monthly, quick_policy, walk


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


@pytest.mark.parametrize("make", [monthly, daily])
def test_nothing_after_an_origin_changes_its_selection_weights_intervals_or_flags(make):
    values = broken(75, 5, 20)
    altered = np.concatenate([values[:85], -3 * values[85:]])
    outcomes = [run(make(prices), 70, 85) for prices in (values, altered, values[:85])]
    assert len(outcomes[0].selections) > 1
    for other in outcomes[1:]:
        np.testing.assert_array_equal(figures(other), figures(outcomes[0]))
        assert [replace(flag, kind="replay") for flag in other.flags] == outcomes[
            0
        ].flags


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_unit_of_the_prices_does_not_matter(factor):
    values = walk(90)
    np.testing.assert_allclose(
        figures(run(monthly(values * factor), 88)),
        figures(run(monthly(values), 88)) * factor,
        1e-4,
    )


def test_a_selections_evidence_comes_from_origins_that_did_not_choose_it():
    values = walk(150)
    choice = run(monthly(values), 149).selections[0].choices["wavelet_arima"]
    rewritten = np.concatenate(
        [values[:114], values[113] * walk(36, seed=9, step=0.1) / 100]
    )
    assert (
        run(monthly(rewritten), 149)
        .selections[0]
        .choices["wavelet_arima"]
        .configurations
        == choice.configurations
    )

    model = parse_spec(choice.configurations[0])
    errors = [
        values[o + 1] - fit(model, monthly(values).history(o), 1).values[0]
        for o in range(113, 149)
    ]
    assert choice.evidence.n.tolist() == [36, 35, 34]
    assert choice.evidence.mae[0] == pytest.approx(np.abs(errors).mean())
    assert choice.evidence.naive_mae[0] == pytest.approx(
        np.abs(np.diff(values[113:])).mean()
    )


def test_a_later_selections_evidence_adds_the_forecasts_really_issued():
    values = walk(110, seed=2)
    outcome = run(monthly(values), 99, review_after=10)
    first, second = (
        selection.choices["published"].evidence for selection in outcome.selections
    )
    issued = np.abs(
        [issue.forecasts["published"].values[0] for issue in outcome.issues[:10]]
        - values[100:]
    )
    assert second.n[0] == first.n[0] + 10
    assert second.mae[0] == pytest.approx(
        (first.n[0] * first.mae[0] + issued.sum()) / second.n[0]
    )


def test_a_break_gives_one_flag_per_model_a_reselection_and_then_a_resolution():
    timeline = monthly(broken(100, 8, 20))
    outcome = run(timeline, 95, review_after=100)
    assert sorted((flag.model, flag.detector) for flag in outcome.flags) == [
        ("published", "error"),
        ("wavelet_arima", "error"),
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
    first, second = sorted(
        {flag.period for flag in outcome.flags if flag.model == "published"}
    )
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


def test_a_late_reselection_does_not_end_an_episode_by_itself():
    timeline, policy = monthly(broken(60, 12, 0)), quick_policy(reselect="manual")
    outcome = advance(timeline, range(58, 72), State(), policy)
    state = State(
        outcome.selections[0],
        tuple(outcome.flags),
        tuple(one.as_issued() for one in outcome.issues[:-1]),
    )
    forced = advance(timeline, [71], state, policy, ["select"], force=True)
    renewed = replace(state, selection=forced.selections[0], flags=tuple(forced.flags))
    assert forced.flags
    assert advance(timeline, [71], renewed, policy, ["monitor"]).flags == []


def test_a_hundred_prices_are_enough_to_choose_on_sixty_origins():
    choice = (
        run(monthly(walk(100)), 99, horizon=12).selections[0].choices["wavelet_arima"]
    )
    assert "on 72 origins" in choice.reasons[0]
    assert choice.evidence.n[0] == 12


def test_a_model_that_runs_away_counts_as_at_twice_naives_range_and_the_note_says_so(
    monkeypatch,
):
    monkeypatch.setattr(
        Arima,
        "forecast",
        lambda _, history, horizon: history.values[-1] + np.array([0, 0, 1.5]),
    )
    timeline = monthly(walk(120))
    outcome = run(timeline, 119)
    forecasts, choices = outcome.issues[0].forecasts, outcome.selections[0].choices
    last, naive = timeline.values[-1], forecasts["naive"]
    counted = {
        name: one.values[2] for name, one in forecasts.items() if name != "published"
    }
    assert counted["arima"] == pytest.approx(last * np.exp(1.5))
    counted["arima"] = last * (naive.bounds[3, 2] / last) ** 2
    published = forecasts["published"]
    assert published.values[2] == pytest.approx(
        sum(choices[name].weights[2] * counted[name] for name in counted)
    )
    assert published.notes == (
        None,
        None,
        "arima strayed far from the last price, and was reined in",
    )
    assert (
        run(timeline, 119, publish="arima").issues[0].forecasts["published"].values[2]
        > 4 * last
    )
