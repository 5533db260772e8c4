"""ingest: reads sources, and stores new prices and revisions."""

import hashlib
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from jobs.running.inputs import load_inputs
from jobs.running.runtime import Entry, Report, Runtime, now
from jobs.running.staleness import record_due_dates
from service.errors import RefusedError
from service.series.arrays import Days
from service.series.averages import averages
from service.series.calendars import Frequency
from service.series.inputs import LINK
from service.sources.observations import Observations, Reading
from service.sources.plausibility import Suspicion, misdated, suspect
from service.sources.providers.base import BaseSource, Context
from service.store.database import locks
from service.store.database.bulk import to_date
from service.store.database.errors import is_outage
from service.store.operations import failures, runs
from service.store.operations.failures import Work
from service.store.prices import catalogue, fetch_cache, prices
from service.store.prices.catalogue import Series
from service.store.results import flags
from service.store.results.rescaling import record_unit_change

# Two exports of one price may differ in the last digit or two of a double. That is no revision.
_SAME_PRICE = 1e-13


def ingest_sources(runtime: Runtime, report: Report, accept: bool = False) -> None:
    """Loads each configured source. One's failure stops no other."""
    for source in runtime.config.sources:
        started = now()
        try:
            with runtime.engine.begin() as holder:
                locks.wait_for(
                    holder, locks.Lock.SOURCE, zlib.crc32(source.label.encode()) >> 1
                )
                _ingest_source(runtime, report, source, accept)
        except Exception as error:
            if is_outage(
                error
            ):  # No fault of the source's: the whole cycle fails, and is tried again.
                raise
            report.fail(
                runtime.engine, Work("ingest", source=source.label), started, error
            )
    ingest_averages(runtime, report)
    with runtime.engine.begin() as connection:
        failures.end_for_sources(connection, report.failing)


def known_frequencies(connection: Connection) -> dict[str, Frequency]:
    return {
        name: series.frequency
        for name, series in catalogue.list_series(connection).items()
    }


def _ingest_source(
    runtime: Runtime, report: Report, source: BaseSource, accept: bool
) -> None:
    # Two entries may read one address in different ways, so the label alone would not tell them apart.
    key = f"{source.label} {hashlib.sha256(source.model_dump_json().encode()).hexdigest()[:12]}"
    with runtime.engine.connect() as connection:
        known, validator = (
            known_frequencies(connection),
            fetch_cache.load(connection, key),
        )
    fetched = source.fetch(Context(runtime.config.folder, known, validator))
    if fetched.reading and validator:
        # Forgotten first: if this load is held, the old content must be read again when it is put back.
        with runtime.engine.begin() as connection:
            fetch_cache.save(connection, key, validator := None)
    if fetched.reading and load(runtime, report, fetched.reading, source.label, accept):
        report.warnings += fetched.reading.warnings
    if fetched.validator != validator:
        with runtime.engine.begin() as connection:
            fetch_cache.save(connection, key, fetched.validator)


def load(
    runtime: Runtime, report: Report, reading: Reading, source: str, accept: bool
) -> bool:
    """Stores all of a reading or none of it. Returns whether anything changed."""
    for one in reading.series:
        if daily := runtime.config.settings(one.name).average_of:
            raise RefusedError(
                f"{one.name} is set to be the average of {daily}, so it takes no other prices."
            )
    return _store(runtime, report, reading.series, source, accept)


def _store(
    runtime: Runtime,
    report: Report,
    read: Sequence[Observations],
    source: str,
    accept: bool,
) -> bool:
    started, labels = now(), [one.label for one in runtime.config.sources]
    listed_after = labels[labels.index(source) :] if source in labels else []
    others, outranking = (
        [label for label in some if label != source] for some in (labels, listed_after)
    )
    with runtime.engine.begin() as connection:
        locks.wait_for(connection, locks.Lock.PRICES)
        known = catalogue.list_series(connection)
        ids = [known[one.name].id for one in read if one.name in known]
        stored = prices.load_prices(connection, ids)
        changes, doubts = [], {}
        for one in read:
            series = known.get(one.name)
            old = stored[series.id] if series else None
            change = _change(one, series, old)
            if series and outranking and len(change.revised):
                theirs = prices.periods_from(connection, series.id, outranking)
                change = _yielding(change, theirs, report, source)
            if len(change.periods):
                changes.append(change)
                if doubt := _doubt(one, series, old):
                    doubts[one.name] = doubt
        if doubts and not accept:
            raise _hold(connection, known, doubts, source)
        prices.save_prices(connection, changes, source)
        for change in changes:
            if change.name in doubts and (factor := doubts[change.name].rescaling):
                window = runtime.config.accuracy_window(change.name, change.frequency)
                record_unit_change(
                    connection, known[change.name].id, change.revised, factor, window
                )
        for one in read:
            if one.name in known and one.unit and one.unit != known[one.name].unit:
                catalogue.set_unit(connection, known[one.name].id, one.unit)
        if flags.release(connection, ids, others):
            failures.end(connection, Work("ingest", source=source))
        record_due_dates(connection, runtime.config)
        entries = [
            Entry("ingest", change.name, _describe(change)) for change in changes
        ]
        runs.log_runs(
            connection,
            started,
            [(Work(one.job, one.series, source), one.message) for one in entries],
        )
    report.entries += entries
    return bool(changes)


