import asyncio
import csv
import gc
import io
from urllib.parse import quote

import pytest
from sqlalchemy import text
from sqlalchemy.exc import InternalError

from service.web.api.resources import RESOURCES
from service.web.dependencies import snapshot
from tests.showcase import RISING


def rows(client, path, **query):
    return client.get(f"/api/{path}", params=query).raise_for_status().json()["rows"]


def table(response):
    return list(csv.reader(io.StringIO(response.content.decode("utf-8-sig"))))


@pytest.mark.parametrize("resource", RESOURCES, ids=lambda resource: resource.view)
def test_json_csv_and_openapi_all_give_the_views_columns(client, filled, resource):
    with filled.connect() as connection:
        result = connection.execute(text(f"SELECT * FROM wavecast.{resource.view}"))
        columns, count = list(result.keys()), len(result.all())
    listed = rows(client, resource.path[1:], limit=10_000)
    header, *lines = table(client.get(f"/api{resource.path}?format=csv"))
    described = client.get("/api/openapi.json").json()["components"]["schemas"][
        resource.view
    ]["properties"]
    assert list(listed[0]) == header == list(described) == columns
    assert len(listed) == len(lines) == count
    assert all(column["description"] for column in described.values())


def test_following_next_gives_every_row_once_in_order(client):
    address, values = "/api/prices?series=copper&since=2020-02-01&limit=25", []
    while address:
        page = client.get(address).json()
        address, values = page["next"], values + [row["value"] for row in page["rows"]]
    assert values == RISING[1:60].tolist()


def test_filters_combine(client):
    wanted = {
        "series": "copper",
        "model": "published",
        "kind": "live",
        "horizon": 1,
        "until": "2024-05-01",
    }
    [row] = rows(client, "errors", **wanted)
    assert (row["origin"], row["forecast"], row["actual"]) == ("2024-04-01", 1518, 1520)
    assert (
        len(rows(client, "prices", series="brent", since="2015-02", until="2015-02"))
        == 20
    )
    assert [row["series"] for row in rows(client, "series", series=["a/b", "tin"])] == [
        "a/b",
        "tin",
    ]
    assert [row["detector"] for row in rows(client, "flags", is_open=True)] == [
        "stale",
        "bias",
        "bias",
    ]
    assert [row["detector"] for row in rows(client, "flags", is_open=False)] == [
        "error"
    ]
    assert {row["origin"] for row in rows(client, "selections", is_active=True)} == {
        "2023-05-01"
    }


@pytest.mark.parametrize(
    ("path", "query", "column", "values"),
    [
        ("forecasts/latest", {"since": "2025-03"}, "period", {"2025-03-01"}),
        ("forecasts/latest", {"until": "2024"}, "period", set()),
        ("prices", {"since": "2024-Q4", "until": "2024-10-31"}, "value", {RISING[57]}),
        (
            "errors/by-origin",
            {"until": "2021-Q3"},
            "origin",
            {"2021-08-01", "2021-09-01"},
        ),
        ("outlook", {"per": "year"}, "label", {"2025", "2026"}),
        ("outlook", {"since": "2026-Q4"}, "label", {"2026-Q4"}),
        ("outlook", {"label": "2025"}, "budget", {1656}),
        ("outlook/history", {"label": "2025", "origin": "2024-10"}, "forecast", {1582}),
        (
            "forecasts/quantiles",
            {"per": "year", "quantile": [0.075, 0.95]},
            "value",
            {1521, 1696},
        ),
        ("prices-and-forecasts", {"since": "2025-03"}, "forecast", {1582}),
        ("selections", {"since": "2023"}, "cause", {"drift"}),
        ("jobs", {"until": "2025-01-01"}, "job", {"select"}),
        ("settings", {"is_default": False}, "setting", {"horizon"}),
        (
            "changes",
            {"action": "settings", "since": "2020"},
            "message",
            {"horizon: 12 to 3"},
        ),
        ("changes", {"action": "undo"}, "message", set()),
        ("flags", {"is_acknowledged": True}, "model", set()),
    ],
)
def test_each_filter_bounds_the_column_that_one_would_expect(
    client, path, query, column, values
):
    found = rows(client, path, series="copper", **query)
    assert {row[column] for row in found} == values


