import numpy as np
import pytest

from tests.acceptance.deployment import get
from tests.processes import eventually
from tests.series import broken, monthly, months, walk, write_prices

ONE_STEP = "WHERE model = 'published' AND horizon = 1 ORDER BY period"


def test_prices_bring_forecasts_errors_a_flag_a_reselection_and_a_resolution(wavecast):
    values, periods = broken(152, 5, 10), months(167).tolist()

    wavecast.configure("[[sources]]\npath = 'prices.csv'\n")

    def publish(count):
        prices = {"copper": monthly(values[:count])}
        write_prices(wavecast.folder / "prices.csv", prices)

    def run_with(count):
        publish(count)
        wavecast.here("run")

    publish(150)
    wavecast("run")
    models = {row.model for row in wavecast.query("SELECT model FROM forecasts")}
    assert {"naive", "arima", "wavelet_arima", "published"} <= models
    stored = """
        SELECT horizon, configuration FROM {}
        WHERE model = 'wavelet_arima' AND {} ORDER BY horizon
    """
    first_selection = wavecast.query(stored.format("selections", "is_active"))
    assert len(first_selection) == 12

    run_with(151)
    run_with(152)
    assert (
        wavecast.query(stored.format("forecasts", "origin = %s"), periods[151])
        == first_selection
    )
    forecasts = wavecast.query(f"SELECT * FROM forecasts {ONE_STEP}")
    assert [(row.origin, row.period, row.kind) for row in forecasts] == [
        (periods[origin], periods[origin + 1], "live") for origin in (149, 150, 151)
    ]
    errors = values[150:152] - [row.forecast for row in forecasts[:2]]
    assert [
        row.error for row in wavecast.query(f"SELECT * FROM forecast_errors {ONE_STEP}")
    ] == pytest.approx(errors)
    rolled = wavecast.query(f"SELECT * FROM rolling_accuracy {ONE_STEP}")[-1]
    assert (rolled.n, rolled.n_live, rolled.mae) == (
        2,
        2,
        pytest.approx(np.abs(errors).mean()),
    )
    assert rolled.relative_mae == pytest.approx(
        np.abs(errors).sum() / np.abs(np.diff(values[149:152])).sum()
    )

    before = wavecast.snapshot()
    assert "Nothing new" in wavecast.here("run").stdout
    assert wavecast.snapshot() == before

    run_with(157)
    [flag] = wavecast.query("SELECT * FROM drift_flags WHERE model = 'published'")
    assert flag.reselected_at is not None
    assert flag.resolved_at is None
    assert wavecast.query(
        "SELECT DISTINCT origin, is_active FROM selections ORDER BY origin"
    ) == [
        (periods[149], False),
        (flag.reselected_origin, True),
    ]
    assert flag.message in wavecast.here("status").stdout

    run_with(167)
    [flag] = wavecast.query("SELECT * FROM drift_flags WHERE model = 'published'")
    assert flag.resolved_at is not None
    assert (
        "over 17 months: 4 live, 13 replayed" in wavecast.here("show", "copper").stdout
    )

    tested = wavecast.here.rows(
        "backtest",
        "prices.csv",
        "--model",
        "published",
        "--from",
        periods[149],
        "--forecasts",
    )
    columns = ["forecast", "lower_80", "upper_80", "lower_95", "upper_95"]
    issued = wavecast.query(
        f"SELECT {', '.join(columns)} FROM forecasts "
        "WHERE model = 'published' ORDER BY origin, horizon"
    )
    assert [tuple(float(row[name]) for name in columns) for row in tested] == issued


def test_serve_catches_up_at_start_and_picks_up_a_changed_file_by_itself(wavecast):
    wavecast.configure(
        "[schedule]\ncron = '* * * * * *'\n[[sources]]\npath = 'prices.csv'\n"
    )

    def publish(count):
        write_prices(
            wavecast.folder / "new.csv", {"zinc": monthly(walk(14)[:count])}
        ).rename(wavecast.folder / "prices.csv")

    publish(13)
    with wavecast.started("serve", "--port", 0) as server:
        eventually(lambda: "Cycle done: 1 series" in server.log.read_text())
        publish(14)
        eventually(
            lambda: wavecast.query(
                "SELECT 1 FROM latest_forecasts WHERE origin = %s",
                months(14)[-1].item(),
            )
        )
        assert get(server, "/healthz")[0] == 200
    assert server.returncode == 0
