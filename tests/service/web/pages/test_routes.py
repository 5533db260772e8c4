import html
import re
from datetime import UTC, datetime
from importlib.metadata import version

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import text

from service.forecasting.evaluation.verdict import Verdict
from service.store.operations import runs
from service.store.operations.failures import Work
from service.web.access import Access
from service.web.app import create_app
from service.web.pages import filters, listing
from tests.pages import charts_of, links, words
from tests.showcase import AWKWARD_NAMES, HEALTHY, MARKUP, RISING, TROUBLED, WAVELET

NAIVE, WAVELETS = "Last price repeated", "Trend and swings, each forecast"


def row_of(client, name):
    rows = client.get("/").text.split("<tr>")
    return next(words(row) for row in rows if f'<a href="/series/{name}" title' in row)


def line(chart, label):
    [points] = [one["points"] for one in chart["lines"] if one["label"] == label]
    return dict(zip(chart["labels"], points, strict=True))


# Copper's 40 scored origins are ten repeats of a four-month pattern. In each repeat,
# naive's errors add up to 40 at one step, 80 at two and 120 at three. The last origins
# are not fully scored, which removes 16 at two steps and 28 + 28 at three.
ALL_HORIZONS = (0.5 * 400 + 1.5 * (800 - 16 + 1200 - 28 - 28)) / (
    400 + 800 - 16 + 1200 - 28 - 28
)


def test_the_overview_gives_price_forecast_range_and_track_record(
    client,
):
    row = row_of(client, "copper")
    assert (
        "USD/t · monthly flagged 1,596 2024-12 1,598 +0.1% 1,593 to 1,603 2025-01"
        in row
    )
    assert "2025-01 1,582 -0.9% 1,577 to 1,587 2025-03" in row
    assert "50.0% better significant with replays live alone: 50.0% better" in row
    assert f"{ALL_HORIZONS - 1:.1%} worse significant with replays live alone:" in row
    assert "too few to test 8 live 32 replayed range held 9%" in row
    assert "void" not in row


def test_a_short_track_record_is_not_passed_off_as_a_gain(client):
    assert "too early: 2 scored" in row_of(client, "tin")
    assert "better" not in row_of(client, "tin")
    assert "no ratio: the price has not moved" in row_of(client, "zero")
    assert "nothing scored yet" in row_of(client, "lone")


def test_a_gain_that_comes_from_daily_prices_says_so(client):
    assert "50.0% better †" in row_of(client, "brent_monthly")
    assert "Against the last daily price, one step ahead: level" in row_of(
        client, "brent_monthly"
    )
    assert "†" not in row_of(client, "copper")
    page = words(client.get("/series/brent_monthly").text)
    assert "The last daily price is the fair baseline" in page
    assert "Updates are scored apart from the track record" in page
    assert "Updates, one step ahead: 1 scored, for 1 period. It is too early" in page
    assert "Momentum recent moves tend to carry on +3 +3" in page


def test_what_needs_attention_comes_first_and_a_fixed_or_paused_series_does_not(
    client,
):
    response = client.get("/")
    attention = (
        words(response.text)
        .partition("Needs attention")[2]
        .partition("Needs attention first")[0]
    )
    assert "1 failing · 1 flagged · 1 stale" in attention
    assert re.search(
        r"tin failing The fit took.*copper flagged Forecasts "
        r"have run low.*aluminium stale",
        attention,
    )
    assert "paused" not in attention
    assert "mended" not in attention
    assert tuple(links(response))[:3] == TROUBLED


@pytest.mark.parametrize(
    ("sort", "first"),
    [
        ("name", ".."),
        ("name_reversed", "zero"),
        ("rise", "brent"),
        ("fall", "tin"),
        ("oldest", "brent"),
    ],
)
def test_the_overview_sorts(client, sort, first):
    assert next(iter(links(client.get("/", params={"sort": sort})))) == first


def test_series_with_no_ratio_come_last_among_the_worst(client):
    assert list(links(client.get("/?sort=worst")))[-2:] == ["lone", "zero"]


@pytest.mark.parametrize(
    ("search", "found"),
    [
        (" BRENT ", ["brent", "brent_monthly"]),
        ("%", ["Café, 5%"]),
        ("CAFE", ["Café, 5%"]),
        ("_", ["brent_monthly"]),
        ("'; --", []),
    ],
)
def test_search_takes_its_text_literally(client, search, found):
    assert list(links(client.get("/", params={"search": search}))) == found


def test_the_pages_of_the_overview_hold_every_series_once(client, monkeypatch):
    monkeypatch.setattr(listing, "SERIES_PER_PAGE", 4)
    seen, following = [], ["/?sort=rise"]
    while following:
        response = client.get(html.unescape(following[0]))
        seen += links(response)
        following = re.findall(r'rel="next" href="([^"]+)"', response.text)
    assert sorted(seen) == sorted([*HEALTHY, *TROUBLED])
    assert "page 4 of 4" in client.get("/?page=99").text


