import html
import io
import re

import openpyxl
import pytest
from fastapi.testclient import TestClient
from sqlalchemy import text

from service.store.database.connection import engine_for
from service.web.access import Access
from service.web.app import create_app
from service.web.pages import listing, workbook
from tests.pages import words
from tests.showcase import FORMULA, HEALTHY, RISING, TROUBLED, showcase


def outlook(client, **query):
    return words(client.get("/outlook", params=query).raise_for_status().text)


def test_the_outlook_gives_both_years_with_range_budget_chance_and_change(client):
    # A month earlier the price was 12 lower, and 2026 was not yet next year.
    assert (
        "copper flagged USD/t · prices to 2024-12 "
        "2025 1,606 1,526 to 1,686 1,656 25% +0.8% 3 months forecast, 9 flat "
        "2026 1,606 1,526 to 1,686 9,000 <1% – 12 months flat"
    ) in outlook(client, search="COPP")


def test_the_outlook_switches_to_quarters(client):
    page = outlook(client, search="copper", per="quarter")
    assert "2025-Q1 1,606 1,526 to 1,686 1,556 75% +0.8% 3 months forecast 2025" in page
    assert len(re.findall(r"202[56]-Q[1-4] 1,606", page)) == 8


def test_series_with_a_budget_come_first_only_if_sorted_so(client):
    for query, is_first in (({"sort": "budget"}, True), ({}, False)):
        page = outlook(client, **query)
        assert (page.index("copper") < page.index("aluminium")) is is_first


def test_a_series_that_is_stale_failing_or_has_no_outlook_says_so(client):
    page = outlook(client)
    assert "aluminium stale prices to 2024-12" in page
    assert "tin failing" in page
    assert "lone not forecast yet No outlook yet" in page
    assert "No series has “gold”" in outlook(client, search="gold")


def test_the_pages_of_the_outlook_hold_every_series_once(client, monkeypatch):
    monkeypatch.setattr(listing, "SERIES_PER_PAGE", 6)
    seen, following = [], ["/outlook?per=quarter"]
    while following:
        page = client.get(html.unescape(following[0])).text
        assert "-Q1" in page
        seen += map(html.unescape, re.findall(r'#outlook" title="([^"]+)"', page))
        following = re.findall(r'rel="next" href="([^"]+)"', page)
    assert sorted(seen) == sorted([*HEALTHY, *TROUBLED])


def workbook_behind(client, page, **query):
    """The download that a page links to, and each series' notes on its first sheet."""
    [link] = re.findall(r'"(/outlook.xlsx[^"]*)"', client.get(page, params=query).text)
    response = client.get(html.unescape(link)).raise_for_status()
    summary = openpyxl.load_workbook(io.BytesIO(response.content))["Summary"]
    rows = summary.iter_rows(min_row=5, values_only=True)
    return response, {row[0]: row for row in rows if row[0]}


def test_the_workbook_holds_the_series_that_were_found_with_their_troubles(client):
    _, rows = workbook_behind(client, "/outlook", search="IN")
    assert {name: row[-1].split("; ")[-1] for name, row in rows.items()} == {
        "aluminium": "stale",
        "tin": "failing",
    }
    response, rows = workbook_behind(client, "/series/copper")
    assert response.headers["content-disposition"].endswith("copper_outlook.xlsx")
    assert list(rows) == ["copper"]
    assert rows["copper"][4:9] == ("2025", 1606, 1526, 1686, 1656)
    assert rows["copper"][-1].endswith("flagged")


@pytest.mark.parametrize(
    ("query", "status", "message"),
    [
        ({"series": "lone"}, 404, "There is no outlook"),
        ({"series": "coper"}, 404, "There is no series"),
        ({}, 422, "up to 2 series"),
    ],
)
def test_a_workbook_of_nothing_or_of_too_much_is_refused(
    client, monkeypatch, query, status, message
):
    monkeypatch.setattr(workbook, "MOST_SERIES", 2)
    response = client.get("/outlook.xlsx", params=query)
    assert response.status_code == status
    assert message in words(response.text)


