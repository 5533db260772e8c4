"""The pages in headless Chromium.

Every test also fails on a console message, a dialog, or a request to another host.
"""

import shutil
import socket
import threading
from pathlib import Path

import pytest
import uvicorn
from playwright.sync_api import expect, sync_playwright

from tests.showcase import AWKWARD_NAMES

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))),
    None,
)
pytestmark = pytest.mark.skipif(
    not CHROMIUM, reason="the browser tests need chromium on the PATH"
)

# JavaScript that lists a chart's opaque colours, as [red, green, blue].
OPAQUE_COLOURS = """canvas => {
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const image = copy.getImageData(0, 0, canvas.width, canvas.height);
    const pixels = new Set(new Uint32Array(image.data.buffer));
    const opaque = [...pixels].filter(pixel => pixel >>> 24 === 255);
    return opaque.map(pixel => [0, 8, 16].map(by => pixel >> by & 255));
}"""
LIGHT_INK, DARK_INK = [0x18, 0x20, 0x2B], [0xE7, 0xEC, 0xF2]


@pytest.fixture(scope="module")
def address(app):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = uvicorn.Server(
            uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=2)
        )
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        server.should_exit = True
        thread.join()


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=CHROMIUM, args=["--disable-gpu", "--disable-quic"]
        )


@pytest.fixture
def page(browser, address):
    # West of Greenwich, a period read as local time would fall on the day before.
    page = browser.new_page(base_url=address, timezone_id="America/Los_Angeles")
    faults = []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on(
        "request",
        lambda request: request.url.startswith(address) or faults.append(request.url),
    )
    yield page
    page.close()
    assert faults == []


def test_every_chart_is_drawn_and_follows_the_theme(page):
    page.goto("/series/copper")
    expect(page.locator("canvas")).to_have_count(6)
    fan = page.locator("canvas").first
    assert LIGHT_INK in fan.evaluate(OPAQUE_COLOURS)
    page.emulate_media(color_scheme="dark")
    page.evaluate(
        "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
    )
    assert DARK_INK in fan.evaluate(OPAQUE_COLOURS)


def test_a_chart_is_read_and_changed_by_keyboard(page):
    page.goto("/series/copper")
    fan = page.locator("#forecast")
    reading = fan.get_by_role("status")
    fan.locator(".plot").press("End")
    expect(reading).to_contain_text("2025-03Forecast1,582")
    expect(reading).to_contain_text("80% range1,577 to 1,58795% range1,542 to 1,622")
    for _ in range(3):
        page.keyboard.press("ArrowLeft")
    expect(reading).to_have_text("2024-12Price1,596")
    fan.get_by_role("button", name="All").press("Enter")
    fan.locator(".plot").press("Home")
    expect(reading).to_contain_text("2020-01Price")


def test_dragging_zooms_in_and_a_double_click_shows_everything(page):
    page.goto("/series/copper")
    plot, pressed = (
        page.locator(".u-over").first,
        page.locator(".ranges [aria-pressed=true]"),
    )
    expect(pressed).to_have_text("Recent")
    plot.drag_to(
        plot, source_position={"x": 100, "y": 50}, target_position={"x": 300, "y": 50}
    )
    expect(pressed).to_have_count(0)
    plot.dblclick()
    expect(pressed).to_have_text("All")


def test_a_reader_finds_a_series_changes_the_horizon_and_downloads(page):
    page.goto("/")
    page.get_by_role("searchbox").fill("copp")
    page.keyboard.press("Enter")
    page.wait_for_url("**search=copp**")
    page.get_by_role("table").get_by_role("link").click()
    page.get_by_role("combobox", name="Horizon").select_option("3")
    page.get_by_role("button", name="Show").click()
    expect(page.get_by_text("Published forecast, 3 months ahead")).to_be_in_viewport()
    page.get_by_text("Download CSV").click()
    with page.expect_download() as waiting:
        page.get_by_role("link", name="This forecast").click()
    assert waiting.value.suggested_filename == "copper_latest_forecasts.csv"
    assert len(Path(waiting.value.path()).read_text(encoding="utf-8").splitlines()) == 4


def test_a_reader_goes_from_the_outlook_to_a_series_quarters(page):
    page.goto("/outlook")
    page.get_by_role("link", name="copper", exact=True).click()
    card = page.locator("#outlook")
    expect(card.get_by_role("row", name="2025 1,606")).to_be_in_viewport()
    card.get_by_text("By quarter").click()
    expect(card.get_by_role("row", name="2025-Q1")).to_contain_text("75%")


def test_a_phone_shows_the_scoreboard_and_breaks_no_figure_of_a_large_basket(page):
    page.set_viewport_size({"width": 390, "height": 700})
    page.goto("/series/copper")
    average = page.locator("#outlook .average b").first
    average.evaluate("figure => figure.textContent = '11,101,624'")
    assert average.evaluate("figure => figure.getClientRects().length") == 1
    for table in ("#outlook .outlook", ".scoreboard"):
        hidden = "table => table.scrollWidth - table.clientWidth"
        assert page.locator(table).first.evaluate(hidden) == 0


def test_awkward_names_stay_text_and_their_links_work(page):
    page.goto("/")
    table = page.get_by_role("table")
    addresses = {
        name: table.get_by_role("link", name=name, exact=True).get_attribute("href")
        for name in AWKWARD_NAMES
    }
    for name, address in addresses.items():
        page.goto(address)
        expect(page.locator("h1")).to_have_text(f"{name} ok")
        expect(page.locator("canvas")).to_have_count(4)


def test_the_download_menu_closes_on_escape_and_on_a_click_elsewhere(page):
    page.goto("/series/copper")
    for close in (lambda: page.keyboard.press("Escape"), page.locator("h1").click):
        page.get_by_text("Download CSV").click()
        expect(page.get_by_role("link", name="This forecast")).to_be_visible()
        close()
        expect(page.get_by_text("This forecast", exact=True)).to_be_hidden()


@pytest.mark.parametrize(
    ("path", "table"), [("/?sort=worst", ".listing"), ("/outlook", ".outlook")]
)
def test_no_column_of_a_list_of_series_is_ever_out_of_view(page, path, table):
    page.goto(path)
    for width in (390, 800, 1024, 1200, 1366):
        page.set_viewport_size({"width": width, "height": 700})
        assert (
            page.locator(table).evaluate(
                "table => table.scrollWidth - table.clientWidth"
            )
            == 0
        ), width


@pytest.mark.parametrize("width", [320, 390])
def test_no_page_is_wider_than_a_phone_whatever_the_prices(page, width):
    page.set_viewport_size({"width": width, "height": 700})
    for path in (
        "/",
        "/outlook",
        "/jobs",
        "/api/",
        *(f"/series/{name}" for name in ("copper", "brent", "zero", "lone", "wire")),
    ):
        page.goto(path)
        assert page.evaluate("document.documentElement.scrollWidth") == width, path
        assert page.locator("canvas").count() == page.locator("figure").count(), path
