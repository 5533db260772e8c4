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
from rich.cells import cell_len
from rich.table import Table
from rich.text import Text

from jobs.cli.printing.output import note, out, printable, say
from service.formatting import csv_cell, number, plain

Format = Literal["table", "csv", "json"]
FormatOption = Annotated[
    Format,
    typer.Option("--format", help="Tables are for people; csv and json for programs."),
]

Row = Sequence[object]

# Laying out more rows than this as a table takes longer than anyone would wait to read them.
_MOST_TABLE_ROWS = 2000
_GAP = 2
_LONGEST_WORD = 20
"""A longer one, such as a SPEC or a path, may be folded."""
_SHORT_CELL = 10
"""A column that lacks no more than this, such as one of ranges, is not worth wrapping."""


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


_FIGURE = re.compile(r"[-+]?\d[\d,.]*(e[-+]\d+|%)?|")


def _emit_table(columns: Sequence[str], rows: Sequence[Row], title: str | None) -> None:
    if title:
        say(f"\n{title}", "bold")
    texts = [[_cell_text(cell) for cell in row] for row in rows[:_MOST_TABLE_ROWS]]
    headings = list(map(printable, columns))
    # Into a pipe, rows stay on one line.
    widths = _column_widths(headings, texts, out.width if out.is_terminal else None)
    if widths is None:
        _print_one_by_one(headings, texts)
    else:
        table = Table(
            box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
        )
        for index, (heading, width) in enumerate(zip(headings, widths, strict=True)):
            is_numeric = all(_FIGURE.fullmatch(row[index]) for row in texts)
            table.add_column(
                Text(heading),
                justify="right" if is_numeric else "left",
                overflow="fold",
                width=width,
            )
        for row in texts:
            table.add_row(*map(Text, row))
        for line in out.render_lines(
            table, out.options.update_width(sum(widths) + _GAP * len(widths)), pad=False
        ):
            shown = Text.assemble(*((part.text, part.style or "") for part in line))
            shown.rstrip()
            out.print(shown, soft_wrap=True)
    if len(rows) > len(texts):
        note(
            f"The first {len(texts):,} of {len(rows):,} rows; --format csv prints them all."
        )


def _column_widths(
    headings: Sequence[str], texts: Sequence[Sequence[str]], room: int | None
) -> list[int] | None:
    """Widths that fit the room and split no ordinary word or number; None if there are none."""
    columns = list(zip(headings, *texts, strict=True))
    with_headings = [_widest(cells, "\n") for cells in columns]
    if room is None:
        return with_headings
    widths = [min(_widest(cells, None), _LONGEST_WORD) for cells in columns]
    spare = room - sum(widths) - _GAP * (len(widths) - 1)
    if spare < 0:
        return None
    # Cells before headings. The columns that lack least are served first, and the long ones share what is left.
    for wanted in ([_widest(cells[1:], "\n") for cells in columns], with_headings):
        lacking = sorted(
            (want - width, index)
            for index, (want, width) in enumerate(zip(wanted, widths, strict=True))
        )
        for served, (lacks, index) in enumerate(lacking):
            is_cheap = lacks <= min(spare, _SHORT_CELL)
            added = max(
                0, lacks if is_cheap else min(lacks, spare // (len(lacking) - served))
            )
            widths[index], spare = widths[index] + added, spare - added
    return widths


def _widest(cells: Sequence[str], separator: str | None) -> int:
    return (
        max(
            (cell_len(part) for cell in cells for part in cell.split(separator)),
            default=0,
        )
        or 1
    )


def _print_one_by_one(headings: Sequence[str], texts: Sequence[Sequence[str]]) -> None:
    margin = max(map(len, headings))
    for row in texts:
        say()
        for heading, cell in zip(headings, row, strict=True):
            say(f"{heading:{margin}}  {cell}")
