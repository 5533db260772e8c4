"""The README, the tutorial and each how-to work as written, and do what they say.

The histories are short, since a longer one only makes the searches slower.
"""

import csv
import io
import json
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from service.store.database import schema
from service.store.embedded import EmbeddedServer
from tests import views
from tests.conftest import administer
from tests.processes import ROOT
from tests.series import broken, daily, monthly, months, walk, weekdays, write_prices

PINK_SHEET_PAGE = "https://www.worldbank.org/en/research/commodity-markets"
ECB_RATES = "https://www.ecb.europa.eu/stats/eurofxref/eurofxref-hist.zip"
START = "2025-05"
MONTHS = months(14, START)  # To 2026-06.
COPPER = (100 * walk(len(MONTHS))).round(1)


def write(file, **timelines):
    write_prices(Path(file), timelines)


def pink_sheet(count):
    """The World Bank's layout, with `count` months from January 2026."""
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    sheet = workbook.active
    sheet.title = "Monthly Prices"
    sheet.append(["World Bank Commodity Price Data (The Pink Sheet)"])
    sheet.append([])
    sheet.append([None, "Aluminum", "Copper", "Lead"])
    sheet.append([None, *["($/mt)"] * 3])
    prices = 30 * walk(count, 1), 100 * walk(count), 20 * walk(count, 2)
    for month, row in enumerate(zip(*prices, strict=True), start=1):
        sheet.append([f"2026M{month:02}", *row])
    workbook.save(file)
    return file.getvalue()


def ecb_rates():
    """The ECB's layout: the newest day first, and a comma after each row."""
    days = weekdays(94, "2026-03-02")  # To July 9.
    rates = 0.011 * walk(len(days), step=0.004)
    rows = [f"{d},{rate:.4f},N/A,\n" for d, rate in zip(days, rates, strict=True)]
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(
            "eurofxref-hist.csv", "".join(["Date,USD,CYP,\n", *rows[::-1]])
        )
    return file.getvalue()


@pytest.fixture
def query(reader, home):
    """The rows of a query on the embedded server."""
    url = EmbeddedServer(home).url()
    return lambda statement: [tuple(row) for row in views.query(url, statement)]


@pytest.fixture
def copper(reader):
    write("prices.csv", copper=monthly(COPPER, START))
    reader.sh("wavecast ingest prices.csv")


def test_every_how_to_has_a_test():
    pages = {page.name for page in (ROOT / "docs/how-to").iterdir()}
    source = Path(__file__).read_text()
    assert {
        name for name in pages if f'follow("docs/how-to/{name}")' in source
    } == pages


def test_the_tutorial_ends_with_a_workbook_and_a_current_basket(
    reader, query, web, served
):
    Path("CMO-Historical-Data-Monthly.xlsx").write_bytes(pink_sheet(5))
    Path("eurofxref-hist.zip").write_bytes(ecb_rates())
    link = "https://www.worldbank.org/CMO-Historical-Data-Monthly.xlsx"
    web.pages = {
        PINK_SHEET_PAGE: f'<a href="{link}">Monthly prices</a>'.encode(),
        link: pink_sheet(6),
        ECB_RATES: ecb_rates(),
    }
    reader.follow("docs/tutorial.md")

    assert re.search(r"update from data to [\d-]+: [\d,]{9} for", reader.printed["run"])
    assert " replayed" in reader.printed["show cable"]
    summary = list(openpyxl.load_workbook("budget.xlsx").worksheets[0].values)
    at = [row[:2] for row in summary].index(("cable", "EUR"))
    year, forecast, low, high, budget, chance = summary[at + 1][4:10]
    assert (year, budget) == ("2027", 2_400_000)
    assert low < forecast < high
    assert 0 < chance < 1
    origins = query("SELECT DISTINCT origin FROM outlook WHERE series = 'cable'")
    assert origins == [(MONTHS[-1].item(),)]
    assert "cable" in served[0]


def test_mending(reader, query, copper):
    reader.sh("wavecast run")
    write("corrected.csv", copper=monthly(COPPER[-1:] + 50, "2026-06"))
    write("new-unit.csv", copper=monthly(COPPER / 10, START))
    reader.follow("docs/how-to/mend.md")
    prices = query(
        "SELECT value FROM prices WHERE series = 'lme_copper' ORDER BY period"
    )
    assert np.ravel(prices) == pytest.approx(COPPER / 10)
    actions = {action for (action,) in query("SELECT action FROM series_changes")}
    assert actions >= {"undo", "withdraw", "reinstate", "unit", "rename"}