@pytest.mark.parametrize(
    ("address", "said"),
    [
        ("outlook?label=next", "Write it like 2027 or 2027-Q1"),
        ("forecasts/quantiles?quantile=0.33", "quantile: 0.33 is not stored"),
    ],
)
def test_a_label_or_quantile_that_no_row_can_have_is_refused(client, address, said):
    response = client.get(f"/api/{address}")
    assert response.status_code == 422
    assert said in response.json()["detail"]


def test_a_summary_has_the_track_record_with_its_significance_and_live_share(client):
    summary = client.get("/api/series/copper").json()
    one_step = summary["records"]["published"]["one_step"]
    assert (one_step["n"], one_step["n_live"], one_step["relative_mae"]) == (40, 8, 0.5)
    assert one_step["p_value"] < 0.001
    assert one_step["live_p_value"] > one_step["p_value"]
    assert (summary["health"], summary["standing"]["open_flags"]) == ("flagged", 1)
    assert (
        client.get(f"/api/series/{quote('a/b', safe='')}").json()["standing"]["series"]
        == "a/b"
    )


def test_a_download_keeps_names_as_text_and_negative_prices_as_numbers(client):
    def download(name):
        return client.get("/api/prices", params={"series": name, "format": "csv"})

    assert table(download("=1+1"))[1] == ["'=1+1", "2020-01-01", "1000.0", "false"]
    assert table(download("brent"))[1][2] == "-590.0"
    accented = download("Café, 5%")
    assert accented.content.startswith(b"\xef\xbb\xbf")
    assert table(accented)[1][0] == "Café, 5%"
    assert accented.headers["content-disposition"].endswith("''Caf%C3%A9_5_prices.csv")
    assert (
        download("it's\nbroken")
        .headers["content-disposition"]
        .endswith("''it_s_broken_prices.csv")
    )


@pytest.mark.parametrize(
    ("query", "status", "said"),
    [
        ("series=coper", 404, "Did you mean 'copper'?"),
        (
            "model=publshed",
            422,
            "model: There is no model 'publshed'. Did you mean 'published'?",
        ),
        (
            "seris=copper",
            422,
            "seris: /api/forecasts has no such parameter. It takes series, ",
        ),
        ("since=last+year", 422, "since: 'last year' is not a date. Write it like"),
        ("until=2024-13", 422, "until: '2024-13' is not a date."),
        ("limit=0", 422, "limit: "),
        ("horizon=99999999999", 422, "horizon: "),
    ],
)
def test_a_mistake_is_refused_rather_than_ignored(client, query, status, said):
    response = client.get(f"/api/forecasts?{query}")
    assert response.status_code == status
    assert said in response.json()["detail"]


def test_a_download_that_is_given_up_frees_its_connection_at_once(
    app, filled, monkeypatch
):
    monkeypatch.setattr("service.web.api.downloads._ROWS_PER_CHUNK", 1)

    async def give_up():
        has_begun = asyncio.Event()

        async def receive():
            await has_begun.wait()
            return {"type": "http.disconnect"}

        async def send(message):
            if message["type"] == "http.response.body":
                has_begun.set()
                await asyncio.sleep(0.05)

        asked = {
            "path": "/api/forecasts",
            "query_string": b"format=csv",
            "headers": [(b"host", b"localhost")],
        }
        await app({"type": "http", "method": "GET"} | asked, receive, send)
        assert has_begun.is_set()
        return filled.pool.checkedout()

    gc.disable()
    try:
        assert asyncio.run(give_up()) == 0
    finally:
        gc.enable()


def test_nothing_can_be_written(client, filled):
    assert client.post("/api/prices").status_code == 405
    with (
        snapshot(filled) as connection,
        pytest.raises(InternalError, match="read-only"),
    ):
        connection.execute(text("DELETE FROM job_runs"))
    # The jobs take their connections from the same pool.
    for _ in range(filled.pool.checkedin()):
        with filled.connect() as connection:
            assert connection.scalar(text("SHOW transaction_read_only")) == "off"
            assert (
                connection.scalar(text("SHOW transaction_isolation"))
                == "read committed"
            )
