"""What the pages and the terminal show after real mending and real cycles."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest
from fastapi.testclient import TestClient

from jobs import cycle
from jobs.mending.labels import acknowledge
from jobs.mending.prices import withdraw
from service.web.access import Access
from service.web.app import create_app
from tests.conftest import administer
from tests.pages import charts_of, words
from tests.releases.command import wavecast
from tests.series import PINNED, daily, monthly, walk, write_prices
from tests.showcase import MARKUP

TIN = monthly(walk(60, seed=3))
"""To 2004-12."""


@pytest.fixture
def web(service):
    service.configure(PINNED)
    return TestClient(
        create_app(service.runtime.engine, Access()), base_url="http://localhost"
    )


def terminal(service, *arguments):
    return wavecast(*arguments, database_url=service.url)


def test_a_mended_typo_and_a_withdrawn_price_stand_beside_the_track_record(
    service, web
):
    typo = TIN.values.copy()
    typo[57] *= 2.5
    service.load("tin", TIN, slice(57))
    service.replay(TIN.periods[46])
    service.load("tin", replace(TIN, values=typo), slice(58), accept=True)
    service.run()
    assert "flagged" in terminal(service, "status")
    service.load("tin", TIN, accept=True)
    service.do(withdraw, "tin", ["2000-05"])
    service.run()
    administer(
        service.url,
        "UPDATE wavecast_internal.issues SET program_version = '0.1.0' "
        "WHERE origin < '2004-01-01'",
    )

    response = web.get("/series/tin")
    page, shown = words(response.text), terminal(service, "show", "tin")
    for text in (words(web.get("/").text), page, shown, terminal(service, "status")):
        assert "1 void forecast" in text
        assert "1 withdrawn price" in text
        assert "To mark as seen" not in text
    for text in (page, shown):
        assert text.count("Void, because tin's price of") == 1
        assert "for 2000-05 was withdrawn" in text
        assert "wavecast 0.1.0 (2 origins, 2003-11 to 2003-12)" in text
    [row] = csv.DictReader(io.StringIO(terminal(service, "status", "--format", "csv")))
    assert (row["n_void"], row["n_withdrawn"], row["open_flags"]) == ("1", "1", "0")
    assert web.get("/api/series/tin").json()["standing"]["n_void"] == 1

    _, past, error, *_ = charts_of(response)
    assert max(past["bands"][0]["upper"]) < 1.5 * TIN.values[46:].max()
    assert error["marks"] == []
    assert f"2000-05 {TIN.values[4]:,.10g} withdrawn" in page


def test_a_provisional_price_is_marked_and_its_update_is_not_drawn_later(service, web):
    service.set_today("2004-11-15")
    service.load("tin", replace(TIN, values=TIN.values + 2), slice(59))
    service.replay(TIN.periods[56])

    response = web.get("/series/tin")
    lines = {line["label"]: line["points"] for line in charts_of(response)[0]["lines"]}
    assert lines["Price"][58] is None
    assert lines["Provisional price"][58] == TIN.values[58] + 2
    assert "Forecast (update)" in lines
    assert "provisional" in words(web.get("/").text)
    assert "× its error, untested" in words(web.get("/?sort=worst").text)
    assert "provisional for: tin" in terminal(service, "status")
    shown = terminal(service, "show", "tin")
    assert "for 2004-11, provisional." in shown
    assert "(the last is provisional), then the update" in shown

    for today, known in (("2004-12-02", 59), ("2005-01-02", 60)):
        service.set_today(today)
        service.load("tin", TIN, slice(58, known))
        service.run()
    past = charts_of(web.get("/series/tin"))[1]
    assert past["bands"][0]["lower"][-1:] == service.column("""
        SELECT lower_80 FROM forecasts WHERE model = 'published' AND kind = 'live'
            AND origin = '2004-11-01' AND horizon = 1
    """)


def test_a_link_is_named_as_inferred_and_stays_named_under_an_update(service, web):
    days = daily(walk(700, step=0.01))
    months, firsts = np.unique(days.periods.astype("M8[M]"), return_index=True)
    oil = replace(monthly(days.values[firsts]), periods=months.astype("M8[D]"))
    service.configure(PINNED, series={"oil": {"linked_to": "brent"}})
    service.load("brent", days)
    service.load("oil", oil)
    assert not service.do(cycle.run_cycle, ["oil"]).failures
    meaning = "the start of its month (inferred from the linked daily prices)"
    assert meaning in words(web.get("/series/oil").text)
    assert meaning in terminal(service, "show", "oil")
    standing = web.get("/api/series/oil").json()["standing"]
    assert (standing["kind"], standing["is_linked"]) == ("update", True)


def test_acknowledged_flags_need_no_attention_and_keep_their_note(
    service, web, tmp_path
):
    path = write_prices(tmp_path / "prices.csv", {"tin": monthly(TIN.values * 1000)})
    service.load("tin", TIN)
    service.configure(PINNED | {"stale_after_days": 75}, sources=[{"path": str(path)}])
    service.do(cycle.run_cycle)
    administer(
        service.url,
        """
        SET search_path = wavecast_internal;
        INSERT INTO job_runs (job, status, finished_at) VALUES ('run', 'failed', now());
        INSERT INTO flags (
            series_id, model, detector, kind, period, statistic, threshold, message)
        SELECT id, 'published', 'bias', 'live', last_period, 5, 4, 'Low.' FROM series
        """,
    )
    assert "1 held · 1 flagged · 1 stale" in words(web.get("/").text)
    assert "To mark as seen: wavecast acknowledge tin" in terminal(service, "status")

    service.do(acknowledge, "tin", MARKUP)
    assert "nothing needs attention" in web.get("/").text
    page, status = web.get("/series/tin").text, terminal(service, "status")
    assert 'aria-label="Needs attention"' not in page
    assert "<img src=x" not in page
    assert f"“{MARKUP}”" in words(page)
    assert status.partition("Acknowledged flags")[2].count(MARKUP) == 3
    assert "75 days are allowed" in status
    assert "No recent price" not in status
    [row] = json.loads(terminal(service, "status", "--format", "json"))
    assert (row["acknowledged"], row["is_stale"]) == ("flagged, held, stale", True)
    metrics = web.get("/metrics").text
    for topic in ("drift", "stale", "held"):
        assert f'wavecast_open_flags{{topic="{topic}"}} 1.0' in metrics
        assert f'wavecast_unacknowledged_flags{{topic="{topic}"}} 0.0' in metrics
