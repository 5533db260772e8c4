"""What each release offered and stored must go on working. `record.py` made the folders beside this file."""

import gzip
import json
from pathlib import Path

import pytest

from jobs.cycle import run_cycle
from jobs.running.runtime import Report
from service.store.admin.backup import open_backup, restore_backup
from service.store.database.connection import Location, open_database
from tests.releases.interface import interface
from tests.releases.record import migration_digests, publish, read_views, runtime_for
from tests.views import query


@pytest.fixture(
    params=sorted(Path(__file__).parent.glob("*/release.json")),
    ids=lambda path: path.parent.name,
)
def release(request):
    return request.param.parent


@pytest.fixture
def facts(release):
    return json.loads((release / "release.json").read_text(encoding="utf-8"))


@pytest.fixture
def restored(release, empty_database_url):
    """Restoring loads the backup into its own schema, and takes that through every later migration."""
    location = Location(database_url=empty_database_url)
    with (
        open_database(location, check_schema=False) as engine,
        open_backup(release / "backup.zip") as backup,
    ):
        restore_backup(engine, backup, overwrite=False)
        yield engine


def test_a_released_migration_is_never_edited(facts):
    assert facts["migrations"].items() <= migration_digests().items()


def test_every_command_setting_model_column_route_and_metric_is_still_offered(
    release, restored
):
    offered = set((release / "interface.txt").read_text(encoding="utf-8").splitlines())
    assert offered - interface(restored) == set()


@pytest.mark.usefixtures("restored")
def test_its_data_opens_whole(release, empty_database_url):
    today = read_views(empty_database_url)
    for view, then in json.loads(
        gzip.decompress((release / "views.json.gz").read_bytes())
    ).items():
        width = len(then["columns"])
        assert then["rows"], view
        assert today[view]["columns"][:width] == then["columns"]
        assert sorted((row[:width] for row in today[view]["rows"]), key=repr) == sorted(
            then["rows"], key=repr
        )


def test_the_service_goes_on_from_its_data_under_its_settings(
    facts, restored, empty_database_url, tmp_path, monkeypatch
):
    def count(view):
        return query(
            empty_database_url,
            f"SELECT count(*) AS n FROM {view} WHERE series = 'copper'",
        )[0].n

    before = {
        view: count(view) for view in ("forecasts", "forecast_errors", "selections")
    }
    monkeypatch.chdir(tmp_path)
    publish(158, 68, [10, 10.2, 10.1, 10.5, 10.3])
    run_cycle(runtime_for(restored, facts["settings"]), Report())
    added = {view: count(view) - old for view, old in before.items()}
    assert added == {"forecasts": 4 * 2, "forecast_errors": 4 * 2, "selections": 0}
    assert query(empty_database_url, "SELECT source FROM failures") == [("gone",)]
