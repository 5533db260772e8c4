"""Options and set-up that several commands share. Must stay quick to import."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.errors import RefusedError

if TYPE_CHECKING:
    from sqlalchemy import Connection

CONFIG_VARIABLE = "WAVECAST_CONFIG"

ConfigOption = Annotated[
    Path | None,
    typer.Option(
        "--config",
        envvar=CONFIG_VARIABLE,
        help="The settings, if not ./wavecast.toml.",
        metavar="FILE",
    ),
]
SeriesOption = Annotated[
    list[str] | None,
    typer.Option("--series", help="Only this series; repeatable.", metavar="NAME"),
]
ForecastsByOption = Annotated[
    str | None,
    typer.Option(
        help="Act on this forecaster's forecasts, not prices.", metavar="NAME"
    ),
]
SeriesArgument = Annotated[
    str, typer.Argument(help="The series' name.", metavar="SERIES", show_default=False)
]
DemoOption = Annotated[bool, typer.Option("--demo", help="The demo's database.")]
HostOption = Annotated[
    str, typer.Option(help="The address that the web pages listen on.")
]
PortOption = Annotated[
    int, typer.Option(min=0, max=65535, help="Their port; 0 takes any free one.")
]


def check_horizon(horizon: int | None) -> None:
    from service.forecasting.policy import MAX_HORIZON

    if horizon and horizon > MAX_HORIZON:
        raise RefusedError(f"--horizon {horizon}: the furthest is {MAX_HORIZON}.")


@contextmanager
def connected(config: Path | None, demo: bool = False) -> Iterator["Connection"]:
    """Opens one transaction.

    The settings are loaded first, so that every command reports a mistake in them.
    The demo reads none.
    """
    from jobs.settings.config import load_config
    from service.store.database.connection import locate, open_database

    if not demo:
        load_config(config)
    with open_database(locate(demo)) as engine, engine.begin() as connection:
        yield connection


def parse_day(text: str) -> date:
    """A `--from` value: 2020-01-31, 2020-01 or 2020."""
    try:
        parts = [int(part) for part in text.split("-")]
        year, month, day = parts + [1] * (3 - len(parts))
        return date(year, month, day)
    except (ValueError, OverflowError):
        raise RefusedError(
            f"--from {text}: write the date as YYYY-MM-DD or YYYY-MM."
        ) from None
