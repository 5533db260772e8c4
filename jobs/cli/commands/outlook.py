"""`wavecast outlook`: the average price of each year and quarter, with its range."""

import math
import os
import shutil
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from jobs.cli.options import ConfigOption, DemoOption, connected
from jobs.cli.printing.outlooks import print_outlooks
from jobs.cli.printing.output import say, warn
from jobs.cli.printing.tables import Format, FormatOption, emit
from service.errors import RefusedError
from service.formatting import listed

if TYPE_CHECKING:
    from service.store.prices.catalogue import Series
    from service.store.reports.outlooks import OutlookRow

_WIDEST_STORED_LEVEL = 99


def outlook(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            help="By default, every series.", metavar="[SERIES]...", show_default=False
        ),
    ] = None,
    per: Annotated[
        Literal["year", "quarter"] | None,
        typer.Option(help="Only the years, or only the quarters."),
    ] = None,
    level: Annotated[
        float,
        typer.Option(help="How often the range should hold, in percent.", metavar="P"),
    ] = 80,
    above: Annotated[
        float | None,
        typer.Option(help="Give the chance of an average above this.", metavar="X"),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            help="Write a workbook, replacing any file of that name.",
            metavar="FILE.xlsx",
        ),
    ] = None,
    demo: DemoOption = False,
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Show each year's and quarter's average price, with its range and budget."""
    from service.store.prices import catalogue
    from service.store.reports.outlooks import outlooks, troubles

    _check_figures(level, above)
    if output:
        _check_output(output, form)
    with connected(config, demo) as connection:
        known = catalogue.list_series(connection)
        if not known:
            remedy = "demo" if demo else "ingest FILE"
            raise RefusedError(
                f"There are no series yet. Load some with: wavecast {remedy}"
            )
        chosen = catalogue.named(known, names or list(known))
        rows = outlooks(connection, [one.name for one in chosen], per)
        _report_missing(chosen, rows)
        if output:
            from service.workbook.contents import read_contents
            from service.workbook.writing import workbook_bytes

            contents = read_contents(connection, rows, level, above)
        elif form == "table":
            doubts = troubles(connection, [one.name for one in chosen])
    if output:
        _save(output, workbook_bytes(contents, datetime.now().astimezone().date()))
        say(f"Wrote the outlook of {len(contents.outlooks):,} series to {output}.")
    elif form == "table":
        print_outlooks(rows, level, above, doubts)
    else:
        found = [outlook_columns(row, level, above) for row in rows]
        emit(list(found[0]), [list(one.values()) for one in found], form)


def outlook_columns(
    row: "OutlookRow", level: float = 80, above: float | None = None
) -> dict[str, object]:
    """One row's values for CSV and JSON: the view's columns, and what was asked."""
    from service.store.reports.outlooks import VIEW_COLUMNS

    lower, upper = row.interval(level)
    return {column: getattr(row, column) for column in VIEW_COLUMNS} | {
        "change": row.change,
        "level": float(level),
        "lower": lower,
        "upper": upper,
        "above": above,
        "chance_above": None if above is None else row.chance_above(above),
    }


def _check_figures(level: float, above: float | None) -> None:
    if not 1 <= level < 100:
        hint = f" For {100 * level:g}%, write {100 * level:g}." if 0 < level < 1 else ""
        raise RefusedError(
            f"--level {level:g}: give a percentage from 1 to below 100.{hint}"
        )
    if above is not None and not math.isfinite(above):
        raise RefusedError(f"--above {above}: give a price.")
    if level > _WIDEST_STORED_LEVEL:
        warn(f"Ranges beyond {_WIDEST_STORED_LEVEL}% are extrapolated, and untested.")


def _check_output(path: Path, form: Format) -> None:
    if form != "table":
        raise RefusedError(
            f"--output writes a workbook, so it takes no --format {form}. "
            f"For a file of that format: wavecast outlook --format {form} > FILE"
        )
    if path.suffix.lower() != ".xlsx":
        raise RefusedError(f"--output {path}: the workbook's name must end in .xlsx.")


def _report_missing(chosen: Sequence["Series"], rows: Sequence["OutlookRow"]) -> None:
    """Warns of the series that have no outlook. Refuses if none has one."""
    found = {row.series for row in rows}
    by_remedy: dict[str, list[str]] = {}
    for one in (one for one in chosen if one.name not in found):
        remedy = "Make one with: wavecast run"
        if one.is_paused:
            remedy = "A paused series gets none: wavecast resume SERIES"
        elif one.is_failing:
            remedy = "The forecast is failing: wavecast status says why."
        by_remedy.setdefault(remedy, []).append(one.name)
    messages = [
        f"There is no outlook yet for {listed(missing)}. {remedy}"
        for remedy, missing in by_remedy.items()
    ]
    if not rows:
        raise RefusedError("\n".join(messages))
    for message in messages:
        warn(message)


def _save(path: Path, content: bytes) -> None:
    """The file appears whole or not at all, so a failure spares an earlier one."""
    try:
        target = path.resolve()
        if target.exists() and not os.access(target, os.W_OK):
            raise RefusedError(f"{path} cannot be written: it is read-only.")
        draft = target.with_name(f".wavecast-{os.getpid()}.tmp")
        try:
            draft.write_bytes(content)
            if target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise RefusedError(f"{path} cannot be written: {error.strerror}.") from None
