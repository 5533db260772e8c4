"""What users see after prices or sources change, before the next cycle runs."""

import numpy as np
import pytest
from fastapi.testclient import TestClient

from jobs import cycle
from jobs.loading.load import load
from jobs.running.runtime import reported
from service.errors import FailedError
from service.sources.files import read_file
from service.sources.options import ReadOptions
from service.store.reports.outlooks import troubles
from service.store.reports.standings import standings
from service.web.access import Access
from service.web.app import create_app
from tests.pages import charts_of, links, words
from tests.series import PINNED, monthly, walk, write_prices

PRICES = walk(20)


@pytest.fixture
def client(service):
    service.configure(PINNED)
    service.load("tin", monthly(PRICES[:-1]))
    service.replay(monthly(PRICES).periods[-5])
    return TestClient(
        create_app(service.runtime.engine, Access()), base_url="http://localhost"
    )


def run(service):
    with reported(service.runtime, "run") as report:
        cycle.run_cycle(service.runtime, report)


def standing(service, name="tin"):
    with service.runtime.engine.connect() as connection:
        return standings(connection, [name])[0]


def troubles_of(service, *names):
    with service.runtime.engine.connect() as connection:
        return troubles(connection, names)


def test_a_forecast_is_outdated_exactly_while_the_last_price_is_not_the_one_it_knew(
    service, client
):
    corrected, older = PRICES[:-1].copy(), PRICES[:-1].copy()
    corrected[-1] *= 0.9
    older[0] *= 0.9
    for values, is_outdated in (
        (older, False),
        (corrected, True),
        (PRICES[:-1], False),
        (PRICES, True),
    ):
        service.load("tin", monthly(values))
        assert service.query(
            "SELECT DISTINCT is_outdated, origin_price FROM latest_forecasts"
        ) == [(is_outdated, PRICES[-2])]
        assert service.query("SELECT last_price FROM series") == [(values[-1],)]
        assert standing(service).health == (
            "forecast outdated" if is_outdated else "ok"
        )
    service.run()
    assert standing(service).health == "ok"


def test_an_outdated_forecast_gets_no_percentage_and_none_is_shown_for_a_known_price(
    service, client
):
    service.load("zinc", monthly(PRICES[::-1]))
    service.run()
    service.load("tin", monthly(np.append(PRICES[:-1], PRICES[-2] / 2)))
    assert str(standing(service).next_period) == "2001-09-01"
    tiles = (
        words(client.get("/series/tin").text)
        .partition("Last price, 2001-08")[2]
        .partition("Against")[0]
    )
    assert (
        tiles.count("%")
        == tiles.count("80% range")
        == tiles.count("Outdated forecast for 2001-09")
        == 1
    )
    for sort in ("rise", "fall"):
        assert list(links(client.get(f"/?sort={sort}"))) == ["zinc", "tin"]

    service.load("tin", monthly(walk(24)), slice(20, None), accept=True)
    assert (standing(service).next_period, standing(service).forecast) == (None, None)
    assert "forecast for 2" not in words(client.get("/series/tin").text).lower()


def test_a_change_of_unit_converts_the_latest_forecast_and_track_record_at_once(
    service, client
):
    figures = (
        "SELECT forecast, upper_95, origin_price "
        "FROM latest_forecasts ORDER BY horizon",
        "SELECT forecast, actual, error "
        "FROM forecast_errors ORDER BY model, origin, horizon",
        "SELECT total_error, total_naive_error, first_error "
        "FROM origin_errors ORDER BY model, origin",
    )
    before = [np.array(service.query(query)) for query in figures]
    [band] = charts_of(client.get("/series/tin"))[1]["bands"]
    service.load("tin", monthly(PRICES[:-1] * 1000), accept=True)
    [converted] = charts_of(client.get("/series/tin"))[1]["bands"]
    np.testing.assert_allclose(
        converted["upper"], 1000 * np.array(band["upper"]), rtol=1e-6
    )
    for query, old in zip(figures, before, strict=True):
        np.testing.assert_allclose(service.query(query), old * 1000, rtol=1e-6)


def test_every_failing_source_stays_in_view_and_marks_its_series_until_it_works(
    service, client, tmp_path
):
    feed = write_prices(tmp_path / "feed.csv", {"zinc": monthly(PRICES)})
    service.configure(
        PINNED,
        sources=[
            {"name": name, "path": str(tmp_path / f"{name}.csv")}
            for name in ("feed", "other")
        ],
    )
    run(service)
    saved = feed.rename(tmp_path / "saved")
    run(service)
    with reported(service.runtime, "replay"):
        pass
    attention = words(client.get("/").text).partition("Search")[0]
    assert "2 sources failing feed source failing No file matches" in attention
    assert "other source failing No file matches" in attention
    assert (standing(service, "zinc").health, standing(service).health) == (
        "source failing",
        "ok",
    )
    assert troubles_of(service, "zinc", "tin") == {"zinc": ["failing"], "tin": []}
    failures = (
        words(client.get("/jobs").text)
        .partition("Recent failures")[2]
        .partition("Recent runs")[0]
    )
    assert failures.count("No file matches") == 2

    saved.rename(feed)
    run(service)
    assert service.query("SELECT job, series, source FROM failures") == [
        ("ingest", None, "other")
    ]
    assert standing(service, "zinc").health == "ok"


def test_a_cycle_that_keeps_failing_stays_in_view_while_it_is_tried_again(
    service, client
):
    with pytest.raises(FailedError), reported(service.runtime, "run"):
        raise FailedError("The cluster is away.")
    with reported(service.runtime, "run"):
        assert "Every cycle failing The cycle failed: The cluster is away." in words(
            client.get("/").text
        )
    assert "nothing needs attention" in client.get("/").text


def test_a_held_load_is_one_problem_and_none_once_it_is_accepted(
    service, client, tmp_path
):
    feed = write_prices(tmp_path / "feed.csv", {"tin": monthly(PRICES[:-1] * 1000)})
    service.configure(PINNED, sources=[{"name": "feed", "path": str(feed)}])
    run(service)
    page = words(client.get("/").text)
    assert "Needs attention 1 held tin held" in page
    assert page.count("Nothing was loaded") == 1
    assert troubles_of(service, "tin") == {"tin": ["held"]}
    service.do(load, read_file(feed, ReadOptions()), "feed", accept=True)
    assert service.query("SELECT * FROM failures") == []
    assert standing(service).health == "forecast outdated"
