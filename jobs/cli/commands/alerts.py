"""`wavecast test-alerts`."""

import typer

from jobs.cli.options import ConfigOption
from jobs.cli.printing.output import note, say, warn
from service.errors import FailedError, RefusedError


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
