"""ingest: reads the configured sources, and stores new prices and revisions."""

import hashlib
import zlib
from collections.abc import Collection

from sqlalchemy import Connection

from jobs.loading.derived import ingest_derived
from jobs.loading.load import load
from jobs.running.runtime import Report, Runtime, now
from service.series.calendars import Frequency
from service.sources.providers.base import BaseSource, Context
from service.store.database import locks
from service.store.database.errors import is_outage
from service.store.operations import failures
from service.store.operations.failures import Work
from service.store.prices import catalogue, fetch_cache


def ingest_sources(
    runtime: Runtime, report: Report, accept: bool = False, names: Collection[str] = ()
) -> None:
    """Loads each configured source. One's failure stops no other.

    `names` are the series that the command is for, if not all.
    """
    for source in runtime.config.sources:
        started, lock_key = now(), zlib.crc32(source.label.encode()) >> 1
        try:
            with runtime.engine.begin() as holder:
                locks.wait_for(holder, locks.Lock.SOURCE, lock_key)
                _ingest_source(runtime, report, source, accept)
        except Exception as error:
            if is_outage(error):
                raise  # It is not the source's fault. The whole cycle is tried again.
            failed = Work("ingest", source=source.label)
            report.fail(runtime.engine, failed, started, error)
    ingest_derived(runtime, report, accept, names=names)
    with runtime.engine.begin() as connection:
        failures.end_for_sources(connection, report.failing)


def known_frequencies(connection: Connection) -> dict[str, Frequency]:
    """By every name under which a stored series may be delivered."""
    return {
        name: series.frequency
        for series in catalogue.list_series(connection).values()
        for name in (series.name, *series.earlier_names)
    }


def _ingest_source(
    runtime: Runtime, report: Report, source: BaseSource, accept: bool
) -> None:
    # Two entries may read one address in different ways, under one label.
    options = hashlib.sha256(source.model_dump_json().encode()).hexdigest()[:12]
    key = f"{source.label} {options}"
    with runtime.engine.connect() as connection:
        known = known_frequencies(connection)
        validator = fetch_cache.load(connection, key)
    fetched = source.fetch(Context(runtime.config.folder, known, validator))
    reading = fetched.reading
    if reading and validator:
        # If this load is held and the old content is put back, that must be read again.
        validator = None
        with runtime.engine.begin() as connection:
            fetch_cache.save(connection, key, validator)
    if reading and load(runtime, report, reading, source.label, accept, source.rename):
        report.warnings += reading.warnings
    if fetched.validator != validator:
        with runtime.engine.begin() as connection:
            fetch_cache.save(connection, key, fetched.validator)
