"""`wavecast pause`, `resume`, `remove` and `init`."""

from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from jobs.cli.options import ConfigOption, ForecastsByOption, SeriesArgument, connected
from jobs.cli.printing.output import say
from jobs.cli.run_job import run_job
from service.errors import RefusedError


def _set_paused(name: str, config: Path | None, is_paused: bool) -> None:
    from service.store.prices import catalogue, price_flags

    with connected(config) as connection:
        [series] = catalogue.named(catalogue.list_series(connection), [name])
        catalogue.set_paused(connection, series, is_paused)
        price_flags.review_stale_flags(connection, [series.id])


def pause(name: SeriesArgument, config: ConfigOption = None) -> None:
    """Stop forecasting and flagging a series. Its prices are still stored."""
    _set_paused(name, config, is_paused=True)
    say(f"{name} is paused.")


def resume(name: SeriesArgument, config: ConfigOption = None) -> None:
    """Forecast a paused series again."""
    _set_paused(name, config, is_paused=False)
    say(f"{name} is resumed. The next cycle replays any origins that it missed.")


def remove(
    name: SeriesArgument,
    yes: Annotated[
        bool, typer.Option("--yes", help="Confirm; it cannot be undone.")
    ] = False,
    forecasts_by: ForecastsByOption = None,
    config: ConfigOption = None,
) -> None:
    """Delete a series with its prices, forecasts and track record."""
    from service.store.prices import catalogue

    if forecasts_by:
        from jobs.outside import mend

        act = partial(mend.remove, name=name, forecaster=forecasts_by, is_confirmed=yes)
        run_job("remove", act, config, "table")
        return
    with connected(config) as connection:
        [series] = catalogue.named(catalogue.list_series(connection), [name])
        if not yes:
            raise RefusedError(
                f"This deletes {name} and all its history for good. "
                "Add --yes, or pause it instead."
            )
        catalogue.remove(connection, series)
    say(
        f"{name} is removed. "
        "A configured source that still offers it will load it again."
    )


def init(config: ConfigOption = None) -> None:
    """Write a commented wavecast.toml."""
    path = config or Path("wavecast.toml")
    template = files("jobs.settings") / "template.toml"
    try:
        with path.open("x", encoding="utf-8") as target:
            target.write(template.read_text(encoding="utf-8"))
    except FileExistsError:
        raise RefusedError(f"{path} exists already, and was left as it is.") from None
    except OSError as error:
        raise RefusedError(f"{path} cannot be written: {error.strerror}.") from None
    say(f"Wrote {path}. Declare your sources in it, then: wavecast run")
