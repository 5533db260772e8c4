"""`wavecast ingest`."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jobs.cli.commands.work import perform
from jobs.cli.files import FrequencyName, ReadFlags, read_options, with_read_flags
from jobs.cli.options import ConfigOption
from jobs.cli.printing.output import note, warn
from jobs.cli.printing.tables import Format, emit
from service.errors import RefusedError

if TYPE_CHECKING:
    from jobs.running.runtime import Report, Runtime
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
    """Load prices from a file, or from the sources in wavecast.toml."""
    from jobs.settings.config import load_config
    from service.sources.files import read_file
    from service.sources.providers.base import Context

    settings, options = (
        load_config(config),
        read_options(flags, series=series, frequency=frequency),
    )
    if file is None and options.model_fields_set:
        raise RefusedError(
            "Those options are for a FILE. A configured source takes them in wavecast.toml."
        )
    if file is None and not settings.sources:
        raise RefusedError(
            "Name a FILE, or declare [[sources]] in wavecast.toml; wavecast init writes one."
        )
    if dry_run:
        fetched = (
            source.fetch(Context(settings.folder)).reading
            for source in settings.sources
        )
        _print_prices(
            [read_file(file, options)] if file else filter(None, fetched), form or "csv"
        )
        return

    def work(runtime: "Runtime", report: "Report") -> None:
        from jobs.ingest import ingest_averages, ingest_sources, known_frequencies, load

        if file is None:
            ingest_sources(runtime, report, accept)
            return
        with runtime.engine.connect() as connection:
            known = known_frequencies(connection)
        load(
            runtime,
            report,
            _explained(read_file(file, options, known)),
            file.name,
            accept,
        )
        ingest_averages(runtime, report)

    perform("ingest", work, config, form or "table")


def _explained(reading: "Reading") -> "Reading":
    for sentence in reading.understood:
        note(sentence)
    for warning in reading.warnings:
        warn(warning)
    return reading


def _print_prices(readings: Iterable["Reading"], form: Format) -> None:
    read = [one for reading in readings for one in _explained(reading).series]
    rows = (
        (one.name, period, value)
        for one in read
        for period, value in zip(one.periods.tolist(), one.values.tolist(), strict=True)
    )
    emit(("series", "period", "value"), rows, form)
