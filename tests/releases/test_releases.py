"""What each release offered, computed and stored must go on working.

The expected values are in the folders beside this file. Each release wrote its own,
with `capture.py`.
"""

import gzip
import json
from pathlib import Path

import pytest

from service.store.admin.backup import open_backup
from service.store.database import schema
from tests.releases import database
from tests.releases.backtests import backtest
from tests.releases.capture import migration_digests
from tests.releases.defaults import defaults
from tests.releases.interface import interface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/release.json"))

# The defaults that a release may change. Better default forecasts break nobody.
CHANGEABLE_DEFAULTS = {
    "daily series models",
    "weekly series models",
    "monthly series models",
    "quarterly series models",
}
# Processors round differently, and an optimiser then stops at a slightly other point.
RELATIVE_TOLERANCE = 1e-6


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def url(empty_database_url):
    return empty_database_url


@pytest.fixture
def engine(release, url):
    """The release's backup, restored and taken through every later migration."""
    with database.restored(release, url) as engine:
        yield engine


def load(path):
    content = path.read_bytes()
    return json.loads(gzip.decompress(content) if path.suffix == ".gz" else content)


def differences(then, now, place=""):
    """Where `now` departs from `then`. It may have keys that `then` lacks."""
    if isinstance(then, dict) and isinstance(now, dict):
        return [
            difference
            for key, value in then.items()
            for difference in differences(value, now.get(key, "?"), f"{place}/{key}")
        ]
    is_numeric = isinstance(then, float | list)
    expected = pytest.approx(then, rel=RELATIVE_TOLERANCE) if is_numeric else then
    return [] if now == expected else [f"{place}: was {then}, is {now}"]


def test_a_released_migration_is_never_edited(release):
    released = load(release / "release.json")["migrations"]
    assert released.items() <= migration_digests().items()


def test_every_command_setting_model_column_route_and_metric_is_still_offered(
    release, engine
):
    offered = (release / "interface.txt").read_text(encoding="utf-8").splitlines()
    assert set(offered) - interface(engine) == set()


def test_flags_settings_and_model_options_keep_their_defaults(release):
    released = load(release / "defaults.json")
    fixed = {name: released[name] for name in released.keys() - CHANGEABLE_DEFAULTS}
    today = defaults()
    assert {name: today.get(name, "?") for name in fixed} == fixed


def test_pinned_specs_give_the_same_forecasts(release, tmp_path):
    for run in load(release / "backtests.json.gz"):
        today = backtest(release, run, tmp_path)
        assert today.keys() == run["forecasts"].keys()
        assert differences(run["forecasts"], today) == []


@pytest.mark.parametrize("is_downgraded", [False, True])
def test_its_backup_shows_the_same_rows(release, url, engine, is_downgraded):
    if is_downgraded:
        with (
            open_backup(release / "backup.zip") as backup,
            engine.begin() as connection,
        ):
            schema.migrate(connection, backup.manifest.revision)
    today = database.read_views(url)
    for view, then in load(release / "views.json.gz").items():
        width = len(then["columns"])
        rows = [row[:width] for row in today[view]["rows"]]
        assert then["rows"], view
        assert today[view]["columns"][:width] == then["columns"]
        assert sorted(rows, key=repr) == sorted(then["rows"], key=repr)


@pytest.mark.usefixtures("engine")
def test_status_and_show_report_the_same_track_record(release, url):
    released = load(release / "track_records.json")
    assert released["copper"]["status"]["relative_mae"] > 0
    assert differences(released, database.reported_track_records(url)) == []


def test_the_service_goes_on_from_its_backup_as_the_release_did(
    release, engine, url, tmp_path
):
    settings = load(release / "release.json")["settings"]
    restored = database.results(url)
    database.cycle_on(release / "last_prices.csv", engine, settings, tmp_path)
    assert database.results(url) == restored

    database.cycle_on(release / "next_prices.csv", engine, settings, tmp_path)
    then, now = load(release / "next_cycle.json.gz"), database.results(url)
    for view in then:
        assert now[view].keys() == then[view].keys(), view
    # A new published forecast must exist, but a later release may combine better.
    for label in then["forecasts"].keys() - restored["forecasts"].keys():
        if " published " in label:
            del then["forecasts"][label]
    assert differences(then, now) == []