@pytest.mark.parametrize("name", [*HEALTHY, *TROUBLED])
def test_every_series_has_a_page_at_the_address_that_the_overview_links_to(
    client, name
):
    response = client.get(links(client.get("/"))[name])
    assert html.unescape(re.search(r"<h1>([^<]+) <", response.text)[1]) == name
    assert not re.search(r"\b(None|nan|inf)\b", words(response.text))


def test_users_text_is_never_markup(client):
    addresses = links(client.get("/"))
    for address in (
        "/",
        "/jobs",
        "/outlook",
        f"/outlook?search={MARKUP}",
        addresses[AWKWARD_NAMES[0]],
        f"/?search={MARKUP}",
        f"/series/{MARKUP}",
    ):
        page = client.get(address).text
        assert "<img src=x" not in page
        assert "<script>alert" not in page
        assert MARKUP in words(page)


def test_the_fan_opens_from_the_last_price(client):
    fan = charts_of(client.get("/series/copper"))[0]
    assert fan["yLabel"] == "Price, USD/t"
    assert [value for value in line(fan, "Price").values() if value] == [
        1000.5,
        *RISING[1:60],
    ]
    assert list(line(fan, "Forecast").values())[-5:] == [None, 1596, 1598, 1588, 1582]
    assert [band["upper"][-4:] for band in fan["bands"]] == [
        [1596, 1638, 1628, 1622],
        [1596, 1603, 1593, 1587],
    ]


def test_past_forecasts_are_drawn_beside_naive_and_replayed_ones_are_marked(client):
    past = charts_of(client.get("/series/copper?horizon=2&model=wavelet_arima"))[1]
    at_the_end = [line(past, label)["2024-12"] for label in ("Price", NAIVE, WAVELETS)]
    assert at_the_end == [1596, 1572, 1548]
    assert past["bands"][0]["lower"][-1] == 1543
    assert past["replayed"] == [True] * 32 + [False] * 7
    assert past["notes"][-1] == "Live forecast from 2024-10"


def test_rolling_figures_mark_flags_reselections_and_partly_replayed_windows(
    client,
):
    error, coverage = charts_of(client.get("/series/copper"))[2:4]
    assert {one["label"]: one["points"][-1] for one in error["lines"]} == {
        "Published forecast": 5,
        NAIVE: 10,
        WAVELETS: 20,
    }
    marks = {(mark["kind"], mark["period"]) for mark in error["marks"]}
    assert marks == {
        ("flag", "2023-05-01"),
        ("flag", "2024-09-01"),
        ("selection", "2023-05-01"),
    }
    assert [one["hidden"] for one in error["lines"]] == [False, False, True]
    assert error["notes"][0] == "Over 0 live and 8 replayed"
    assert all(error["replayed"])
    assert error["notes"][-1] == "Over 8 live and 4 replayed"
    assert [one["points"][-1] for one in coverage["lines"]] == [25, 100]


def test_the_track_record_is_given_at_every_horizon(client):
    page = words(client.get("/series/copper").text)
    assert re.search(
        r"1 month 50.0% better significant with replays live alone: 50.0% better, "
        r"significant 0.4% 5.00 10.00 8 live, 32 replayed 25% 100%",
        page,
    )
    assert re.search(
        r"3 months 50.0% worse significant with replays live alone: too early: "
        r"6 scored [\d.% ]+ 6 live, 32 replayed 0% 0%",
        page,
    )


def test_a_gain_is_green_only_if_the_live_forecasts_show_it_too(client):
    page = client.get("/series/copper").text
    tones = re.findall(r'class="verdict (\w+)"[^>]*><b>50.0% better', page)
    assert set(tones) == {"good"}
    in_replay = Verdict(n=40, relative_mae=0.5, p_value=0.001, is_significant=True)
    assert filters.tone(in_replay) == "unsure"


def test_one_break_is_told_once_with_the_way_to_acknowledge_it(client):
    overview, page = (words(client.get(path).text) for path in ("/", "/series/copper"))
    for shown in (overview, page):
        assert "It ran low too" not in shown
        assert "To mark as seen: wavecast acknowledge copper" in shown
    assert "2024-10 began 2024-09" in page
    assert f"run low. Also flagged: {WAVELETS} (one-sided errors)" in page
    assert 'wavecast_open_flags{topic="drift"} 1.0' in client.get("/metrics").text


def test_a_stale_flag_gives_its_figures_in_days(client):
    # December's price is overdue from 1 March: January and February are allowed.
    page = words(client.get("/series/aluminium").text)
    assert re.search(r"\d days 59 days allowed", page)


def test_the_series_page_gives_settings_changes_and_versions(client):
    page = words(client.get("/series/copper").text)
    assert "follows /srv/wavecast.toml" in page
    assert "horizon given 3 cool_down default 6" in page
    assert "UTC settings horizon: 12 to 3" in page
    assert "A price stands for the average of its month." in page
    assert f"wavecast {version('wavecast')} (40 origins, 2021-08 to 2024-11)." in page
    assert f"drift {NAIVE} 70%; {WAVELETS} 30%" in page


