"""What an operator meets: secrets, logs, metrics, and moving the data."""

import json
import zipfile
from urllib.parse import urlsplit

from prometheus_client.parser import text_string_to_metric_families

from service.store.embedded import EmbeddedServer
from tests import views
from tests.acceptance.deployment import (
    CALM,
    ROUGH,
    SETTINGS,
    await_log,
    cycle_here,
    get,
    publish,
    webhook,
)
from tests.processes import eventually
from tests.series import monthly, walk, write_prices

API_KEY = "planted-api-key"
PAGES = "planted-web-password"
TOKEN = "planted-token"
WRITTEN = "planted-in-file"


def test_planted_secrets_reach_no_log_message_table_or_page(wavecast, owner_url):
    password = urlsplit(owner_url).password
    wavecast.environment |= {
        "WAVECAST_DATABASE_URL": owner_url,
        "WAVECAST_WEB_PASSWORD": PAGES,
        "KEY": API_KEY,
        "TOKEN": TOKEN,
        "WAVECAST_LOG_FORMAT": "json",
    }
    write_prices(wavecast.folder / "prices.csv", {"tin": monthly(walk(6))})
    with webhook() as hook, webhook() as broken:
        broken.is_down = True
        wavecast.configure(f"""
            workers = 1
            [alerts]
            urls = [
                "json://{hook.host}/${{TOKEN}}",
                "json://me:{WRITTEN}@{broken.host}/${{TOKEN}}",
            ]
            [[sources]]
            path = "prices.csv"
            [[sources]]
            type = "http"
            url = "http://me:{WRITTEN}@{hook.host}/prices.csv?api_key=${{KEY}}"
        """)
        with wavecast.started("serve", "--port", 0) as server:
            await_log(server, "alerts.urls[2] did not take the alert")
            eventually(lambda: len(hook.received) == 2)
            paths = ("/", "/jobs", "/series/tin", "/healthz", "/metrics")
            pages = {path: get(server, path, PAGES) for path in paths}
            assert get(server, "/metrics")[0] == 401
            assert get(server, "/healthz")[0] == 200
        tried = wavecast("test-alerts", code=1)
    assert {status for status, _ in pages.values()} == {200}
    assert hook.titles == ["a job has failed", "prices are stale", "a test"]
    assert "403" in hook.received[0]["message"]

    log = [json.loads(line) for line in server.log.read_text().splitlines()]
    assert {"level": "info", "job": "forecast", "series": "tin"}.items() <= next(
        line for line in log if line.get("job") == "forecast"
    ).items()
    figures = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(pages["/metrics"][1])
        for sample in family.samples
    }
    assert figures["wavecast_database_up",] == 1
    assert (
        figures["wavecast_series", "stale"]
        == figures["wavecast_failing", "source"]
        == 1
    )
    assert figures["wavecast_undelivered_alerts",] == 2
    assert ("wavecast_last_cycle_timestamp_seconds",) in figures
    assert ("wavecast_last_success_timestamp_seconds",) not in figures

    said = [tried, wavecast.here("status"), wavecast.here("db", "backup", "all.zip")]
    wavecast.environment["WAVECAST_DATABASE_URL"] = owner_url.replace(
        password, f"{password}-mistyped"
    )
    said.append(wavecast("status", code=1))
    with zipfile.ZipFile(wavecast.folder / "all.zip") as backup:
        tables = [backup.read(name).decode() for name in backup.namelist()]
    everything = repr(
        [log, pages, hook.received, tables, [one.stdout + one.stderr for one in said]]
    )
    assert [
        secret
        for secret in (password, API_KEY, PAGES, TOKEN, WRITTEN)
        if secret in everything
    ] == []


def test_a_backup_of_the_embedded_server_restores_on_another_without_a_superuser(
    embedded, owner_url
):
    embedded.configure(SETTINGS)
    with EmbeddedServer(embedded.folder / "my home").use() as url:
        for count in (CALM, ROUGH):
            publish(embedded.folder, count)
            cycle_here(embedded.folder, url)
        (embedded.folder / "bank.csv").write_text(
            "series,made_on,period,value\ncopper,2012-09-05,2012-10,120\n"
        )
        embedded.here("ingest", "bank.csv", "--forecasts-by", "bank")
        embedded.here("db", "backup", "all.zip")
        original = (
            views.snapshot(url),
            views.query(url, "SELECT * FROM job_runs ORDER BY 4, 1, 2, 6"),
        )
        reader = embedded.here("db", "add-reader", "analyst").stdout.strip()
        assert views.snapshot(reader) == original[0]
    assert all(original[0].values())

    embedded.environment["WAVECAST_DATABASE_URL"] = owner_url
    embedded("db", "restore", "all.zip")
    assert "--overwrite" in embedded.here("db", "restore", "all.zip", code=2).stderr
    job_runs = embedded.query("SELECT * FROM job_runs ORDER BY 4, 1, 2, 6")
    assert (embedded.snapshot(), job_runs) == original
