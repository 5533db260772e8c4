"""Rows on stdout: a table for people, or CSV or JSON for programs."""

import csv
import json
import math
import re
import sys
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Annotated, Literal

import typer
from rich import box
from rich.table import Table
from rich.text import Text

from jobs.cli.printing.column_widths import GAP, column_widths
from jobs.cli.printing.output import note, out, printable, say
from service.formatting import csv_cell, number, plain

Format = Literal["table", "csv", "json"]
FormatOption = Annotated[
    Format,
    typer.Option("--format", help="Tables are for people; csv and json for programs."),
]

Row = Sequence[object]

# Laying out a table is slow, and nobody reads more rows than this.
_MOST_TABLE_ROWS = 2000
_NUMBER_OR_EMPTY = re.compile(r"[-+<>]?\d[\d,.]*(e[-+]\d+|%)?|")


def emit(
    columns: Sequence[str], rows: Iterable[Row], form: Format, title: str | None = None
) -> None:
    """Prints rows whose cells are text, numbers, dates or None."""
    if form == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(map(csv_cell, columns))
        writer.writerows([csv_cell(cell) for cell in row] for row in rows)
    elif form == "json":
        emit_json([dict(zip(columns, row, strict=True)) for row in rows])
    else:
        _emit_table(columns, list(rows), title)


def emit_json(document: object) -> None:
    print(json.dumps(plain(document), ensure_ascii=False, indent=1))


def _cell_text(cell: object) -> str:
    if isinstance(cell, float | Decimal):
        return number(float(cell)) if math.isfinite(cell) else ""
    if isinstance(cell, datetime):
        return f"{cell.astimezone():%Y-%m-%d %H:%M}"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return "" if cell is None else printable(str(cell))


def _emit_table(columns: Sequence[str], rows: Sequence[Row], title: str | None) -> None:
    if title:
        say(f"\n{title}", "bold")
    texts = [[_cell_text(cell) for cell in row] for row in rows[:_MOST_TABLE_ROWS]]
    headings = list(map(printable, columns))
    # A pipe has no width limit, so each row stays on one line.
    widths = column_widths(headings, texts, out.width if out.is_terminal else None)
    if widths is None:
        _print_one_by_one(headings, texts)
    else:
        _print_grid(headings, texts, widths)
    if len(rows) > len(texts):
        note(
            f"The first {len(texts):,} of {len(rows):,} rows; "
            "--format csv prints them all."
        )


def _print_grid(
    headings: Sequence[str], texts: Sequence[Sequence[str]], widths: Sequence[int]
) -> None:
    table = Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
    )
    for index, (heading, width) in enumerate(zip(headings, widths, strict=True)):
        is_numeric = all(_NUMBER_OR_EMPTY.fullmatch(row[index]) for row in texts)
        table.add_column(
            Text(heading),
            justify="right" if is_numeric else "left",
            overflow="fold",
            width=width,
        )
    for row in texts:
        table.add_row(*map(Text, row))
    # Printed line by line, to remove the trailing spaces that Rich adds.
    options = out.options.update_width(sum(widths) + GAP * len(widths))
    for segments in out.render_lines(table, options, pad=False):
        line = Text.assemble(*((part.text, part.style or "") for part in segments))
        line.rstrip()
        out.print(line, soft_wrap=True)


def _print_one_by_one(headings: Sequence[str], texts: Sequence[Sequence[str]]) -> None:
    """Prints each row as a list of headings and values, for a narrow terminal."""
    margin = max(map(len, headings))
    for row in texts:
        say()
        for heading, cell in zip(headings, row, strict=True):
            say(f"{heading:{margin}}  {cell}")