def test_an_update_is_not_credited_with_the_coverage_of_other_forecasts(client):
    page = words(client.get("/series/brent_monthly").text)
    assert "Such ranges held" not in page
    assert re.search(r"Usual error [\d.]+% before any update", page)


def test_a_series_page_has_its_outlook_and_how_past_ones_fared(client):
    page = words(client.get("/series/copper").text)
    assert "2025 1,606 1,526 to 1,686 1,656 25% +0.8%" in page
    assert "Next year replayed 3 years 28 outlooks too early to say" in page
    # Replays ran from month 19 to 50. Each was 10 above its origin's price.
    quarters = RISING[:60].reshape(-1, 3).mean(axis=1)
    actual = quarters[[(origin + 1) // 3 for origin in range(19, 51)]]
    usual = (abs(actual - RISING[19:51] - 10) / actual).mean()
    assert f"This quarter replayed 12 quarters 32 outlooks {usual:.1%}" in page


def test_the_usual_error_is_in_percent_of_the_price(client):
    # One step ahead, the published forecast misses by half of each month's rise.
    shares = (RISING[20:60] - RISING[19:59]) / 2 / RISING[20:60]
    page = words(client.get("/series/copper").text)
    assert f"40 times Usual error {shares.mean():.1%}" in page
    overview = words(client.get("/?search=copper").text)
    assert f"usual error lately {shares[-12:].mean():.1%}" in overview


def test_a_formula_links_to_its_members_and_shows_no_models(client):
    response = client.get("/series/wire")
    page = words(response.text)
    assert f"Calculated as {FORMULA}" in page
    assert "forecasts of copper , a/b and removed (missing)." in page
    assert '<a href="/series/a%2Fb">' in response.text
    for absent in ("wavelet", "Weights", "pin the", "Decomposition", "daily"):
        assert absent not in page
    for path in ("/", "/outlook"):
        assert f"= {FORMULA}" in words(client.get(f"{path}?search=wire").text)


@pytest.fixture(scope="module")
def altered(server_url):
    """Copper's price is revised, and it is a formula of a daily series.

    The series `zero` is quarterly, and likelier than copper to end above a budget.
    Next year has a fiscal label.
    """
    with showcase(server_url) as url:
        engine = engine_for(url)
        statement = """
            UPDATE series SET last_price = 1 WHERE name = 'copper';
            UPDATE distributions SET budget = 1656, chance_above_budget = 0.6
            WHERE per = 'year' AND first_period = '2026-01-01'
                AND series_id = (SELECT id FROM series WHERE name = 'zero');
            UPDATE series SET frequency = 'quarterly' WHERE name = 'zero';
            UPDATE spans SET label = '2026/27' WHERE label = '2026';
            UPDATE settings SET in_force = '{"formula": "brent"}'
            WHERE series_id = (SELECT id FROM series WHERE name = 'copper')
        """
        with engine.begin() as connection:
            connection.execute(text(statement))
        yield TestClient(create_app(engine, Access()), base_url="http://localhost")
        engine.dispose()


def test_an_outdated_outlook_says_so(altered):
    assert "copper flagged forecast outdated" in outlook(altered)


def test_the_likeliest_above_budget_comes_first(altered):
    page = outlook(altered, sort="budget")
    assert re.findall(r"(zero|copper) ", page)[:2] == ["zero", "copper"]


def test_a_fiscal_year_names_its_months_and_a_quarterly_change_says_so(altered):
    page = outlook(altered, search="copper")
    assert "2026/27 Jan to Dec" in page
    assert "in a quarter" not in page
    assert "0.0% in a quarter" in outlook(altered, search="zero")


def test_a_formula_with_a_daily_member_at_any_depth_is_marked(client, altered):
    assert "†" not in client.get("/?search=wire").text
    assert "too early: 2 scored" in words(altered.get("/?search=wire").text)
    assert "2025-01 †" in words(altered.get("/?search=wire").text)
    assert "newer information" in words(altered.get("/series/wire").text)
    assert "outlooks knew newer prices" in words(altered.get("/series/copper").text)
    assert "outlooks knew newer prices" not in words(client.get("/series/copper").text)
