"""The `wavecast` command.

Each subcommand imports what it needs only when it runs, so that --help is quick.
"""

import gc
import io
import os
import signal
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from jobs.cli.commands import (
    backtest,
    database,
    demo,
    ingest,
    mend,
    outlook,
    series,
    serve,
    show,
    status,
    study,
    work,
)
from jobs.cli.options import CONFIG_VARIABLE, ConfigOption
from jobs.cli.printing.help import Command, Group, examples
from jobs.cli.printing.output import note
from service.errors import FailedError, RefusedError

_OBJECTS_PER_COLLECTION = 100_000
_SECONDS_TO_STOP = 15

app = typer.Typer(
    help="Keeps commodity price forecasts current in PostgreSQL, "
    "and says truthfully how good they are.",
    epilog=examples("demo", "ingest prices.csv && wavecast run && wavecast status"),
    cls=Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"wavecast {version('wavecast')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    config: ConfigOption = None,
    _version: Annotated[
        bool,
        typer.Option(
            "--version",
            help="Print the version.",
            callback=_print_version,
            is_eager=True,
        ),
    ] = False,
) -> None:
    if config:
        os.environ[CONFIG_VARIABLE] = str(config)


def _add(panel: str, command: Callable[..., None], *uses: str) -> None:
    """Registers a command. `uses` holds the arguments of each example in its help."""
    name = command.__name__.replace("_", "-")
    epilog = examples(*(f"{name} {use}" for use in uses))
    app.command(name, cls=Command, rich_help_panel=panel, epilog=epilog)(command)


_add("Start", demo.demo, "", "--serve")
_add("Start", series.init, "")
_add(
    "Start",
    ingest.ingest,
    "prices.csv",
    "download.xlsx --column Copper --series copper --dry-run",
    "bank.csv --forecasts-by Bank --made-on 2026-03-12",
)
_add("Start", work.run, "", "--series copper")
_add("Start", work.replay, "--from 2020-01")
_add("Start", serve.serve, "", "--port 8080")
_add("Look", status.status, "", "--format json")
_add(
    "Look",
    outlook.outlook,
    "--per year",
    "copper --level 90 --above 10000",
    "--output budget.xlsx",
)
_add("Look", show.show, "copper")
_add(
    "Look",
    database.sql,
    '"select * from latest_forecasts where horizon = 1" --format csv',
)
_add("Mend", mend.withdraw, "copper 2024-05", "copper 2027-01..2027-12")
_add("Mend", mend.undo, "copper")
_add("Mend", mend.reinstate, "copper 2024-05")
_add("Mend", mend.rename, "Copper copper")
_add("Mend", mend.acknowledge, 'copper --note "The mine strike."')
_add("Test methods", backtest.models, "")
_add(
    "Test methods",
    backtest.backtest,
    "prices.csv --from 2015-01",
    'prices.csv --model "arima(window=100)"',
    "metals.csv rates.csv --series basket --per year",
)
_add("Test methods", study.study, "prices.csv --series copper --from 1990-01")
for _job in (work.score, work.monitor, work.select, work.forecast):
    _add("One job", _job, "", "--series copper")
_add("Administer", series.pause, "copper")
_add("Administer", series.resume, "copper")
_add("Administer", series.remove, "copper --yes")
_add("Administer", serve.test_alerts, "")
app.add_typer(database.db, name="db", rich_help_panel="Administer")


def _interrupt(*_: object) -> None:
    """Unwinds the command, so that workers and the embedded server are stopped.

    A frozen database could block that for ever, so an alarm kills the process after a
    delay. That is safe: work may be cut off at any point.
    """
    signal.alarm(_SECONDS_TO_STOP)
    raise KeyboardInterrupt


def main() -> None:
    # A short command spends most of its time on imports, and a quarter of that on
    # garbage collection. So collect less often.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    # Series names may be in any script. Pipes get UTF-8. A terminal keeps its own
    # encoding, with escapes for the characters that it lacks.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(
                encoding=None if stream.isatty() else "utf-8", errors="backslashreplace"
            )
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(stop) is not signal.SIG_IGN:
            signal.signal(stop, _interrupt)
    try:
        app()
    except (RefusedError, FailedError) as error:
        note(f"Error: {error}", "red")
        sys.exit(2 if isinstance(error, RefusedError) else 1)
