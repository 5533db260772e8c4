import shlex
from datetime import date

import numpy as np
import pytest

from jobs.cli.timelines import FileSeries
from jobs.ingest import ingest_sources, load_reading
from jobs.mending.labels import rename
from jobs.offline.backtest import Request, run_backtests
from jobs.outside import mend
from jobs.running.executors.inline import InlineExecutor
from service.errors import RefusedError
from service.sources.files import read_content
from service.sources.options import ReadOptions
from service.store.admin.backup import open_backup, restore_backup, write_backup
from tests.releases.command import wavecast
from tests.series import PINNED, daily, monthly, walk, write_prices

TIN = monthly(walk(27).round(2))  # To 2002-03.
HEADER = "series,made_on,period,value\n"
OUTLOOK = "tin,2002-02-10,2002-02,91\ntin,2002-02-10,2002-Q1,92\n"
VALUES = "SELECT value FROM outside_forecasts ORDER BY made_on, per, first_period"


def load(service, rows, by="Bank", unit=None):
    options = ReadOptions(forecasts_by=by, unit=unit)
    reading = read_content((HEADER + rows).encode(), "bank.csv", options, {})
    return service.do(load_reading, reading, "bank.csv", options, accept=False)


def test_they_are_scored_and_outlast_a_rename_a_new_unit_and_a_restore(
    service, deploy, tmp_path
):
    service.configure(PINNED)
    service.load("tin", TIN, slice(-1))
    load(service, OUTLOOK)
    service.replay(TIN.periods[-4])
    service.load("tin", TIN)
    service.run()
    january, february, march = TIN.values[-3:]
    ours = service.column("""
        SELECT forecast FROM forecasts
        WHERE model = 'published' AND origin = '2002-01-01' ORDER BY horizon
    """)
    expected = np.array(
        [
            [91, february, ours[0], january],
            [92, (january + february + march) / 3, (january + sum(ours)) / 3, january],
        ]
    )
    scores = (
        "SELECT value, actual, published, naive FROM outside_forecasts ORDER BY per"
    )
    np.testing.assert_allclose(service.query(scores), expected)
    assert service.query("SELECT count(*) FROM prices") == [(27,)]

    service.do(rename, "tin", "Tin, LME")
    assert not load(service, OUTLOOK).entries
    service.load("tin", monthly(TIN.values * 1000), accept=True)
    write_backup(service.runtime.engine, tmp_path / "saved.zip", overwrite=False)
    copy = deploy()
    with open_backup(tmp_path / "saved.zip") as backup:
        restore_backup(copy.runtime.engine, backup, overwrite=False)
    copy.configure(PINNED)
    copy.run()
    np.testing.assert_allclose(copy.query(scores), 1000 * expected)
    assert set(copy.column("SELECT series FROM outside_forecasts")) == {"Tin, LME"}
    assert copy.column("SELECT value FROM outside_revisions ORDER BY per") == [91, 92]


def test_mistakes_are_refused_or_taken_back_and_nothing_is_lost(service):
    service.load("tin", TIN)
    load(service, OUTLOOK)
    with pytest.raises(RefusedError, match="no series 'tim'"):
        load(service, "tim,2002-02-10,2003,90\n")
    with pytest.raises(RefusedError, match="which has not come"):
        load(service, "tin,2099-01-10,2099,90\n")
    with pytest.raises(RefusedError, match="has forecasts by 'Bank'"):
        load(service, OUTLOOK, by="BANK")

    report = load(service, "tin,2002-02-10,2002-02,19\n")
    assert "This changes Bank's forecasts" in report.warnings[0]
    assert service.column(VALUES) == [19, 92]
    service.do(mend.undo_last_load, "tin")
    assert service.column(VALUES) == [91, 92]

    service.do(mend.withdraw, "tin", ["2002-02-10"], "Bank")
    assert "stay out" in load(service, OUTLOOK).warnings[0]
    assert service.column(VALUES) == []
    service.do(mend.reinstate, "tin", ["2002-02-10"], "Bank")
    assert service.column(VALUES) == [91, 92]
    states = "SELECT state FROM outside_revisions WHERE value = 19"
    assert service.column(states) == ["undone"]

    with pytest.raises(RefusedError, match="Add --yes"):
        service.do(mend.remove, "tin", "Bank", is_confirmed=False)
    service.do(mend.remove, "tin", "Bank", is_confirmed=True)
    assert service.column("SELECT value FROM outside_revisions") == []
    assert service.query("SELECT count(*) FROM prices") == [(27,)]


