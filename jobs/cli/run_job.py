"""Runs a job from the command line: its progress, alerts, report and exit code."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from jobs.cli.printing.output import note, progress, say, warn
from jobs.cli.printing.tables import Format, emit

if TYPE_CHECKING:
    from jobs.running.runtime import Report, Runtime


def run_job(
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
    """Prints what was done. Exits with 1 if any of it failed."""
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
        subject = f"{failure.series}: " if failure.series else ""
        note(f"Error: {subject}{failure.message}", "red")
    if report.failures:
        raise typer.Exit(1)
