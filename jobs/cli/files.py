"""The flags that say how to read a file, shared by every command that takes one."""

import functools
import inspect
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from jobs.cli.output import note, warn
from service.errors import RefusedError, suggestion

if TYPE_CHECKING:
    from jobs.config import Config
    from service.forecasting.timeline import Timeline
    from service.sources.options import ReadOptions

ReadFlags = dict[str, Any]
FrequencyName = Literal["daily", "weekly", "monthly", "quarterly"]
FileArgument = Annotated[Path, typer.Argument(help="A file of prices.", show_default=False)]


def _flag(name: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(name, help=text, metavar=metavar, rich_help_panel="Reading the file")


def _read_flags(
    columns: Annotated[list[str] | None, _flag("--column", "A price column; repeatable.", "NAME")] = None,
    where: Annotated[list[str] | None, _flag("--where", "Only rows with this value.", "COL=VALUE")] = None,
    rename: Annotated[list[str] | None, _flag("--rename", "A new name for a series.", "OLD=NEW")] = None,
    unit: Annotated[str | None, _flag("--unit", "The prices' unit, such as USD/t.")] = None,
    date_column: Annotated[str | None, _flag("--date-column", "The column of dates.", "NAME")] = None,
    series_column: Annotated[str | None, _flag("--series-column", "The column of names.", "NAME")] = None,
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, _flag("--date-order", "For 01/02/03.")] = None,
    decimal: Annotated[Literal["point", "comma"] | None, _flag("--decimal", "The decimal mark.")] = None,
    missing: Annotated[list[str] | None, _flag("--missing", "A text that stands for no price.")] = None,
    keep_zeros: Annotated[bool, _flag("--keep-zeros", "Read every 0 as a price.")] = False,
    duplicates: Annotated[
        Literal["refuse", "average"] | None, _flag("--duplicates", "For different prices in one period.")
    ] = None,
    sheet: Annotated[str | None, _flag("--sheet", "A workbook's sheet, or a zip's file.", "NAME")] = None,
    encoding: Annotated[str | None, _flag("--encoding", "The text encoding, such as cp1252.")] = None,
) -> None:
    """Only the signature is used: each parameter is a field of `ReadOptions`."""


def with_read_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the reading flags. It receives those that were used as its keyword `flags`."""
    added = inspect.signature(_read_flags).parameters

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        flags = {name: value for name in added if (value := given.pop(name))}
        command(**given, flags=flags)

    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "flags"]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *added.values())]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def read_options(flags: ReadFlags, **more: Any) -> "ReadOptions":
    from pydantic import ValidationError

    from service.sources.options import ReadOptions

    given: ReadFlags = flags | {name: value for name, value in more.items() if value is not None}
    for name in given.keys() & {"where", "rename"}:
        pairs = [text.partition("=") for text in given[name]]
        if unpaired := [key for key, equals, _ in pairs if not equals]:
            raise RefusedError(f"--{name} {unpaired[0]}: write it as NAME=VALUE.")
        given[name] = {key.strip(): value.strip() for key, _, value in pairs}
        if len(given[name]) < len(pairs):
            raise RefusedError(f"--{name} is given twice for one name.")
    try:
        return ReadOptions.model_validate(given)
    except ValidationError as error:
        problem = error.errors()[0]
        flag = str(problem["loc"][0]).replace("_", "-").replace("columns", "column")
        raise RefusedError(f"--{flag}: {problem['msg'].removeprefix('Value error, ')}.") from None


def load_timelines(
    file: Path,
    series: Sequence[str] = (),
    flags: ReadFlags | None = None,
    frequency: FrequencyName | None = None,
    config: "Config | None" = None,
) -> "dict[str, Timeline]":
    """The file's series, or those named. A `frequency` longer than a daily series' own averages it."""
    from jobs.config import Config
    from service.forecasting.calendars import Frequency
    from service.forecasting.daily_link import averaged
    from service.forecasting.timeline import Timeline
    from service.sources.files import read_file

    config, reading = config or Config(), read_file(file, read_options(flags or {}))
    for warning in reading.warnings:
        warn(warning)
    found = {
        one.name: Timeline(one.periods, one.values, config.calendar(one.name, one.frequency))
        for one in reading.series
    }
    found |= _linked(found, config)
    timelines = {}
    for name in series or found:
        if name not in found:
            raise RefusedError(f"{file} has no series {name!r}. {suggestion(name, found)}")
        timeline = found[name]
        if frequency and frequency != timeline.frequency:
            if timeline.frequency is not Frequency.DAILY:
                raise RefusedError(f"{name} is {timeline.frequency}; --frequency averages daily prices only.")
            timeline = averaged(timeline, Frequency(frequency))
            note(f"{name}: {len(timeline)} {frequency} averages of {len(found[name])} daily prices.")
        if not len(timeline):
            raise RefusedError(f"{name} has no whole {timeline.frequency.unit} of prices to average.")
        if (daily := config.settings(name).daily) and timeline.daily is None:
            warn(f"{name} is tested without its link: {file} has no daily series {daily!r}.")
        timelines[name] = timeline
    return timelines


def _linked(found: "dict[str, Timeline]", config: "Config") -> "dict[str, Timeline]":
    """The series that the settings make from, or link to, a daily one of the same file."""
    from dataclasses import replace

    from service.forecasting.calendars import Frequency
    from service.forecasting.daily_link import averaged

    dailies = {name: one for name, one in found.items() if one.frequency is Frequency.DAILY}
    linked = {}
    for name, settings in config.series.items():
        if settings.daily in dailies and name not in dailies:
            monthly = averaged(dailies[settings.daily], Frequency.MONTHLY)
            if name in found:
                linked[name] = replace(found[name], daily=monthly.daily)
            elif settings.average_of:
                linked[name] = monthly
    return linked


def parse_day(text: str) -> date:
    """A `--from` value: 2020-01-31, 2020-01 or 2020."""
    try:
        year, month, day = (*map(int, text.split("-")), *[1] * (2 - text.count("-")))
        return date(year, month, day)
    except (ValueError, OverflowError):
        raise RefusedError(f"--from {text}: write the date as YYYY-MM-DD or YYYY-MM.") from None