@pytest.mark.parametrize("name", ["tin", "-tin"])
def test_the_undo_that_a_warning_offers_can_be_pasted(service, name):
    service.load(name, TIN)
    load(service, f"{name},2002-02-10,2002-02,91\n", by="Bob's bank")
    [warning] = load(service, f"{name},2002-02-10,2002-02,92\n", "Bob's bank").warnings
    wavecast(
        *shlex.split(warning.partition(": wavecast ")[2]), database_url=service.url
    )
    assert service.column(VALUES) == [91]


@pytest.mark.parametrize(("unit", "is_other"), [("usd/T", False), ("EUR/t", True)])
def test_another_unit_is_warned_of_but_another_spelling_is_not(service, unit, is_other):
    service.load("tin", TIN, unit="USD/t")
    warnings = load(service, OUTLOOK, unit=unit).warnings
    assert any("not converted" in one for one in warnings) == is_other


def test_the_rename_that_a_warning_offers_can_be_pasted(service):
    service.load("tin", TIN)
    [warning] = load(service, OUTLOOK + "fool's gold,2002-02-10,2003,1\n").warnings
    option = warning.partition("meant with ")[2].removesuffix(".")
    assert shlex.split(option) == ["--rename", "fool's gold=NAME"]


def test_a_source_of_forecasts_waits_for_its_series(service, tmp_path):
    write_prices(tmp_path / "oil.csv", {"oil": daily(walk(70))})
    curve = tmp_path / "curve.csv"
    curve.write_text("contract,settle\nCal 2098,90\nCal 2099,91\n")
    own = {"forecasts_by": "ICE", "made_on": "today", "series": "average"}
    service.configure(
        sources=[{"path": str(curve), **own}, {"path": str(tmp_path / "oil.csv")}],
        series={"average": {"average_of": "oil"}},
    )
    assert not service.do(ingest_sources).failures
    [row, _] = service.query("SELECT * FROM outside_forecasts ORDER BY first_period")
    assert (row.series, row.forecaster, row.value) == ("average", "ICE", 90)
    assert (row.first_period, row.last_period) == (date(2098, 1, 1), date(2098, 12, 1))
    assert not service.do(ingest_sources).entries


def test_a_curve_gives_the_same_forecasts_in_the_service_and_in_a_backtest(
    service, tmp_path
):
    rows = "".join(
        f"tin,2002-{made:02}-10,2002-{made + step:02},{50 + made * step}\n"
        for made in (1, 2, 3)
        for step in range(3)
    )
    (tmp_path / "bank.csv").write_text(HEADER + rows)
    files = [write_prices(tmp_path / "tin.csv", {"tin": TIN}), tmp_path / "bank.csv"]
    service.configure(PINNED, series={"tin": {"curve": "Bank"}})
    service.load("tin", TIN)
    service.run()
    note = "SELECT DISTINCT note FROM latest_forecasts"
    assert "curve is left out: Bank had no forecasts" in service.column(note)[0]
    load(service, rows)
    service.run()
    assert service.column(note) == [None]
    assert not service.run().entries

    config = service.runtime.config
    found = FileSeries(files, None, config).timelines
    request = Request(["curve"], TIN.periods[-1].item())
    [tested] = run_backtests(
        found, found, request, config, InlineExecutor(), lambda *_: None
    ).values()
    stored = service.column("""
        SELECT forecast FROM forecasts WHERE model = 'curve' AND issue = 2 ORDER BY horizon
    """)
    np.testing.assert_allclose(stored, TIN.values[-1] * np.array([53, 56]) / 50)
    np.testing.assert_array_equal(tested.forecasts[0], stored)

    source = {"path": str(files[1]), "forecasts_by": "Bank"}
    service.configure(series={"tin": {"curve": "Bank"}}, sources=[source])
    from_source = FileSeries(files[:1], None, service.runtime.config).timelines
    assert len(from_source["tin"].inputs["curve"].outside) == 9

    shown = wavecast("show", "tin", database_url=service.url)
    assert "Forecasts by Bank, the newest made on 2002-03-10" in shown
    assert "Bank is this series' curve" in shown
