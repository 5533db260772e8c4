"""`wavecast ingest`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jobs.cli.files import FrequencyName, ReadFlags, read_options, with_read_flags
from jobs.cli.options import ConfigOption, ForecastsByOption
from jobs.cli.printing.output import note, warn
from jobs.cli.printing.tables import Format, emit
from jobs.cli.run_job import run_job
from service.errors import RefusedError

if TYPE_CHECKING:
    from jobs.running.runtime import Report, Runtime
    from jobs.settings.config import Config
    from service.sources.observations import Reading


@with_read_flags
def ingest(
    file: Annotated[
        Path | None, typer.Argument(help="Without it, every configured source is read.")
    ] = None,
    series: Annotated[
        str | None,
        typer.Option(
            help="A name for the only series; of several, the one to read.",
            metavar="NAME",
        ),
    ] = None,
    frequency: Annotated[
        FrequencyName | None,
        typer.Option(
            help="daily, weekly, monthly or quarterly, if not what the dates show.",
            metavar="F",
        ),
    ] = None,
    forecasts_by: ForecastsByOption = None,
    made_on: Annotated[
        str | None,
        typer.Option(
            help="When the forecasts were made: a day, today, or a column.",
            metavar="DAY",
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the prices read; store nothing.")
    ] = False,
    accept: Annotated[
        bool,
        typer.Option("--accept", help="Load prices that were held as implausible."),
    ] = False,
    config: ConfigOption = None,
    form: Annotated[
        Format | None,
        typer.Option("--format", help="By default a table, or csv with --dry-run."),
    ] = None,
    *,
    flags: ReadFlags,
) -> None:
    """Load prices or forecasts from a file, or from the sources in wavecast.toml."""
    from jobs.settings.config import load_config
    from service.sources.files import read_file

    settings = load_config(config)
    options = read_options(
        flags,
        series=series,
        frequency=frequency,
        forecasts_by=forecasts_by,
        made_on=made_on,
    )
    if file is None and options.model_fields_set:
        raise RefusedError(
            "Those options are for a FILE. "
            "A configured source takes them in wavecast.toml."
        )
    accepts_averages = accept and any(
        one.average_of for one in settings.series.values()
    )
    if file is None and not settings.sources and not accepts_averages:
        raise RefusedError(
            "Name a FILE, or declare [[sources]] in wavecast.toml; "
            "wavecast init writes one."
        )
    if dry_run:
        readings = [read_file(file, options)] if file else _fetch_sources(settings)
        _print_readings(list(readings), form or "csv")
        return

    def work(runtime: "Runtime", report: "Report") -> None:
        from jobs.ingest import ingest_sources, known_frequencies, load_reading
        from jobs.loading.derived import ingest_derived

        if file is None:
            ingest_sources(runtime, report, accept)
            return
        with runtime.engine.connect() as connection:
            known = known_frequencies(connection)
        reading = read_file(file, options, known)
        _print_remarks(reading)
        load_reading(runtime, report, reading, file.name, options, accept)
        ingest_derived(runtime, report, may_wait=True)

    run_job("ingest", work, config, form or "table")


def _fetch_sources(settings: "Config") -> Iterator["Reading"]:
    from service.sources.providers.base import Context

    for source in settings.sources:
        read = source.fetch(Context(settings.folder)).read
        if read:
            yield read({})


def _print_remarks(reading: "Reading") -> None:
    """Prints how the input was understood, and any warnings about it."""
    for sentence in reading.understood:
        note(sentence)
    for warning in reading.warnings:
        warn(warning)


def _print_readings(readings: Sequence["Reading"], form: Format) -> None:
    """Prints prices, or else forecasts, in the tidy form that `ingest` reads."""
    from service.series.outside import span_label

    prices, forecasts = [], []
    for reading in readings:
        _print_remarks(reading)
        for series in reading.series:
            dated = zip(series.periods.tolist(), series.values.tolist(), strict=True)
            prices += [(series.name, period, value) for period, value in dated]
        for one in reading.forecasts:
            own = one.forecasts
            rows = zip(
                own.made_on.tolist(), own.spans, own.values.tolist(), strict=True
            )
            forecasts += [
                (one.series, day, span_label(*span), value) for day, span, value in rows
            ]
    if prices or not forecasts:
        emit(("series", "period", "value"), prices, form)
    else:
        emit(("series", "made_on", "period", "value"), forecasts, form)
