"""The flags that say how to read a file, shared by every command that takes one."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from service.errors import RefusedError, sentence

if TYPE_CHECKING:
    from service.sources.options import ReadOptions

ReadFlags = dict[str, Any]
FrequencyName = Literal["daily", "weekly", "monthly", "quarterly"]
AveragingOption = Annotated[
    FrequencyName | None,
    typer.Option(
        help="Average daily prices first: weekly, monthly or quarterly.", metavar="F"
    ),
]
FileArgument = Annotated[
    Path, typer.Argument(help="A file of prices.", show_default=False)
]


def _flag(name: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(
        name, help=text, metavar=metavar, rich_help_panel="Reading the file"
    )


def _read_flags(
    columns: Annotated[
        list[str] | None, _flag("--column", "A price column; repeatable.", "NAME")
    ] = None,
    where: Annotated[
        list[str] | None, _flag("--where", "Only rows with this value.", "COL=VALUE")
    ] = None,
    rename: Annotated[
        list[str] | None, _flag("--rename", "A new name for a series.", "OLD=NEW")
    ] = None,
    unit: Annotated[
        str | None, _flag("--unit", "The prices' unit, such as USD/t.", "UNIT")
    ] = None,
    date_column: Annotated[
        str | None, _flag("--date-column", "The column of dates.", "NAME")
    ] = None,
    series_column: Annotated[
        list[str] | None,
        _flag("--series-column", "A column of names; repeatable.", "NAME"),
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, _flag("--date-order", "For 01/02/03.")
    ] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, _flag("--decimal", "The decimal mark.")
    ] = None,
    missing: Annotated[
        list[str] | None, _flag("--missing", "A text that stands for no price.", "TEXT")
    ] = None,
    keep_zeros: Annotated[
        bool, _flag("--keep-zeros", "Read every 0 as a price.")
    ] = False,
    duplicates: Annotated[
        Literal["refuse", "average"] | None,
        _flag("--duplicates", "For different prices in one period."),
    ] = None,
    sheet: Annotated[
        str | None, _flag("--sheet", "A workbook's sheet, or a zip's file.", "NAME")
    ] = None,
    encoding: Annotated[
        str | None, _flag("--encoding", "The text encoding, such as cp1252.", "NAME")
    ] = None,
) -> None:
    """Only the signature is used: each parameter is a field of `ReadOptions`."""


def with_read_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the reading flags to a command. It gets the ones used as `flags`."""
    added = inspect.signature(_read_flags).parameters

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        flags = {name: given.pop(name) for name in added}
        used = {name: value for name, value in flags.items() if value}
        command(**given, flags=used)

    # Typer finds a command's options in its signature and annotations.
    own = [
        parameter
        for name, parameter in inspect.signature(command).parameters.items()
        if name != "flags"
    ]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *added.values())]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {
        parameter.name: parameter.annotation for parameter in parameters
    }
    return wrapper


def read_options(flags: ReadFlags, **more: Any) -> "ReadOptions":
    """Validates the flags, together with any of `more` that are not None."""
    from pydantic import ValidationError

    from service.sources.options import ReadOptions

    given: ReadFlags = flags | {
        name: value for name, value in more.items() if value is not None
    }
    for name in given.keys() & {"where", "rename"}:
        given[name] = _parse_pairs(name, given[name])
    try:
        return ReadOptions.model_validate(given)
    except ValidationError as error:
        problem = error.errors()[0]
        flag = str(problem["loc"][0]).replace("_", "-").replace("columns", "column")
        raise RefusedError(f"--{flag}: {sentence(problem['msg'])}") from None


def _parse_pairs(flag: str, texts: list[str]) -> dict[str, str]:
    """The values of a repeatable flag that takes NAME=VALUE."""
    pairs = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise RefusedError(f"--{flag} {text}: write it as NAME=VALUE.")
        pairs[name.strip()] = value.strip()
    if len(pairs) < len(texts):
        raise RefusedError(f"--{flag} is given twice for one name.")
    return pairs
