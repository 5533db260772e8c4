import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import psycopg
import pytest

from service.store.embedded import EmbeddedServer
from tests.manual.reader import assert_shown
from tests.processes import ROOT
from tests.series import daily, monthly, walk, write_prices
from tests.views import query


def test_the_embedded_server_is_up_only_between_start_and_stop(embedded):
    embedded.here(
        "ingest",
        write_prices(embedded.folder / "prices.csv", {"tin": monthly(walk(5))}),
    )
    printed = embedded.here("db", "url")
    url = printed.stdout.strip()
    assert "not running" in printed.stderr
    with pytest.raises(psycopg.OperationalError):
        psycopg.connect(url)

    assert "works now" in embedded("db", "start").stderr
    assert embedded.here.rows("sql", "select series from series") == [{"series": "tin"}]
    assert query(url, "SELECT count(*) FROM prices") == [(5,)]
    embedded.here("db", "stop")
    with pytest.raises(psycopg.OperationalError):
        psycopg.connect(url)


def test_the_demo_shows_its_results_and_touches_no_deployment(wavecast):
    wavecast.configure("this is not read")
    shown = wavecast("demo").stdout
    for part in (
        "Published forecast",
        "brent_crude",
        "Outlook for cafe_basket",
        "chance above",
        "against repeating the last price",
        "Drift flags",
        "BI tool",
    ):
        assert part in shown
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert_shown(readme.split("```text\n")[1].partition("```")[0], shown)
    wavecast.here("outlook", "--demo", "--output", "outlook.xlsx")
    assert zipfile.is_zipfile(wavecast.folder / "outlook.xlsx")
    assert "cafe_basket" in wavecast.here("status", "--demo").stdout
    coffee = wavecast.here("show", "arabica_coffee", "--demo").stdout
    example = (ROOT / "docs/explanation/one-cycle.md").read_text(encoding="utf-8")
    published = example.partition("| **`published`** | | **")[2].partition("*")[0]
    january = re.search(r"(?m)^2023-01 +([\d.]+) ", coffee)[1]
    # Another processor may choose another ARIMA order.
    assert float(january) == pytest.approx(float(published), abs=0.003)
    assert (
        wavecast.query("SELECT 1 FROM pg_namespace WHERE nspname LIKE 'wavecast%'")
        == []
    )
    home = Path(wavecast.environment["WAVECAST_HOME"])
    assert [path.name for path in home.iterdir()] == ["demo"]
    assert not EmbeddedServer(home / "demo").is_running()


def test_a_mistake_in_the_settings_is_reported_before_anything_runs(embedded):
    embedded.here("init")
    embedded.here("init", code=2)
    embedded.configure("[defaults]\nhorizn = 3\n")
    assert "defaults.horizn" in embedded("run", code=2).stderr
    (embedded.folder / "wavecast.toml").rename(embedded.folder / "other.toml")
    assert (
        "defaults.horizn"
        in embedded.here("--config", "other.toml", "status", code=2).stderr
    )
    assert not Path(embedded.environment["WAVECAST_HOME"]).exists()


def test_names_stay_text_and_a_mistyped_one_gets_a_suggestion(wavecast):
    names = ["=1+1", "Café, 5%", "[bold]a/b'; --"]
    wavecast.here(
        "ingest",
        write_prices(
            wavecast.folder / "odd.csv", dict.fromkeys(names, monthly(walk(5)))
        ),
    )
    wavecast.environment["PYTHONIOENCODING"] = "ascii"
    shown = wavecast("run").stdout
    assert all(name in shown for name in names)
    assert {row["series"] for row in wavecast.rows("status")} == {"'=1+1", *names[1:]}
    assert (
        len(
            json.loads(wavecast.here("show", "=1+1", "--format", "json").stdout)[
                "forecasts"
            ]
        )
        == 12
    )
    assert (
        "Did you mean 'Café, 5%'?" in wavecast.here("show", "cafe, 5%", code=2).stderr
    )
    wavecast.here("remove", "=1+1", code=2)
    assert len(wavecast.query("SELECT 1 FROM series")) == 3


def test_backtest_and_a_dry_run_need_no_database(embedded):
    values = walk(40)
    write_prices(
        embedded.folder / "prices.csv", {"tin": monthly(values), "wti": daily(walk(30))}
    )
    read = embedded.here.rows("ingest", "prices.csv", "--dry-run", "--series", "tin")
    assert read[0] == {
        "series": "tin",
        "period": "2000-01-01",
        "value": repr(float(values[0])),
    }

    arguments = (
        "backtest",
        "prices.csv",
        "--series",
        "tin",
        "--from",
        "2002-07",
        "--horizon",
        2,
    )
    scores = embedded.rows(
        *arguments, "--model", "naive", "--model", "arima( window=20 )"
    )
    assert [(row["model"], row["horizon"], row["n"]) for row in scores] == [
        (model, *step)
        for model in ("naive", "arima( window=20 )")
        for step in (("1", "9"), ("2", "8"))
    ]
    assert float(scores[0]["mae"]) == pytest.approx(np.abs(np.diff(values[30:])).mean())
    assert (
        "Did you mean 'arima'?"
        in embedded.here(*arguments, "--model", "arma", code=2).stderr
    )
    assert {"naive", "arima", "wavelet_arima", "published"} <= {
        row["model"] for row in embedded.here.rows("models")
    }
    assert not Path(embedded.environment["WAVECAST_HOME"]).exists()


def test_help_loads_none_of_the_heavy_libraries():
    code = "import sys, jobs.cli.main; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "jobs.cli.commands.study" in loaded
    assert not {"numpy", "pandas", "sqlalchemy", "pydantic", "numba"} & set(loaded)


def test_backtest_makes_the_monthly_averages_that_the_settings_declare(embedded):
    write_prices(embedded.folder / "prices.csv", {"brent": daily(walk(400))})
    embedded.configure("[series.monthly]\naverage_of = 'brent'\n")
    arguments = ("backtest", "prices.csv", "--model", "last_daily", "--forecasts")
    declared = embedded.here.rows(*arguments, "--series", "monthly")
    averaged = embedded.here.rows(
        *arguments, "--series", "brent", "--frequency", "monthly"
    )
    assert [row | {"series": "brent"} for row in declared] == averaged
    assert float(declared[-1]["forecast"]) == pytest.approx(walk(400)[390])
