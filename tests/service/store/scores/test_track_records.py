from datetime import date

import numpy as np
import pytest

from jobs.cycle import replay
from service.forecasting.numerics.significance import ewc_p_value
from service.store.reports import track_records
from tests.series import PINNED, daily, monthly, walk
from tests.service.store.scores.by_hand import grouped, mean, scored_by_hand, total

PRICES = monthly(walk(48, seed=3, step=0.03 * 1.08 ** np.arange(-20, 28).clip(0)))


def assert_verdict(verdict, by_origin, horizon):
    """`by_origin` has each origin's errors, oldest first."""
    own = np.array([total(errors, "error") for errors in by_origin])
    naive = np.array([total(errors, "naive_error") for errors in by_origin])
    is_live = np.array([errors[0].kind == "live" for errors in by_origin])
    assert (verdict.n, verdict.n_live) == (len(own), is_live.sum())
    assert verdict.relative_mae == pytest.approx(own.sum() / naive.sum())
    live_ratio = own[is_live].sum() / naive[is_live].sum()
    assert verdict.live_relative_mae == pytest.approx(live_ratio)
    assert verdict.p_value == pytest.approx(ewc_p_value(own, naive, horizon))


def assert_coverage(track_record, errors):
    assert track_record.coverage_80 == pytest.approx(mean(errors, "inside_80"))
    assert track_record.coverage_95 == pytest.approx(mean(errors, "inside_95"))
    assert track_record.coverage_80 < track_record.coverage_95


def test_a_track_record_matches_hand_arithmetic_overall_and_by_horizon(service):
    service.configure(PINNED)
    service.load("zinc", monthly(walk(28, seed=1)))
    service.load("tin", PRICES, np.delete(np.arange(46), 30))
    service.replay(PRICES.periods[24])
    service.load("tin", PRICES, np.delete(np.arange(48), 30))
    service.run()
    with service.runtime.engine.connect() as connection:
        by_model = track_records.by_model(connection, "tin")
        published = track_records.of_published(connection, ["tin"])
        by_horizon = track_records.by_horizon(connection, "tin", "arima")

    assert list(by_model) == ["published", "arima", "naive", "wavelet_arima"]
    assert published == {"tin": by_model["published"]}
    scored = grouped(scored_by_hand(service, "tin"), "model")
    for (model,), errors in scored.items():
        first_steps = [[one] for one in errors if one.horizon == 1]
        origins = [group for _, group in sorted(grouped(errors, "origin").items())]
        assert_verdict(by_model[model].one_step, first_steps, horizon=1)
        assert_verdict(by_model[model].all_steps, origins, horizon=2)
        assert_coverage(by_model[model], errors)

    assert [found.horizon for found in by_horizon] == [1, 2]
    for found in by_horizon:
        errors = [one for one in scored["arima",] if one.horizon == found.horizon]
        assert found.mae == pytest.approx(mean(errors, "error"))
        assert found.naive_mae == pytest.approx(mean(errors, "naive_error"))
        assert_verdict(found.verdict, [[one] for one in errors], found.horizon)
        assert_coverage(found, errors)


def test_a_series_with_daily_prices_is_also_judged_against_the_last_of_them(service):
    days = daily(walk(600, step=0.01))
    average = {"average_of": "brent"}
    service.configure(PINNED, series={"oil": average})
    service.load("brent", days)
    assert not service.do(replay, date(2016, 5, 1), ["oil"]).failures
    with service.runtime.engine.connect() as connection:
        verdicts = track_records.against_baseline(
            connection, ["oil", "brent"], "last_daily"
        )

    errors = grouped(scored_by_hand(service, "oil"), "model", "horizon")
    own, theirs = errors["published", 1], errors["last_daily", 1]
    assert verdicts.keys() == {"oil"}
    assert (verdicts["oil"].n, verdicts["oil"].n_live) == (len(own), 0)
    ratio = total(own, "error") / total(theirs, "error")
    assert verdicts["oil"].relative_mae == pytest.approx(ratio)