def test_the_series_page_gives_configurations_components_flags_and_revisions(client):
    response = client.get("/series/copper")
    page = words(response.text)
    assert (
        f"{WAVELETS} 1 to 3 {WAVELET} the reason for wavelet_arima 2.00 36 forecasts"
        in page
    )
    assert re.search(
        rf"1 2 3 {NAIVE} naive \D+ 70% 80% 90% {WAVELETS} \D+ 30% 20% 10%", page
    )
    assert [chart["lines"][0]["label"] for chart in charts_of(response)[4:]] == [
        "S1",
        "D1",
    ]
    assert "D1 swings of 2 to 4 months" in page
    assert (
        "It missed. 5.500 threshold 5.000 resolved 2023-09 re-selected 2023-05" in page
    )
    assert re.search(r"2020-01 999 1,000.5 .* UTC 2020-01 1,000 999 ", page)


def test_each_range_stands_beside_its_coverage_and_a_poor_one_is_marked(client):
    response = client.get("/series/copper")
    assert "80% range 1,593 to 1,603 Such ranges held 25% of 40 times" in words(
        response.text
    )
    assert "80% range 1,577 to 1,587 Such ranges held 0% of 38 times" in words(
        response.text
    )
    assert re.findall(r"<mark[^>]*>(\d+)%", response.text)[:2] == ["25", "0"]
    assert "100%</mark>" not in response.text
    assert "Such ranges" not in client.get("/series/tin").text


def test_a_pinned_forecast_is_not_called_a_weighted_mean(client):
    page = words(client.get("/series/tin").text)
    assert f"pin the published forecast to {WAVELET}" in page
    assert "Weights" not in page


def test_a_model_or_horizon_with_no_track_record_falls_back_and_says_so(client):
    assert "Published forecast, 1 month ahead" in words(
        client.get("/series/copper?model=none&horizon=99").text
    )


def test_the_jobs_page_gives_failures_once_and_the_coming_times(client):
    page = words(client.get("/jobs").text)
    assert (
        "2025-01-03 06:30 UTC 2 times since 2025-01-02 06:30 UTC "
        "forecast tin The fit took too long." in page
    )
    assert "Thu 01 Jul 06:30 · Fri 02 Jul 06:30 (Europe/London)" in page
    assert " tin " not in words(client.get("/jobs?series=copper").text)


@pytest.mark.parametrize(
    ("address", "status", "said"),
    [
        ("/series/coper", 404, "Did you mean 'copper'?"),
        ("/series/cafe", 404, "Did you mean 'Café, 5%'?"),
        ("/jobs?series=coper", 404, "Did you mean 'copper'?"),
        ("/nowhere", 404, "no page at this address"),
        ("/?sort=price", 422, "sort: Input should be 'attention'"),
        ("/outlook?per=month", 422, "per: Input should be 'year' or 'quarter'"),
        ("/jobs?page=0", 422, "page:"),
        ("/series/a%00b", 400, "NUL"),
        ("/?search=%00", 400, "NUL"),
    ],
)
def test_a_wrong_address_gets_a_sentence(client, address, status, said):
    response = client.get(address)
    assert response.status_code == status
    assert said in words(response.text)


def test_an_empty_database_says_what_to_do_and_shows_a_cycle_that_failed(empty):
    client = TestClient(create_app(empty, Access()), base_url="http://localhost")
    assert "wavecast ingest prices.csv" in client.get("/").text
    assert "wavecast ingest prices.csv" in client.get("/outlook").text
    assert "No runs yet" in client.get("/jobs").text
    with empty.begin() as connection:
        runs.log_runs(
            connection,
            datetime.now(UTC),
            [(Work("run"), "FRED refused the key.")],
            failed=True,
        )
    assert "Last cycle failed FRED refused the key." in words(client.get("/").text)


def test_a_cycle_shows_as_running_only_while_its_process_lives(empty):
    client = TestClient(create_app(empty, Access()), base_url="http://localhost")
    with empty.begin() as connection:
        connection.execute(
            text("INSERT INTO job_runs (job, status) VALUES ('run', 'running')")
        )
    assert "Last cycle interrupted" in words(client.get("/").text)
    with runs.running(empty, "run"):
        assert "last cycle is running" in words(client.get("/").text)
        assert re.search(
            "run all running .* run all interrupted", words(client.get("/jobs").text)
        )


def test_a_failure_of_the_database_is_logged_and_not_shown(empty, caplog):
    with empty.begin() as connection:
        connection.execute(text("DROP VIEW wavecast.job_runs"))
    response = TestClient(create_app(empty, Access()), base_url="http://localhost").get(
        "/jobs"
    )
    assert response.status_code == 503
    assert "job_runs" not in response.text
    assert "job_runs" in caplog.text
