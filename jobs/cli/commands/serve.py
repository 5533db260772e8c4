"""`wavecast serve` and `wavecast test-alerts`."""

import logging
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from jobs.cli.commands.database import availability
from jobs.cli.options import ConfigOption, HostOption, PortOption
from jobs.cli.printing.output import note, say, warn
from jobs.serving.logs import start_logging
from service.errors import FailedError, RefusedError

if TYPE_CHECKING:
    import socket

    from jobs.running.runtime import Runtime

log = logging.getLogger(__name__)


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
    from jobs.serving.addresses import targets
    from jobs.serving.serve import listen
    from jobs.settings.config import load_config
    from service.store.database.connection import Location
    from service.store.database.urls import without_password

    settings = load_config(config)
    location = Location()
    for target in targets(settings):
        warning = target.check()
        if warning:
            log.warning("%s", warning)
    with listen(host, port) as listener, open_runtime(settings, location) as runtime:
        if location.embedded:
            log.info(
                "Database: %s. %s `wavecast db url` prints it with its password.",
                without_password(location.embedded.url()),
                availability(location.embedded, demo=False, is_serving=True),
            )
        announce_and_serve(runtime, listener)


def announce_and_serve(runtime: "Runtime", listener: "socket.socket") -> None:
    from jobs.serving.serve import serve

    host, port = listener.getsockname()[:2]
    log.info(
        "Web pages: http://%s:%d/ (Ctrl-C stops)",
        f"[{host}]" if ":" in host else host,
        port,
    )
    # Let KeyboardInterrupt propagate. If the runtime were closed normally, it would
    # wait for its workers' tasks.
    serve(runtime, listener)


# Ruff takes this command for a pytest test, hence the noqa.
def test_alerts(config: ConfigOption = None) -> None:  # noqa: PT028
    """Send a test message to each address under alerts.urls."""
    from jobs.serving.addresses import targets
    from jobs.settings.config import load_config

    addresses = targets(load_config(config))
    if not addresses:
        raise RefusedError(
            "No alerts are set. Add to wavecast.toml: "
            '[alerts] urls = ["jsons://host/path"]'
        )
    for target in addresses:
        warning = target.check()
        if warning:
            warn(warning)
    has_failed = False
    for target in addresses:
        try:
            target.send("a test", "Alerts reach this address.")
            say(f"{target.label} took the message.")
        except FailedError as error:
            note(f"Error: {error}", "red")
            has_failed = True
    raise typer.Exit(int(has_failed))
