"""What happens to a series' forecasts and track record when its settings change."""

from dataclasses import replace
from datetime import date

import pytest

from jobs import cycle
from jobs.ingest import ingest_sources
from jobs.running.settings import apply_settings
from jobs.settings.config import Config, load_config
from service.series.averages import averaged
from service.series.calendars import Frequency
from tests.series import PINNED, daily, monthly, walk

PRICES = monthly(walk(60))
BRENT, GOLD = daily(walk(700, step=0.01)), daily(walk(700, seed=4, step=0.01))


def use_file(service, path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    service.runtime = replace(service.runtime, config=load_config(path))
    return service.do(apply_settings)


def horizons(service):
    query = "SELECT series, value FROM series_settings WHERE setting = 'horizon'"
    return dict(service.query(query))


@pytest.fixture
def office(service, tmp_path):
    path = tmp_path / "office" / "wavecast.toml"
    use_file(service, path, "[defaults]\nhorizon = 6\n[series.tin]\nhorizon = 18")
    service.load("tin", PRICES)
    service.load("zinc", PRICES)
    return path


def test_an_edit_to_the_same_file_applies_and_is_named(service, office):
    report = use_file(service, office, "[defaults]\nhorizon = 6\nmetric = 'rmse'")
    assert {entry.series: entry.message for entry in report.entries} == {
        "tin": "horizon: 18 to 6; metric: mae to rmse",
        "zinc": "metric: mae to rmse",
    }
    assert (
        len(service.query("SELECT FROM series_changes WHERE action = 'settings'")) == 2
    )


def test_another_file_changes_only_the_series_that_it_names(service, office, tmp_path):
    other = "[defaults]\nhorizon = 2\n[series.zinc]\nhorizon = 3"
    [warning] = use_file(service, tmp_path / "wavecast.toml", other).warnings
    assert warning.startswith(f"tin keeps the settings from {office}")
    assert horizons(service) == {"tin": "18", "zinc": "3"}

    service.do(apply_settings, adopt=True)
    assert horizons(service) == {"tin": "2", "zinc": "3"}


def test_a_run_with_no_file_changes_no_forecast(service, tmp_path):
    pinned = "[defaults]\nhorizon = 2\nmodels = ['wavelet_arima(levels=1)']"
    use_file(service, tmp_path / "wavecast.toml", pinned)
    service.load("tin", PRICES)
    service.run()
    before = service.view("forecasts")
    service.runtime = replace(service.runtime, config=Config())
    assert "no wavecast.toml here" in service.run().warnings[0]
    assert service.view("forecasts") == before


def test_a_file_that_has_moved_is_still_followed(service, office, tmp_path):
    text, moved = office.read_text(), tmp_path / "moved" / "wavecast.toml"
    office.unlink()
    use_file(service, moved, text)
    use_file(service, moved, "[defaults]\nhorizon = 9")
    assert horizons(service) == {"tin": "9", "zinc": "9"}


def evidence(service):
    query = "SELECT model, n FROM selections WHERE is_active AND horizon = 1"
    return dict(service.query(query))


def test_adding_a_model_keeps_the_other_models_evidence(service):
    service.configure(PINNED)
    service.load("tin", PRICES)
    service.replay(PRICES.periods[30])
    service.configure(PINNED | {"models": [*PINNED["models"], "mar()"]})
    service.run()
    # 6 origins were held out at the first selection, and 29 have been scored since.
    assert evidence(service) == dict.fromkeys(
        ["naive", "arima", "wavelet_arima", "published"], 35
    ) | {"mar": 17}


def test_a_longer_horizon_is_replayed_and_the_live_steps_stay_as_they_were(service):
    service.configure(PINNED)
    for end in range(54, 61):
        service.load("tin", PRICES, slice(end))
        service.run()
    live = service.view("forecast_errors")
    service.configure(PINNED | {"horizon": 4})
    service.replay(PRICES.periods[53])

    assert [row for row in service.view("forecast_errors") if "live" in row] == live
    assert service.query("""
        SELECT horizon, kind, count(*) FROM forecast_errors WHERE model = 'published'
        GROUP BY 1, 2 ORDER BY 1
    """) == [(1, "live", 6), (2, "live", 5), (3, "replay", 4), (4, "replay", 3)]
    [totals] = service.query(
        "SELECT * FROM origin_errors WHERE model = 'naive' ORDER BY origin LIMIT 1"
    )
    misses = abs(PRICES.values[54:58] - PRICES.values[53])
    assert totals.kind == "live"
    assert (totals.live_error, totals.total_error) == pytest.approx(
        (misses[:2].sum(), misses.sum())
    )
    assert not service.do(cycle.replay, PRICES.periods[53].item()).entries


@pytest.fixture
def markets(service):
    service.configure(PINNED, series={"monthly": {"average_of": "brent"}})
    service.load("brent", BRENT)
    service.load("gold", GOLD)
    service.do(cycle.replay, date(2017, 5, 1), ["monthly"])
    return service


def test_pointing_an_average_at_another_series_is_held_until_it_is_accepted(markets):
    before = markets.snapshot()
    markets.configure(PINNED, series={"monthly": {"average_of": "gold"}})
    [held] = markets.do(cycle.run_cycle, ["monthly"]).failures
    assert "would overwrite 32 prices" in held.message
    for view in ("prices", "forecasts"):
        assert markets.view(view) == before[view]

    markets.do(ingest_sources, accept=True)
    assert not markets.do(cycle.run_cycle, ["monthly"]).failures
    assert markets.column("SELECT n_void FROM series WHERE series = 'monthly'") == [4]
    assert not markets.query("SELECT FROM drift_flags WHERE resolved_at IS NULL")
    assert markets.column(
        "SELECT value FROM series_settings WHERE setting = 'average_of'"
    ) == ["gold"]


def test_pointing_it_back_ends_the_hold(markets):
    for daily_name in ("gold", "brent"):
        markets.configure(PINNED, series={"monthly": {"average_of": daily_name}})
        markets.do(cycle.run_cycle, ["monthly"])
    assert not markets.query("SELECT FROM drift_flags WHERE resolved_at IS NULL")
    assert not markets.query("SELECT FROM failures")


def test_pointing_a_link_at_another_series_brings_new_weights(service):
    service.load("brent", BRENT)
    service.load("gold", GOLD)
    service.load("monthly", averaged(BRENT.as_input("brent"), Frequency.MONTHLY))
    weights = []
    for daily_name in ("brent", "gold"):
        service.configure(PINNED, series={"monthly": {"linked_to": daily_name}})
        service.do(cycle.run_cycle, ["monthly"])
        weights += service.column(
            "SELECT weight FROM selections "
            "WHERE is_active AND model = 'last_daily' AND horizon = 1"
        )
    assert weights[0] > 0.9
    assert weights[1] < 0.3
