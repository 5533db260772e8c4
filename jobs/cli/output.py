"""Results on stdout, for people or for programs; progress and warnings on stderr."""

import csv
import json
import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from typing import Annotated, Literal

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from service.formatting import csv_cell, number, plain

Format = Literal["table", "csv", "json"]
FormatOption = Annotated[
    Format, typer.Option("--format", help="Tables are for people; csv and json for programs.")
]

Row = Sequence[object]

# Users' text is never read as markup, and cannot move the cursor.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")

# Laying out more rows than this as a table takes longer than anyone would wait to read them.
_MOST_TABLE_ROWS = 2000


def printable(text: str) -> str:
    return _CONTROL.sub(lambda match: repr(match.group())[1:-1], text)


def say(text: str = "", style: str | None = None) -> None:
    """A line of a result that is meant for people."""
    out.print(printable(text), style=style, soft_wrap=True)


def note(text: str, style: str | None = None) -> None:
    """A line about the work, kept out of the result."""
    err.print(printable(text), style=style, soft_wrap=True)


def warn(text: str) -> None:
    note(f"Warning: {text}", "yellow")


def emit(columns: Sequence[str], rows: Iterable[Row], form: Format, title: str | None = None) -> None:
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
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1), collapse_padding=True)
    needed = 0
    for index, column in enumerate(columns):
        cells = [row[index] for row in texts]
        is_numeric = all(map(_FIGURE.fullmatch, cells))
        longest_word = max((len(word) for cell in (column, *cells) for word in cell.split()), default=1)
        needed += longest_word + 2
        table.add_column(
            Text(printable(column)),
            justify="right" if is_numeric else "left",
            overflow="fold",
            min_width=longest_word if longest_word < 32 else None,
        )
    for row in texts:
        table.add_row(*map(Text, row))
    # Into a pipe, rows stay on one line. On a narrow terminal, they wrap rather than lose digits.
    width = max(out.width, min(needed, 12 * len(columns))) if out.is_terminal else 200
    Console(width=width).print(table, crop=False)
    if len(rows) > len(texts):
        note(f"The first {len(texts):,} of {len(rows):,} rows; --format csv prints them all.")


@contextmanager
def progress(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function to call with (done, total): a bar on a terminal, else a line at each fifth."""
    from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TimeElapsedColumn

    if not err.is_terminal:
        reached = 0

        def log(done: int, total: int) -> None:
            nonlocal reached
            if total > 1 and 5 * done // total > reached:
                reached = 5 * done // total
                note(f"{description}: {done / total:.0%}")

        yield log
        return
    columns = (SpinnerColumn(), description, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=err, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
