import stat
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from service.errors import RefusedError
from service.store.admin.backup import open_backup, restore_backup, write_backup
from service.store.database import locks, schema
from service.store.database.locks import Lock
from service.store.operations import runs
from tests import views
from tests.conftest import administer
from tests.processes import eventually
from tests.revisions import later_release
from tests.series import monthly, walk

AWKWARD = "tab\there, \\N and\na line; 銅"
RENAME_UNIT = (
    "ALTER TABLE series RENAME unit TO measure; "
    "UPDATE series SET measure = upper(measure)",
    "ALTER TABLE series RENAME measure TO unit",
)


@pytest.fixture
def saved(service, tmp_path):
    for count in (6, 8):
        service.load(AWKWARD, monthly(walk(8)), slice(count), unit="usd/t")
        service.run()
    write_backup(service.runtime.engine, tmp_path / "saved.zip", overwrite=False)
    return tmp_path / "saved.zip"


def restore(deployment, path, overwrite=False):
    with open_backup(path) as backup:
        restore_backup(deployment.runtime.engine, backup, overwrite)


def test_a_restored_service_goes_on_as_the_original_does(service, saved, deploy):
    assert stat.S_IMODE(saved.stat().st_mode) == 0o600
    copy = deploy()
    restore(copy, saved)
    assert copy.snapshot() == service.snapshot()
    assert not copy.run().entries
    for one in (service, copy):
        one.load(AWKWARD, monthly(walk(9)))
        one.load("tin", monthly(walk(5)))
        one.run()
    assert copy.snapshot(views.TIMING) == service.snapshot(views.TIMING)


def test_data_is_replaced_only_when_told_and_users_own_views_stay(service, saved):
    before = service.snapshot()
    administer(
        service.url, "CREATE VIEW public.mine AS SELECT series FROM wavecast.series"
    )
    service.load("tin", monthly(walk(5)))
    with pytest.raises(RefusedError, match="holds 2 series"):
        restore(service, saved)
    with (
        runs.running(service.runtime.engine, "run"),
        pytest.raises(RefusedError, match="job is running"),
    ):
        restore(service, saved, overwrite=True)
    assert len(service.query("SELECT * FROM public.mine")) == 2
    # The job's lock is freed a moment after its connection closes. Wait for that.
    administer(service.url, f"SELECT pg_advisory_lock({Lock.WRITING:d}, 0)")
    restore(service, saved, overwrite=True)
    assert service.snapshot() == before
    assert service.query("SELECT * FROM public.mine") == [(AWKWARD,)]
    with pytest.raises(RefusedError, match="exists"):
        write_backup(service.runtime.engine, saved, overwrite=False)


def test_a_later_release_restores_our_backup_and_we_refuse_a_later_one(
    service, saved, tmp_path
):
    forecasts = service.view("forecasts")
    with later_release(tmp_path, RENAME_UNIT):
        schema.upgrade(service.runtime.engine)
        restore(service, saved, overwrite=True)
        write_backup(service.runtime.engine, tmp_path / "later.zip", overwrite=False)
    assert service.query("SELECT measure FROM wavecast_internal.series") == [("USD/T",)]
    assert service.view("forecasts") == forecasts
    with pytest.raises(RefusedError, match="later version"):
        restore(service, tmp_path / "later.zip")


def test_a_damaged_backup_changes_nothing(service, saved, tmp_path):
    before = service.snapshot()
    whole = saved.read_bytes()
    damaged = tmp_path / "damaged.zip"
    with zipfile.ZipFile(saved) as archive, zipfile.ZipFile(damaged, "w") as short:
        for name in archive.namelist():
            short.writestr(name, b"" if name == "prices.tsv" else archive.read(name))
        inside = archive.getinfo("prices.tsv").header_offset + 100
    flipped = whole[:inside] + bytes([whole[inside] ^ 1]) + whole[inside + 1 :]
    for content in (
        damaged.read_bytes(),
        whole[: len(whole) // 2],
        flipped,
        b"series,date,value\n",
        b"",
    ):
        damaged.write_bytes(content)
        with pytest.raises(RefusedError, match="Nothing was changed"):
            restore(service, damaged, overwrite=True)
    assert service.snapshot() == before


def test_a_backup_begun_during_a_restore_holds_what_was_restored(service, tmp_path):
    service.load("tin", monthly(walk(5)))
    engine = service.runtime.engine
    with ThreadPoolExecutor(1) as thread:
        with engine.begin() as restoring:
            locks.wait_for(restoring, locks.Lock.SCHEMA)
            restoring.exec_driver_sql(
                "CREATE TEMP TABLE kept ON COMMIT DROP AS TABLE prices; "
                "TRUNCATE prices; INSERT INTO prices TABLE kept"
            )
            backup = thread.submit(
                write_backup, engine, tmp_path / "during.zip", overwrite=False
            )
            eventually(
                lambda: service.query("SELECT 1 FROM pg_locks WHERE NOT granted")
            )
        assert backup.result().tables["prices"].rows == 5
