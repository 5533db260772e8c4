"""`wavecast demo`."""

import sys
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jobs.cli.commands.database import availability
from jobs.cli.commands.serve import announce_and_serve
from jobs.cli.options import HostOption, PortOption
from jobs.cli.printing.flags import print_flags
from jobs.cli.printing.outlooks import print_outlooks
from jobs.cli.printing.output import note, progress, say
from jobs.cli.printing.series import print_forecast
from jobs.cli.printing.standings import print_standings
from jobs.cli.run_job import print_report
from jobs.serving.logs import start_logging

if TYPE_CHECKING:
    from service.store.database.connection import Location

_MOST_FLAGS = 4


def demo(
    then_serve: Annotated[
        bool, typer.Option("--serve", help="Then serve the web pages and the database.")
    ] = False,
    host: HostOption = "127.0.0.1",
    port: PortOption = 8000,
) -> None:
    """Run the whole cycle on bundled real prices, in a database of its own."""
    from jobs.demo.run import BASKET, CREDIT, DEMO_CONFIG, REPLAYED_MONTHS, run_demo
    from jobs.running.runtime import open_runtime, reported
    from jobs.serving.serve import listen
    from service.store.database.connection import locate
    from service.store.reports.episodes import episodes_of
    from service.store.reports.formulas import calculations
    from service.store.reports.outlooks import outlooks
    from service.store.reports.series import latest_forecast
    from service.store.reports.standings import standings

    location = locate(demo=True)
    note("Starting the demo's own PostgreSQL.")
    with (
        suppress(KeyboardInterrupt) if then_serve else nullcontext(),
        listen(host, port) if then_serve else nullcontext() as listener,
        open_runtime(DEMO_CONFIG, location) as runtime,
    ):
        note(
            f"Replaying {REPLAYED_MONTHS} months, each from the prices known then. "
            "A first run also compiles."
        )
        with (
            reported(runtime, "replay") as report,
            progress("Selecting and forecasting") as on_progress,
        ):
            names, last = run_demo(replace(runtime, on_progress=on_progress), report)
        if report.failures:
            print_report(report, "table")
        say(f"\nPrices to {last:%B %Y}: {CREDIT}.")
        with runtime.engine.connect() as connection:
            shown = standings(connection, names)
            flags = episodes_of(connection, names)
            print_forecast(latest_forecast(connection, shown[0].series), shown[0])
            formulas = calculations(connection, names)
            say(f"\nA made-up basket with made-up budgets: {BASKET}", "bold")
            say(f"  = {formulas[BASKET].text}")
            years = outlooks(connection, [shown[0].series], "year")
            print_outlooks(outlooks(connection, [BASKET]) + years)
        print_standings(shown, formulas)
        title = "Drift flags"
        if len(flags) > _MOST_FLAGS:
            title += f", the latest {_MOST_FLAGS} of {len(flags)}"
        print_flags(flags[:_MOST_FLAGS], title)
        if listener:
            _print_next_steps(location, is_serving=True)
            start_logging(as_json=False)
            announce_and_serve(runtime, listener)
    if not then_serve:
        _print_next_steps(location, is_serving=False)


def _print_next_steps(location: "Location", is_serving: bool) -> None:
    from service.store.database.urls import without_password

    server = location.embedded
    assert server is not None
    say("\nGet these outlooks as a workbook", "bold")
    print(f"  {_program()} outlook --demo --output outlook.xlsx")
    say("\nConnect a BI tool", "bold")
    say(f"  {without_password(server.url())}, schema wavecast")
    say(f"  {availability(server, demo=True, is_serving=is_serving)}")
    say(
        "  `wavecast db url --demo` prints it with its password. "
        "Or, with nothing to start:"
    )
    print(f'  {_program()} sql --demo "select * from latest_forecasts"')


def _program() -> str:
    """The command as the user must type it. Under `make demo` it is not on the PATH."""
    import shlex
    import shutil

    program = Path(sys.argv[0]).absolute()
    on_path = shutil.which("wavecast")
    if on_path and Path(on_path).resolve() == program.resolve():
        return "wavecast"
    if program.is_relative_to(Path.cwd()):
        program = program.relative_to(Path.cwd())
    return shlex.quote(str(program))
