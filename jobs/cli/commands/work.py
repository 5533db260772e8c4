"""The commands that run jobs on the stored series."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jobs.cli.options import ConfigOption, SeriesOption, parse_day
from jobs.cli.printing.output import note, progress, say, warn
from jobs.cli.printing.tables import Format, FormatOption, emit

if TYPE_CHECKING:
    from jobs.running.runtime import Report, Runtime


def perform(
    job: str,
    work: Callable[["Runtime", "Report"], None],
    config: Path | None,
    form: Format,
) -> None:
    """Runs a job, prints what it did, and exits with 1 if any of it failed."""
    from jobs.running.runtime import open_runtime, reported
    from jobs.serving.alerts import deliver_alerts, queue_alerts
    from jobs.settings.config import load_config
    from service.store.database.connection import Location

    settings = load_config(config)
    with open_runtime(settings, Location()) as runtime:
        try:
            with reported(runtime, job) as report, progress(job) as on_progress:
                work(replace(runtime, on_progress=on_progress), report)
        except Exception:
            with suppress(Exception):  # The first failure is the one to report.
                queue_alerts(runtime)
                deliver_alerts(runtime)
            raise
        queue_alerts(runtime)
        report.warnings += deliver_alerts(runtime)
    print_report(report, form)


def print_report(report: "Report", form: Format) -> None:
    for warning in report.warnings:
        warn(warning)
    entries = sorted(report.entries, key=lambda entry: entry.series or "")
    if entries or form != "table":
        rows = [
            (one.series, one.job, "failed" if one.failed else "ok", one.message)
            for one in entries
        ]
        emit(("series", "job", "status", "message"), rows, form)
    else:
        say("Nothing new.")
    for failure in report.failures:
        note(
            f"Error: {f'{failure.series}: ' if failure.series else ''}{failure.message}",
            "red",
        )
    if report.failures:
        raise typer.Exit(1)


def run(
    series: SeriesOption = None,
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Run one cycle: ingest, score, monitor, select and forecast."""
    from jobs.cycle import run_cycle

    perform(
        "run",
        lambda runtime, report: run_cycle(runtime, report, series or ()),
        config,
        form,
    )


def replay(
    since: Annotated[
        str, typer.Option("--from", help="The first origin.", metavar="DATE")
    ],
    series: SeriesOption = None,
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Run the cycle at each past origin that has no forecast, to build a track record."""
    from jobs import cycle

    day = parse_day(since)
    perform(
        "replay",
        lambda runtime, report: cycle.replay(runtime, report, day, series or ()),
        config,
        form,
    )


def score(
    series: SeriesOption = None,
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Match forecasts with the prices that have arrived."""
    from jobs.score import score

    perform(
        "score",
        lambda runtime, report: score(runtime, report, series or ()),
        config,
        form,
    )


def monitor(
    series: SeriesOption = None,
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Flag models that have drifted and series that have gone stale."""
    from jobs.monitor import monitor

    perform(
        "monitor",
        lambda runtime, report: monitor(runtime, report, series or ()),
        config,
        form,
    )


def select(
    series: SeriesOption = None,
    force: Annotated[
        bool, typer.Option("--force", help="Select again, whether it is due or not.")
    ] = False,
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Choose the best configurations for series that are new, flagged or long unreviewed."""
    from jobs.select import select

    perform(
        "select",
        lambda runtime, report: select(runtime, report, series or (), force),
        config,
        form,
    )


def forecast(
    series: SeriesOption = None,
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Refit the stored configurations on the latest prices."""
    from jobs.forecast import forecast

    perform(
        "forecast",
        lambda runtime, report: forecast(runtime, report, series or ()),
        config,
        form,
    )
