"""The commands that run jobs on the stored series."""

from typing import TYPE_CHECKING, Annotated

import typer

from jobs.cli.options import ConfigOption, SeriesOption, parse_day
from jobs.cli.printing.tables import FormatOption
from jobs.cli.run_job import run_job

if TYPE_CHECKING:
    from jobs.running.runtime import Report, Runtime


def run(
    series: SeriesOption = None,
    adopt: Annotated[
        bool,
        typer.Option(
            "--adopt-settings",
            help="Apply these settings also to the series that follow another file.",
        ),
    ] = False,
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Run one cycle: ingest, score, monitor, select and forecast."""
    from jobs.cycle import run_cycle
    from jobs.running.settings import apply_settings

    def work(runtime: "Runtime", report: "Report") -> None:
        if adopt:
            apply_settings(runtime, report, adopt=True)
        run_cycle(runtime, report, series or ())

    run_job(job="run", work=work, config=config, form=form)


def replay(
    since: Annotated[
        str, typer.Option("--from", help="The first origin.", metavar="DATE")
    ],
    series: SeriesOption = None,
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Build a track record: run the cycle at each past origin with no forecast."""
    from jobs import cycle

    day = parse_day(since)
    run_job(
        job="replay",
        work=lambda runtime, report: cycle.replay(runtime, report, day, series or ()),
        config=config,
        form=form,
    )


def score(
    series: SeriesOption = None,
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Match forecasts with the prices that have arrived."""
    from jobs.score import score

    run_job(
        job="score",
        work=lambda runtime, report: score(runtime, report, series or ()),
        config=config,
        form=form,
    )


def monitor(
    series: SeriesOption = None,
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Flag models that have drifted and series that have gone stale."""
    from jobs.monitor import monitor

    run_job(
        job="monitor",
        work=lambda runtime, report: monitor(runtime, report, series or ()),
        config=config,
        form=form,
    )


def select(
    series: SeriesOption = None,
    force: Annotated[
        bool, typer.Option("--force", help="Select again, whether it is due or not.")
    ] = False,
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Choose configurations for series that are new, flagged or due for review."""
    from jobs.select import select

    run_job(
        job="select",
        work=lambda runtime, report: select(runtime, report, series or (), force),
        config=config,
        form=form,
    )


def forecast(
    series: SeriesOption = None,
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Refit the stored configurations on the latest prices."""
    from jobs.forecast import forecast

    run_job(
        job="forecast",
        work=lambda runtime, report: forecast(runtime, report, series or ()),
        config=config,
        form=form,
    )
