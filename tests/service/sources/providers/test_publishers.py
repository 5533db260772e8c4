import json
import logging
import tomllib
from pathlib import Path

import numpy as np
import pytest

from service.errors import FailedError, RefusedError
from tests.service.sources.samples import as_dict, workbook

KEY = "0123456789abcdef0123456789abcdef"
EXAMPLE = Path(__file__).parents[4] / "examples" / "lme-metals.toml"


def pink_sheet(price):
    names = ["Cocoa", "Aluminum", "Copper", "Lead", "Zinc"]
    rows = [["Commodity prices"], [None, *names], [None, *["($/mt)"] * 5]]
    return workbook(
        {
            "Monthly Prices": rows
            + [[f"2024M0{month}", *[price] * 5] for month in (1, 2)]
        }
    )


def test_the_example_follows_the_pink_sheet_to_its_new_address(serve, fetch):
    editions = {
        f"/{number}/CMO-Historical-Data-Monthly.xlsx": pink_sheet(number)
        for number in (1, 2)
    }
    old, new = editions
    linked = [old]

    def answer(request):
        if request.path == "/markets":
            return (
                200,
                {},
                '<a href="/CMO-Historical-Data-Annual.xlsx">Annual</a><a '
                f'href="{linked[-1]}">Monthly</a>',
            )
        return (
            (304, {}, "")
            if request.headers["If-None-Match"]
            else (200, {"ETag": "same"}, editions[request.path])
        )

    (entry,) = tomllib.loads(EXAMPLE.read_text())["sources"]
    entry["page"] = serve(answer).url + "/markets"
    first = fetch(**entry)
    assert [(one.name, one.unit) for one in first.reading.series] == [
        (name, "$/mt") for name in ("aluminium", "copper", "lead", "zinc")
    ]
    assert fetch(first.validator, **entry).reading is None
    linked.append(new)
    assert as_dict(fetch(first.validator, **entry).reading)["zinc"] == {
        "2024-01-01": 2,
        "2024-02-01": 2,
    }


def test_a_page_without_the_workbook_is_a_failure(serve, fetch):
    with pytest.raises(FailedError, match="no link"):
        fetch(
            type="pink_sheet",
            page=serve(lambda request: (200, {}, "<html>Moved</html>")).url,
        )


OBSERVATIONS = {"2024-01-02": "1.125", "2024-01-03": ".", "2024-01-04": "2.250"}
OIL = {"OIL": {"2024-01-02": 1.125, "2024-01-04": 2.25}}


def fred(request):
    """As documented, but with two rows to a page."""
    if request.path == "/graph.csv":
        rows = "".join(f"{day},{value}\n" for day, value in OBSERVATIONS.items())
        return 200, {}, f"observation_date,{request.query['id'][0]}\n{rows}"
    key = request.query["api_key"][0]
    if key != KEY:
        return (
            400,
            {},
            json.dumps(
                {"error_code": 400, "error_message": f"Key {key} is not registered."}
            ),
        )
    if request.path != "/fred/series/observations" or request.query.get(
        "file_type"
    ) != ["json"]:
        return 200, {}, '<?xml version="1.0"?><observations/>'
    rows = [
        {"realtime_start": "2024-06-01", "date": day, "value": value}
        for day, value in OBSERVATIONS.items()
    ]
    return (
        200,
        {},
        json.dumps(
            {"count": 3, "observations": rows[int(request.query["offset"][0]) :][:2]}
        ),
    )


@pytest.fixture
def fred_entry(serve):
    url = serve(fred).url
    return {
        "type": "fred",
        "id": "OIL",
        "api_url": f"{url}/fred",
        "csv_url": f"{url}/graph.csv",
    }


def test_fred_gives_the_same_series_with_and_without_a_key(
    fetch, fred_entry, monkeypatch
):
    monkeypatch.delenv("FRED_API_KEY", raising=False)
    assert as_dict(fetch(**fred_entry).reading) == OIL
    monkeypatch.setenv("FRED_API_KEY", KEY)
    assert as_dict(fetch(**fred_entry).reading) == OIL


def test_fred_s_reason_is_passed_on_without_the_key(
    fetch, fred_entry, monkeypatch, caplog
):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("MY_KEY", "wrong-key")
    with pytest.raises(
        FailedError, match=r"FRED OIL: .* 400 Bad Request: Key \*\*\* is not registered"
    ):
        fetch(**fred_entry, key_env="MY_KEY")
    assert "wrong-key" not in caplog.text


