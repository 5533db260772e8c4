"""What a release's restored database shows, and what the service then adds to it.

`capture.py` and the tests both observe through these functions.
"""

import json
import shutil
from contextlib import chdir, contextmanager
from pathlib import Path

import psycopg

from jobs.cycle import run_cycle
from jobs.running.executors.inline import InlineExecutor
from jobs.running.runtime import Report, Runtime
from jobs.settings.config import Config
from service.formatting import plain
from service.store.admin.backup import open_backup, restore_backup
from service.store.database.connection import Location, open_database
from tests.releases.command import wavecast

_OF_A_VERDICT = (
    "n",
    "n_live",
    "relative_mae",
    "live_relative_mae",
    "p_value",
    "is_significant",
)
_TRACK_RECORD_COLUMNS = (
    *_OF_A_VERDICT,
    *(f"all_{name}" for name in _OF_A_VERDICT),
    "relative_to_last_daily",
)


def runtime_for(engine, settings):
    return Runtime(engine, Config.model_validate(settings), InlineExecutor())


@contextmanager
def restored(release: Path, url):
    """Restores the release's backup into the empty database at `url`."""
    with (
        open_database(Location(database_url=url), check_schema=False) as engine,
        open_backup(release / "backup.zip") as backup,
    ):
        restore_backup(engine, backup, overwrite=False)
        yield engine


def read_views(url):
    """By view, its column names and its rows, as JSON values."""
    names = "SELECT viewname FROM pg_views WHERE schemaname = 'wavecast' ORDER BY 1"
    views = {}
    with psycopg.connect(url, options="-c TimeZone=UTC") as connection:
        for (view,) in connection.execute(names).fetchall():
            cursor = connection.execute(f"SELECT * FROM wavecast.{view}")
            views[view] = {
                "columns": [column.name for column in cursor.description],
                "rows": plain(cursor.fetchall()),
            }
    return views


def reported_track_records(url):
    """What `status` and `show` say of each series' track record."""

    def ask(*arguments):
        return json.loads(wavecast(*arguments, "--format", "json", database_url=url))

    reports = {}
    for row in ask("status"):
        name = row["series"]
        reports[name] = {
            "status": {column: row[column] for column in _TRACK_RECORD_COLUMNS},
            "show": ask("show", name)["records"],
        }
    return reports


def cycle_on(prices: Path, engine, settings, folder: Path):
    """Runs one cycle, with `prices` as the source's file. It sends no alert."""
    shutil.copyfile(prices, folder / "prices.csv")
    with chdir(folder):
        run_cycle(runtime_for(engine, settings), Report())


def results(url):
    """The views that a cycle writes, as {view: {row's key: {column: value}}}."""
    keys = {
        "forecasts": ("series", "model", "origin", "issue", "horizon"),
        "forecast_errors": ("series", "model", "origin", "horizon"),
        "origin_errors": ("series", "model", "origin"),
        "rolling_accuracy": ("series", "model", "period", "horizon"),
        "selections": ("series", "model", "origin", "kind", "horizon"),
        "failures": ("job", "series", "source"),
    }
    # These differ between runs or releases. A message may name a temporary folder.
    unstable = ("issued_at", "selected_at", "failing_since", "message", "version")
    views = read_views(url)
    found = {}
    for view, key in keys.items():
        columns, rows = views[view]["columns"], views[view]["rows"]
        found[view] = {}
        for values in rows:
            row = dict(zip(columns, values, strict=True))
            label = " ".join(str(row.pop(column)) for column in key)
            assert label not in found[view], f"{view} has two rows for {label}"
            found[view][label] = {
                column: value for column, value in row.items() if column not in unstable
            }
    return found
