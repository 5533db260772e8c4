"""`wavecast test-alerts`."""

import typer

from jobs.cli.options import ConfigOption
from jobs.cli.printing.output import note, say
from service.errors import FailedError, RefusedError


def test_alerts(config: ConfigOption = None) -> None:  # noqa: PT028 (a command, not a test)
    """Send a test message to each address under alerts.urls."""
    from jobs.serving.alerts import targets
    from jobs.settings.config import load_config

    addresses, has_failed = targets(load_config(config)), False
    if not addresses:
        raise RefusedError(
            'No alerts are set. Add to wavecast.toml: [alerts] urls = ["json://host/path"]'
        )
    for target in addresses:
        target.check()
    for target in addresses:
        try:
            target.send("a test", "Alerts reach this address.")
            say(f"{target.label} took the message.")
        except FailedError as error:
            note(f"Error: {error}", "red")
            has_failed = True
    raise typer.Exit(int(has_failed))