DAYS = np.busday_offset("2000-01-03", np.arange(2600)).astype(str).tolist()
EIA_ROWS = [
    {
        "period": day,
        "product": "P",
        "series": name,
        "value": f"{place}.125",
        "units": "$/GAL",
    }
    for place, day in enumerate(DAYS)
    for name in ("A", "B", "C")
]


def eia(request):
    query = request.query
    assert request.path == "/v2/petroleum/pri/spt/data/"
    assert (query["api_key"], query["frequency"], query["data[0]"]) == (
        [KEY],
        ["daily"],
        ["value"],
    )
    assert (query["sort[0][column]"], query["sort[1][column]"]) == (
        ["period"],
        ["series"],
    )
    rows = [row for row in EIA_ROWS if row["series"] in query["facets[series][]"]]
    page = rows[int(query["offset"][0]) :][: min(int(query["length"][0]), 5000)]
    return 200, {}, json.dumps({"response": {"total": str(len(rows)), "data": page}})


@pytest.fixture
def from_eia(serve, fetch, monkeypatch):
    monkeypatch.setenv("EIA_API_KEY", KEY)
    entry = {
        "type": "eia",
        "route": "petroleum/pri/spt",
        "frequency": "daily",
        "facets": {"series": ["A", "B"]},
    }
    return lambda answer: fetch(**entry, api_url=serve(answer).url + "/v2").reading


def test_eia_is_read_past_its_five_thousand_rows(from_eia):
    reading = from_eia(eia)
    expected = {day: place + 0.125 for place, day in enumerate(DAYS)}
    assert as_dict(reading) == {"A": expected, "B": expected}
    assert reading.series[0].unit == "$/GAL"


@pytest.mark.parametrize(
    ("pages", "cause"),
    [
        ([(4, EIA_ROWS[:2]), (4, [])], "2 of 4 rows"),
        ([(4, EIA_ROWS[:2]), (4, EIA_ROWS[:2])], "2 of 4 rows"),
        ([(4, EIA_ROWS[:2]), (4, EIA_ROWS[1:3])], "overlap"),
        ([(4, EIA_ROWS[:2]), (5, EIA_ROWS[2:5])], "changed between two pages"),
        ([(0, [])], "no rows"),
        ([(None, None)], "not laid out"),
    ],
)
def test_pages_that_do_not_add_up_load_nothing(from_eia, pages, cause):
    replies = (
        json.dumps({"response": {"total": total, "data": rows}})
        for total, rows in pages
    )
    with pytest.raises(FailedError, match=cause):
        from_eia(lambda request: (200, {}, next(replies)))


@pytest.mark.parametrize(
    ("body", "cause"),
    [('{"error": "Invalid facet."}', "Invalid facet"), ("<html>", "error page")],
)
def test_an_error_that_an_api_sends_as_a_success_is_an_error(from_eia, body, cause):
    with pytest.raises(FailedError, match=cause):
        from_eia(lambda request: (200, {}, body))


@pytest.mark.parametrize("cell", ["Not Applicable", "No Data Reported", "Withheld"])
def test_eia_s_words_for_no_value_are_missing_prices(from_eia, cell):
    rows = [EIA_ROWS[0], EIA_ROWS[3] | {"value": cell}, EIA_ROWS[6]]
    body = json.dumps({"response": {"total": 3, "data": rows}})
    reading = from_eia(lambda request: (200, {}, body))
    assert as_dict(reading) == {"A": {DAYS[0]: 0.125, DAYS[2]: 2.125}}


@pytest.mark.parametrize("route", ["steo", "/v2/STEO/data/", "aeo/2025", "ieo/2023"])
def test_eia_s_projections_are_not_taken_for_prices(serve, fetch, route):
    server = serve(eia)
    with pytest.raises(RefusedError, match="projections"):
        fetch(type="eia", route=route, frequency="monthly", api_url=server.url)
    assert server.requests == []


def test_eia_s_projections_are_read_as_forecasts(serve, fetch, monkeypatch):
    monkeypatch.setenv("EIA_API_KEY", KEY)
    rows = [
        {"period": period, "seriesId": "BREPUUS", "value": value, "unit": "USD/bbl"}
        for period, value in (("2026-02", "70"), ("2026-03", "71"), ("2026-04", "72.5"))
    ]
    body = json.dumps({"response": {"total": 3, "data": rows}})
    [one] = fetch(
        type="eia",
        route="steo",
        frequency="monthly",
        facets={"seriesId": ["BREPUUS"]},
        api_url=serve(lambda request: (200, {}, body)).url,
        forecasts_by="EIA",
        made_on="2026-03-10",
    ).reading.forecasts
    assert (one.series, one.forecasts.values.tolist()) == ("BREPUUS", [71, 72.5])
