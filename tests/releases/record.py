"""Records this release, for every later one to be tested against: python -m tests.releases.record

It writes a folder named by the version. Once that version is released, the folder is never changed.
"""

import gzip
import hashlib
import json
import tempfile
from contextlib import chdir
from importlib.metadata import version
from pathlib import Path

import psycopg

from jobs.cycle import replay, run_cycle
from jobs.running.executors.inline import InlineExecutor
from jobs.running.runtime import Runtime, reported
from jobs.serving.alerts import queue_alerts
from jobs.settings.config import Config
from service.formatting import plain
from service.store.admin.backup import write_backup
from service.store.database.connection import Location, open_database
from tests.processes import ROOT
from tests.releases.interface import interface
from tests.series import broken, daily, monthly, walk, write_prices

SETTINGS = {
    "defaults": {
        "horizon": 2,
        "stale_after_days": 0,
        "models": [
            "arima(window=40)",
            "wavelet_arima(wavelet=haar,levels=1,window=40)",
        ],
    },
    "series": {
        "brent_monthly": {"average_of": "brent"},
        "Café, 5%": {"stale_after_days": 30},
    },
    "sources": [
        {"name": "feed", "path": "prices.csv"},
        {"name": "gone", "path": "absent.csv"},
    ],
    # Alerts are queued for this address, and never sent.
    "alerts": {"urls": ["json://alerts.invalid"]},
}
COPPER = broken(152, 5, 1)


def runtime_for(engine, settings):
    return Runtime(engine, Config.model_validate(settings), InlineExecutor())


def publish(months, days, cafe):
    """Writes the source file, in the current folder."""
    series = {
        "copper": monthly(COPPER[:months]),
        "brent": daily(walk(days, seed=1)),
        "Café, 5%": monthly(cafe),
    }
    write_prices(Path("prices.csv"), series)


def read_views(url):
    """By view, its columns and its rows as JSON has them."""
    with psycopg.connect(url, options="-c TimeZone=UTC") as connection:
        listed = (
            "SELECT viewname FROM pg_views WHERE schemaname = 'wavecast' ORDER BY 1"
        )
        found = {}
        for (view,) in connection.execute(listed).fetchall():
            cursor = connection.execute(f"SELECT * FROM wavecast.{view}")
            found[view] = {
                "columns": [one.name for one in cursor.description],
                "rows": plain(cursor.fetchall()),
            }
        return found


def migration_digests():
    files = sorted(
        path for path in (ROOT / "migrations/versions").iterdir() if path.is_file()
    )
    return {
        path.name: hashlib.sha256(path.read_text(encoding="utf-8").encode()).hexdigest()
        for path in files
    }


def fill(engine):
    """Replayed, live and updated forecasts; drift; a revision; a held load; stale prices; failing sources."""
    runtime = runtime_for(engine, SETTINGS)
    for months, days, last in ((152, 60, 10.4), (157, 66, 10.3), (157, 67, 1030)):
        publish(months, days, [10, 10.2, 10.1, 10.5, last])
        with reported(runtime, "run") as report:
            run_cycle(runtime, report)
        queue_alerts(runtime)
    with reported(runtime, "replay") as report:
        replay(runtime, report, monthly(COPPER).periods[148].item(), ["copper"])


def main():
    target = Path(__file__).with_name(version("wavecast"))
    target.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        location = Location(database_url=None, home=Path(scratch))
        with open_database(location) as engine, chdir(scratch):
            fill(engine)
            write_backup(engine, target / "backup.zip", overwrite=False)
            offered, views = interface(engine), read_views(location.embedded.url())
    (target / "interface.txt").write_text(
        "".join(f"{line}\n" for line in sorted(offered)), encoding="utf-8"
    )
    (target / "views.json.gz").write_bytes(
        gzip.compress(json.dumps(views).encode(), mtime=0)
    )
    facts = {"settings": SETTINGS, "migrations": migration_digests()}
    (target / "release.json").write_text(
        json.dumps(facts, indent=1) + "\n", encoding="utf-8"
    )


if __name__ == "__main__":
    main()
