"""An ordinary login, on a server with time limits and with other users."""

from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from service.errors import FailedError
from service.store.admin.backup import open_backup, restore_backup, write_backup
from service.store.database import blockers, locks, schema
from service.store.database.connection import engine_for
from tests import views
from tests.conftest import administer
from tests.processes import eventually
from tests.revisions import later_release


def test_a_logins_time_limits_end_no_statement_and_no_wait(
    owner_url, empty_database_url, login_prefix
):
    query = """
        SELECT name FROM pg_settings
        WHERE name ~ '^(statement|lock|transaction)_timeout$'
    """
    for (limit,) in views.query(empty_database_url, query):
        administer(empty_database_url, f"ALTER ROLE {login_prefix} SET {limit} = 400")
    engine = engine_for(owner_url)
    with (
        ThreadPoolExecutor(1) as threads,
        engine.begin() as waiter,
        engine.begin() as holder,
    ):
        locks.wait_for(holder, locks.Lock.PRICES)
        waiting = threads.submit(locks.wait_for, waiter, locks.Lock.PRICES)
        holder.exec_driver_sql("SELECT pg_sleep(0.5)")
        holder.commit()
        waiting.result()
    engine.dispose()


def test_a_restore_or_an_upgrade_names_the_reader_that_holds_it_up(
    service, tmp_path, monkeypatch, caplog
):
    engine, path = service.runtime.engine, tmp_path / "saved.zip"
    write_backup(engine, path, overwrite=False)
    monkeypatch.setattr(blockers, "_POLL_INTERVAL", 0.02)
    with (
        open_backup(path) as backup,
        ThreadPoolExecutor(1) as threads,
        psycopg.connect(service.url, application_name="Excel") as reader,
    ):
        reader.execute("SELECT * FROM wavecast.series")
        named = f"(Excel, process {reader.info.backend_pid}, idle in transaction)"
        with (
            monkeypatch.context() as patch,
            later_release(tmp_path, ("SELECT 1", "SELECT 1")),
        ):
            patch.setattr(blockers, "_LONGEST_WAIT", 0.8)
            with pytest.raises(FailedError, match="Nothing was changed") as failure:
                schema.upgrade(engine)
        assert named in str(failure.value)
        caplog.clear()
        restoring = threads.submit(restore_backup, engine, backup, overwrite=True)
        eventually(lambda: named in caplog.text)
        reader.rollback()
        restoring.result()
    assert len(caplog.records) == 1