def test_daily_markets_and_a_curve(reader, query):
    write("brent.csv", brent=daily(walk(65, step=0.01), "2026-04-01"))  # To June 30.
    write(
        "monthly.csv", diesel=monthly(COPPER, START), resin=monthly(walk(14, 1), START)
    )
    Path("settlements.csv").write_text(
        "Contract,Settle,Date\nBU26,99,2026-06-30\nBZ26,95,2026-06-30\n"
    )
    reader.follow("docs/how-to/markets.md")
    assert set(query("SELECT series, model FROM forecasts")) >= {
        ("brent_monthly", "curve"),
        ("diesel", "last_daily"),
        ("resin", "driven"),
    }
    assert "curve" in reader.printed["show brent_monthly"]
    assert query("SELECT count(*) FROM outside_forecasts") == [(2,)]


def test_scoring_a_bank(reader, query, copper):
    reader.follow("docs/how-to/score-forecasts.md")
    assert "Big Bank" in reader.printed["show copper"]
    left = query("SELECT value, actual, published FROM outside_forecasts ORDER BY 1")
    assert [value for value, _, _ in left] == [9900, 10100]
    assert left[0][1] == pytest.approx(COPPER[5:8].mean())
    assert all(published for _, _, published in left)


def test_acting_on_a_drift_flag(reader, query):
    write("prices.csv", copper=monthly(broken(40, 4, 0)))
    reader.toml(
        "[defaults]\nhorizon = 1\nstale_after_days = 0\n"
        'models = ["wavelet_arima(window=20)"]'
    )
    reader.sh("wavecast ingest prices.csv\nwavecast replay --from 2003-04")
    reader.follow("docs/how-to/drift-flag.md")
    assert "flagged" in reader.printed["status"]
    assert set(query("SELECT acknowledgement FROM drift_flags")) == {
        ("The mine strike.",)
    }
    assert query("SELECT DISTINCT cause FROM selections WHERE is_active") == [
        ("asked for",)
    ]


def test_the_readmes_forecasts_are_read_by_a_bi_tool_and_by_pandas(reader):
    write("prices.csv", copper=monthly(COPPER, START))
    reader.follow("README.md", without=["text"])  # The demo's own test compares that.
    assert "Outlook for copper" in reader.printed["outlook"]

    reader.follow("docs/how-to/bi.md")
    address = reader.printed["db add-reader bi"].strip()
    assert len(views.query(address, "SELECT * FROM wavecast.latest_forecasts")) == 12

    reader.follow("docs/how-to/pandas.md")
    assert str(COPPER[-1]) in reader.printed["python"]
    assert "2027-06-01" in reader.printed["python"]
    assert "2027-Q4" in Path("outlook.csv").read_text(encoding="utf-8")

    reader.follow("docs/reference/views.md")
    assert "chance_above_budget" in list(reader.printed.values())[-1]


def test_running_it_on_a_server(reader, copper, serve, company, web, served):
    alerts = serve(lambda request: (200, {}, ""))
    reader.set_variable("ALERT_URL", f"json://{alerts.host}")
    shutil.copy(company.authority, "company-ca.pem")
    web.pages = {"https://example.com/prices.csv": Path("prices.csv").read_bytes()}
    reader.toml('[[sources]]\ntype = "http"\nurl = "https://example.com/prices.csv"')
    reader.follow("docs/how-to/server.md")
    reader.sh('wavecast sql "select current_database(), count(*) from prices"')
    assert list(reader.printed.values())[-1].split()[-2:] == ["forecasts", "14"]
    assert alerts.requests
    assert ["copper" in page for page in served] == [True, True]
    assert len(web.asked) == 3


def test_upgrading_keeps_a_users_view_and_reader(reader, query, home):
    release, url = ROOT / "tests/releases/0.1.0", EmbeddedServer(home).url()
    administer(url, "DROP SCHEMA IF EXISTS wavecast, wavecast_internal CASCADE")
    with pytest.MonkeyPatch.context() as as_released:
        as_released.setattr(schema, "REVISIONS", ("0001",))
        shutil.copy(release / "backup.zip", ".")
        reader.sh("wavecast db restore backup.zip\nwavecast db add-reader early")
    administer(url, "CREATE VIEW public.mine AS SELECT * FROM wavecast.forecasts")
    before = set(query("SELECT * FROM public.mine"))
    settings = json.loads((release / "release.json").read_text())["settings"]
    defaults = [f"{k} = {json.dumps(v)}" for k, v in settings["defaults"].items()]
    reader.toml("\n".join(["[defaults]", *defaults]))

    reader.follow("docs/how-to/upgrade.md")
    assert "now at revision" in reader.printed["db upgrade"]
    assert before
    assert before <= set(query("SELECT * FROM public.mine"))
    address = reader.printed["db add-reader early"].strip()
    assert views.query(address, "SELECT * FROM wavecast.outlook")


def test_testing_a_method(reader):
    write("prices.csv", copper=monthly(COPPER, START))
    reader.follow("docs/how-to/backtest.md")
    with Path("forecasts.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {row["period"] for row in rows} == {"2026-01-01", "2027-01-01"}
    assert "arima(window=100" in list(reader.printed.values())[1]
