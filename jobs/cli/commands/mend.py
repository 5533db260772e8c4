"""`wavecast withdraw`, `reinstate`, `undo`, `rename` and `acknowledge`."""

from functools import partial
from typing import Annotated

import typer

from jobs.cli.options import ConfigOption, ForecastsByOption, SeriesArgument
from jobs.cli.printing.output import note
from jobs.cli.printing.tables import FormatOption
from jobs.cli.run_job import run_job

PeriodsArgument = Annotated[
    list[str],
    typer.Argument(
        help="Such as 2024-05, 2024-Q2 or 2024-05-17; or a span, FIRST..LAST. "
        "With --forecasts-by, the days on which they were made.",
        metavar="PERIOD...",
        show_default=False,
    ),
]
_NEXT_CYCLE = "The next cycle puts the forecasts, scores and flags right: wavecast run"


def withdraw(
    name: SeriesArgument,
    periods: PeriodsArgument,
    forecasts_by: ForecastsByOption = None,
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Take wrong prices back. They stay in price_revisions."""
    from jobs.mending import prices
    from jobs.outside import mend

    act = (
        partial(mend.withdraw, forecaster=forecasts_by)
        if forecasts_by
        else prices.withdraw
    )
    run_job("withdraw", partial(act, name=name, typed=periods), config, form)
    note(_NEXT_CYCLE)


def reinstate(
    name: SeriesArgument,
    periods: PeriodsArgument,
    forecasts_by: ForecastsByOption = None,
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Put back prices that were withdrawn or undone."""
    from jobs.mending import prices
    from jobs.outside import mend

    act = (
        partial(mend.reinstate, forecaster=forecasts_by)
        if forecasts_by
        else prices.reinstate
    )
    run_job("reinstate", partial(act, name=name, typed=periods), config, form)
    note(_NEXT_CYCLE)


def undo(
    name: SeriesArgument,
    forecasts_by: ForecastsByOption = None,
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Take back a series' last load. Repeat it to go further back."""
    from jobs.outside.mend import undo_last_load

    act = partial(undo_last_load, name=name, forecaster=forecasts_by)
    run_job("undo", act, config, form)
    note(_NEXT_CYCLE)


def rename(
    old: Annotated[str, typer.Argument(help="Its name now.", show_default=False)],
    new: Annotated[str, typer.Argument(help="Its new name.", show_default=False)],
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Rename a series. It keeps its track record, sources and settings."""
    from jobs.mending import labels

    run_job("rename", partial(labels.rename, old=old, new=new), config, form)


def acknowledge(
    name: SeriesArgument,
    text: Annotated[
        str | None, typer.Option("--note", help="What you found.", metavar="TEXT")
    ] = None,
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Mark a series' open flags as seen, so that they need no more attention."""
    from jobs.mending import labels

    run_job(
        "acknowledge", partial(labels.acknowledge, name=name, note=text), config, form
    )
