"""`wavecast serve` and `wavecast demo`."""

import logging
import sys
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from jobs.cli.commands.database import when_it_works
from jobs.cli.commands.show import print_forecast
from jobs.cli.commands.status import print_flags, print_standings
from jobs.cli.commands.work import print_report
from jobs.cli.options import ConfigOption, HostOption, PortOption
from jobs.cli.printing.output import note, progress, say
from jobs.serving.logs import start_logging
from service.errors import FailedError, RefusedError

if TYPE_CHECKING:
    import socket

    from jobs.running.runtime import Runtime
    from service.store.database.connection import Location

log = logging.getLogger(__name__)

_DEMO_FLAGS = 4


def serve(
    host: HostOption = "127.0.0.1",
    port: PortOption = 8000,
    config: ConfigOption = None,
    log_format: Annotated[
        Literal["plain", "json"],
        typer.Option(envvar="WAVECAST_LOG_FORMAT", help="Of the log on stderr."),
    ] = "plain",
) -> None:
    """Run the cycle on its schedule, and serve the web pages."""
    start_logging(as_json=log_format == "json")
    try:
        with suppress(KeyboardInterrupt):
            _open_and_serve(host, port, config)
    except (RefusedError, FailedError) as error:
        if log_format == "plain":
            raise
        log.error("%s", error)
        raise typer.Exit(2 if isinstance(error, RefusedError) else 1) from None
    log.info("Stopped.")


def _open_and_serve(host: str, port: int, config: Path | None) -> None:
    from jobs.running.runtime import open_runtime
    from jobs.serving.alerts import targets
    from jobs.serving.serve import listen
    from jobs.settings.config import load_config
    from service.store.database.connection import Location
    from service.store.database.urls import without_password

    settings, location = load_config(config), Location()
    for target in targets(settings):
        target.check()
    with listen(host, port) as listener, open_runtime(settings, location) as runtime:
        if server := location.embedded:
            log.info(
                "Database: %s, which works until this command ends. `wavecast db url` prints it with its password.",
                without_password(server.url()),
            )
        _serve(runtime, listener)


def _serve(runtime: "Runtime", listener: "socket.socket") -> None:
    from jobs.serving.serve import serve

    host, port = listener.getsockname()[:2]
    log.info(
        "Web pages: http://%s:%d/ (Ctrl-C stops)",
        f"[{host}]" if ":" in host else host,
        port,
    )
    # Ctrl-C must unwind the runtime too, which would otherwise wait for its workers' tasks.
    serve(runtime, listener)


def demo(
    stay: Annotated[
        bool, typer.Option("--serve", help="Then serve the web pages and the database.")
    ] = False,
    host: HostOption = "127.0.0.1",
    port: PortOption = 8000,
) -> None:
    """Run the whole cycle on bundled real prices, in a database of its own."""
    from jobs.demo.run import CREDIT, DEMO_CONFIG, REPLAYED_MONTHS, run_demo
    from jobs.running.runtime import open_runtime, reported
    from jobs.serving.serve import listen
    from service.store.database.connection import locate
    from service.store.reports.series import flags_of, latest_forecast
    from service.store.reports.standings import standings

    location = locate(demo=True)
    note("Starting the demo's own PostgreSQL.")
    with (
        suppress(KeyboardInterrupt) if stay else nullcontext(),
        listen(host, port) if stay else nullcontext() as listener,
        open_runtime(DEMO_CONFIG, location) as runtime,
    ):
        note(
            f"Replaying {REPLAYED_MONTHS} months, each from the prices known then. A first run also compiles."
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
            shown, flags = standings(connection, names), flags_of(connection, names)
            print_forecast(latest_forecast(connection, shown[0].series), shown[0])
        print_standings(shown)
        more = (
            f", the latest {_DEMO_FLAGS} of {len(flags)}"
            if len(flags) > _DEMO_FLAGS
            else ""
        )
        print_flags(flags[:_DEMO_FLAGS], f"Drift flags{more}")
        if listener:
            _print_connection(location, is_serving=True)
            start_logging(as_json=False)
            _serve(runtime, listener)
    if not stay:
        _print_connection(location, is_serving=False)


def _print_connection(location: "Location", is_serving: bool) -> None:
    from service.store.database.urls import without_password

    server = location.embedded
    assert server is not None
    say("\nConnect a BI tool", "bold")
    say(f"  {without_password(server.url())}, schema wavecast")
    say(
        f"  {'This address works until this command ends.' if is_serving else when_it_works(server, ' --demo')}"
    )
    say(
        "  `wavecast db url --demo` prints it with its password. Or, with nothing to start:"
    )
    print(f'  {_program()} sql --demo "select * from latest_forecasts"')


def _program() -> str:
    """The command as the user must type it, which under `make demo` is not on their PATH."""
    import shlex
    import shutil

    own = Path(sys.argv[0]).absolute()
    if (found := shutil.which("wavecast")) and Path(found).resolve() == own.resolve():
        return "wavecast"
    return shlex.quote(
        str(own.relative_to(Path.cwd()) if own.is_relative_to(Path.cwd()) else own)
    )
