"""The first step of every job: bring the stored settings into line with the file."""

from sqlalchemy import Connection

from jobs.running.runtime import Entry, Report, Runtime, now
from jobs.settings.stored import store_settings
from service.store.database import locks
from service.store.operations import runs
from service.store.operations.failures import Work


def apply_settings(runtime: Runtime, report: Report, adopt: bool = False) -> None:
    with runtime.engine.begin() as connection:
        locks.wait_for(connection, locks.Lock.PRICES)
        apply_settings_locked(connection, runtime, report, adopt)


def apply_settings_locked(
    connection: Connection, runtime: Runtime, report: Report, adopt: bool = False
) -> None:
    """The same, for a caller that holds `Lock.PRICES`."""
    started = now()
    applied = store_settings(connection, runtime.config, adopt)
    changes = applied.changes.items()
    done = [(Work("settings", name), change) for name, change in changes]
    runs.log_runs(connection, started, done)
    report.entries += [Entry("settings", name, change) for name, change in changes]
    for warning in applied.warnings:
        report.warn(warning)