def _hold(
    connection: Connection,
    known: Mapping[str, Series],
    doubts: Mapping[str, Suspicion],
    source: str,
) -> RefusedError:
    """Commits a flag on each doubted series that is stored, and returns the refusal to raise."""
    messages = []
    for name, doubt in doubts.items():
        messages.append(
            f"Nothing was loaded from {source}, because in {name} {doubt.reason}. "
            "Correct the source or, if it is right, run wavecast ingest again with --accept."
        )
        if name in known:
            figures = (to_date(doubt.period), doubt.factor, doubt.limit)
            flags.hold(connection, known[name].id, source, *figures, messages[-1])
    connection.commit()
    return RefusedError("\n".join(messages))


def _doubt(
    new: Observations, series: Series | None, old: prices.StoredPrices | None
) -> Suspicion | None:
    doubt = (
        suspect(old.periods, old.values, series.unit, new) if series and old else None
    )
    return doubt or misdated(
        new, old.periods[-1] if old else None, np.datetime64(now().date())
    )


def _yielding(
    change: prices.PriceChange, theirs: Days, report: Report, source: str
) -> prices.PriceChange:
    """Where two configured sources differ, the later wins; else each would revise the other in every cycle."""
    keep = ~np.isin(change.periods, theirs)
    if not keep.all():
        report.warnings.append(
            f"{source} differs from a source listed after it on {(~keep).sum():,} of {change.name}'s prices, "
            f"from {change.periods[~keep][0]}. The later source's are kept."
        )
    revised = np.setdiff1d(change.revised, theirs)
    return replace(
        change,
        periods=change.periods[keep],
        values=change.values[keep],
        revised=revised,
    )


def _change(
    new: Observations, series: Series | None, old: prices.StoredPrices | None
) -> prices.PriceChange:
    if series is None or old is None:
        return prices.PriceChange(
            new.name, new.frequency, new.unit, new.periods, new.values, new.periods[:0]
        )
    if new.frequency is not series.frequency:
        raise RefusedError(
            f"{new.name} is stored as {series.frequency}, but these prices are {new.frequency}. "
            "Load them under another name, with --series."
        )
    at = np.searchsorted(old.periods, new.periods).clip(max=len(old.periods) - 1)
    is_stored = old.periods[at] == new.periods
    differs = ~(
        is_stored & np.isclose(new.values, old.values[at], rtol=_SAME_PRICE, atol=0)
    )
    periods, values, revised = (
        new.periods[differs],
        new.values[differs],
        new.periods[differs & is_stored],
    )
    return prices.PriceChange(
        new.name, new.frequency, new.unit, periods, values, revised
    )


def _describe(change: prices.PriceChange) -> str:
    counts = {
        "new": len(change.periods) - len(change.revised),
        "revised": len(change.revised),
    }
    first, last = change.periods[[0, -1]]
    span = f"for {first}" if first == last else f"from {first} to {last}"
    what = " and ".join(f"{count:,} {word}" for word, count in counts.items() if count)
    return f"{what} {change.frequency} price{'s' if len(change.periods) > 1 else ''} {span}"


def ingest_averages(runtime: Runtime, report: Report) -> None:
    """Brings each series declared `average_of` a daily one up to that one's last whole month."""
    for name, settings in runtime.config.series.items():
        if settings.average_of is None:
            continue
        started, source = now(), f"average of {settings.average_of}"
        try:
            with runtime.engine.connect() as connection:
                known = catalogue.list_series(connection)
                if settings.average_of not in known:
                    report.warnings.append(
                        f"{name} waits for prices of {settings.average_of!r} to average."
                    )
                    continue
                if name in known and not known[name].source.startswith("average of "):
                    raise RefusedError(
                        f"{name} has prices of its own; use linked_to, not average_of."
                    )
                inputs = load_inputs(connection, name, known, runtime.config)
            periods, values = averages(inputs[LINK], Frequency.MONTHLY)
            daily = known[settings.average_of]
            if len(periods):
                monthly = Observations(
                    name, periods, values, Frequency.MONTHLY, daily.unit
                )
                _store(runtime, report, [monthly], source, accept=True)
        except RefusedError as error:
            report.fail(runtime.engine, Work("ingest", name), started, error)
