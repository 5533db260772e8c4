"""ingest: reads the configured sources, and stores new prices and revisions."""

from collections.abc import Collection
from contextlib import closing

from sqlalchemy import Connection

from jobs.loading.derived import ingest_derived
from jobs.loading.fetching import Fetch, Meanwhile, fetch_all
from jobs.loading.load import load
from jobs.outside.load import load_forecasts
from jobs.running.runtime import Report, Runtime
from service.errors import RefusedError
from service.series.calendars import Frequency
from service.sources.observations import Reading
from service.sources.options import ReadOptions
from service.sources.providers.base import Read
from service.store.database.errors import is_servers_fault
from service.store.operations import failures
from service.store.operations.failures import Work
from service.store.prices import catalogue, fetch_cache


def ingest_sources(
    runtime: Runtime,
    report: Report,
    accept: bool = False,
    names: Collection[str] = (),
    meanwhile: Meanwhile | None = None,
) -> None:
    """Loads each configured source. One that fails or hangs stops no other.

    `names` are the series that the command is for, if not all.
    """
    with closing(fetch_all(runtime, meanwhile)) as fetches:
        for fetch in fetches:
            try:
                _ingest_source(runtime, report, fetch, accept)
            except Exception as error:
                if is_servers_fault(error):
                    raise  # Not the source's fault. The whole cycle is tried again.
                failed = Work("ingest", source=fetch.source.label)
                report.fail(runtime.engine, failed, fetch.started, error)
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


def load_reading(
    runtime: Runtime,
    report: Report,
    reading: Reading,
    source: str,
    options: ReadOptions,
    accept: bool,
) -> bool:
    """Stores a source's prices or its forecasts. Returns whether anything changed."""
    if options.forecasts_by:
        # They may be for an average or a formula that is not stored yet.
        ingest_derived(runtime, report, may_wait=True)
        forecaster = options.forecasts_by
        return load_forecasts(runtime, report, reading.forecasts, forecaster, source)
    return load(runtime, report, reading, source, accept, options.rename)


def _ingest_source(
    runtime: Runtime, report: Report, fetch: Fetch, accept: bool
) -> None:
    source, key, validator = fetch.source, fetch.cache_key, fetch.validator
    fetched, reading = fetch.result(), None
    if fetched.read:
        with runtime.engine.connect() as connection:
            known = known_frequencies(connection)
        is_early = fetch.is_out_of_turn
        reading = _read_early(fetched.read, known) if is_early else fetched.read(known)
        if reading is None:
            fetch.awaits_its_turn = True
            return
    if reading and validator:
        # If this load is held and the old content is put back, that must be read again.
        validator = None
        with runtime.engine.begin() as connection:
            fetch_cache.save(connection, key, validator)
    if reading and load_reading(runtime, report, reading, source.label, source, accept):
        report.warnings += reading.warnings
    if reading and any(one.series not in known for one in reading.forecasts):
        return  # Those that were skipped are read again, for their series may come.
    if fetched.validator != validator:
        with runtime.engine.begin() as connection:
            fetch_cache.save(connection, key, fetched.validator)


def _read_early(read: Read, known: dict[str, Frequency]) -> Reading | None:
    """None if the source may need a frequency from one that is listed before it.

    A file of the newest prices is often too short to show its own.
    """
    try:
        reading = read(known)
    except RefusedError:
        return None
    is_guess = (
        len(one.periods) == 1 and one.name not in known for one in reading.series
    )
    return None if any(is_guess) else reading
