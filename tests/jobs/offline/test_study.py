import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jobs.offline.study import run_studies
from jobs.running.executors.inline import InlineExecutor
from jobs.running.executors.interface import TaskError
from jobs.running.executors.opening import open_executor
from service.errors import RefusedError
from service.forecasting.models.fitting import fit
from service.forecasting.models.spec import parse_spec
from service.forecasting.numerics.significance import diebold_mariano
from service.series.calendars import Calendar, Frequency
from service.series.timeline import Timeline
from service.study.design import Design, grid
from tests.studies import SMALL_GRID, month, monthly, study_of, walk

PRICES = walk(160)
ORIGINS = range(115, 159)


@pytest.fixture(scope="module", params=["mae", "rmse"])
def study(request):
    return study_of(
        monthly(PRICES),
        metric=request.param,
        first_origin=month(115),
        validates_all=True,
    )


def test_on_a_random_walk_only_calibration_beats_naive(study):
    row = study.outcomes[0]
    assert row.calibration_error < 0.5 * row.naive_error
    assert row.validation_error > 0.9 * row.naive_error
    assert row.p_calibration_vs_validation < 0.01


def test_validation_and_baselines_are_scored_as_plain_backtests(study):
    row = study.outcomes[1]
    power = {"mae": 1, "rmse": 2}[row.metric]

    def losses(spec):
        histories = (
            monthly(PRICES[: origin + 1]).history(origin) for origin in ORIGINS[:-1]
        )
        return (
            np.abs(
                [fit(parse_spec(spec), one, 2).values[1] for one in histories]
                - PRICES[117:]
            )
            ** power
        )

    validation, arima, naive = map(
        losses, (row.configuration, "arima(window=100,max_order=1)", "naive")
    )
    assert (row.horizon, row.n) == (2, 43)
    assert_allclose(
        [row.validation_error, row.arima_error, row.naive_error],
        np.mean([validation, arima, naive], axis=1) ** (1 / power),
    )
    assert row.p_validation_vs_naive == pytest.approx(
        diebold_mariano(validation, naive, 2).p_value
    )
    assert row.p_validation_vs_arima == pytest.approx(
        diebold_mariano(validation, arima, 2).p_value
    )


def test_the_winners_are_the_best_of_the_grid(study):
    for row in study.outcomes:
        scores = [
            score for score in study.grid_scores() if score.horizon == row.horizon
        ]
        best = min(scores, key=lambda score: score.calibration_error)
        assert (row.transform, row.wavelet, row.levels) == (
            best.transform,
            best.wavelet,
            best.levels,
        )
        assert_allclose(
            [row.calibration_error, row.validation_error],
            [best.calibration_error, best.validation_error],
        )
        dwt = min(
            score.calibration_error for score in scores if score.transform == "dwt"
        )
        assert row.dwt_calibration_error == pytest.approx(dwt)


def test_a_later_price_changes_calibrations_forecasts_and_not_validations():
    changed = np.append(PRICES[:150], 2 * PRICES[150:])
    before, after = (
        study_of(
            monthly(prices), models=SMALL_GRID[:1], first_origin=month(149)
        ).forecasts
        for prices in (PRICES, changed)
    )
    assert_array_equal(before["validation"][0], after["validation"][0])
    assert after["calibration"][0, 0] > 1.1 * before["calibration"][0, 0]


def test_results_are_identical_for_any_number_of_workers():
    timelines, designs = (
        {"ore": monthly(PRICES)},
        {"ore": Design(grid(wavelets=["d4"], levels=[2], max_order=1), 2)},
    )
    (alone,) = run_studies(timelines, designs, InlineExecutor()).studies
    with open_executor(2) as executor:
        (shared,) = run_studies(timelines, designs, executor).studies
    assert shared.outcomes == alone.outcomes
    assert list(shared.grid_scores()) == list(alone.grid_scores())


def test_filled_months_are_neither_origins_nor_scored():
    study = study_of(monthly(PRICES[:60], missing=[50, 51]), first_origin=month(45))
    pairs = [(m, m + 1) for m in range(45, 59) if not {m, m + 1} & {50, 51}]
    row = study.outcomes[0]
    assert row.n == len(pairs) == 11
    assert row.naive_error == pytest.approx(
        np.mean([abs(PRICES[b] - PRICES[a]) for a, b in pairs])
    )


def test_a_daily_series_with_a_negative_price_is_studied_in_levels():
    days = np.busday_offset("2020-01-01", np.arange(60))
    prices = np.where(np.arange(60) == 50, -37.0, PRICES[:60])
    study = study_of(
        Timeline(days, prices, Calendar(Frequency.DAILY)), first_origin=days[45]
    )
    assert study.decomposition.scale == "level"
    assert study.outcomes[0].naive_error == pytest.approx(
        np.abs(np.diff(prices[45:])).mean()
    )
    assert np.isfinite(
        [(row.calibration_error, row.validation_error) for row in study.outcomes]
    ).all()


def test_an_unchanging_price_has_no_error_and_no_test():
    row = study_of(monthly(np.full(40, 7.0))).outcomes[0]
    assert (row.validation_error, row.naive_error, row.validation_stand_ins) == (
        0,
        0,
        row.n,
    )
    assert row.calibration_error == pytest.approx(0, abs=1e-12)
    assert (row.p_validation_vs_naive, row.p_calibration_vs_naive) == (None, None)


def test_horizons_beyond_the_last_price_are_left_out():
    assert [
        (row.horizon, row.n) for row in study_of(monthly(PRICES[:14])).outcomes
    ] == [(1, 2), (2, 1)]


def test_a_short_or_failing_series_stops_no_other():
    timelines = {
        "short": monthly(PRICES[:5]),
        "doomed": monthly(PRICES[:20]),
        "fine": monthly(PRICES[:20]),
    }

    def die():
        raise TaskError("The worker process was killed.")

    class Unreliable(InlineExecutor):
        def submit(self, function, *args):
            return (
                super().submit(die)
                if args[0] is timelines["doomed"]
                else super().submit(function, *args)
            )

    findings = run_studies(
        timelines, dict.fromkeys(timelines, Design(SMALL_GRID, 2)), Unreliable()
    )
    assert [study.series for study in findings.studies] == ["fine"]
    assert "it has 5" in findings.skipped["short"]
    assert findings.failed == {"doomed": "The worker process was killed."}


def test_progress_ends_at_the_total():
    calls = []
    design = Design(SMALL_GRID, 2, validates_all=True)
    run_studies(
        {"ore": monthly(PRICES[:20])},
        {"ore": design},
        InlineExecutor(),
        lambda *at: calls.append(at),
    )
    assert [done == total for done, total in calls] == [False, False, True]


def test_a_first_origin_after_the_last_price_is_refused():
    with pytest.raises(RefusedError, match=r"from 1990-01-01 on .* to 1983-04-01"):
        study_of(monthly(PRICES), first_origin=month(240))
