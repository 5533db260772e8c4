"""CSV, TSV and their relatives."""

import csv
import io
import re

import numpy as np
import pandas as pd

from service.errors import RefusedError
from service.sources.grid import Grid
from service.sources.limits import MAX_COLUMNS, check_shape
from service.sources.tables.stamps import is_date, read_stamp

# The comma comes late: it also turns up inside the numbers and dates of files split by something else.
_SEPARATORS = "\t;|, "
_EXCEL_HINT = re.compile(r'"?sep=([^\n"])"?[,;\t]*\n', re.IGNORECASE)
_SAMPLE_LINES = 120


def read_delimited(text: str) -> Grid:
    hint = _EXCEL_HINT.match(text)
    if hint:
        text = text[hint.end() - 1 :]
    sample = text[: 2**22].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    separator = hint[1] if hint and hint[1].isascii() else _separator(sample)
    lines = text.count("\n") + (not text.endswith("\n"))
    frame = _parse(
        text.encode(errors="replace"), separator, lines, max(line.count(separator) for line in sample) + 1
    )
    columns = [frame[column].to_numpy() for column in frame]
    while len(columns) > 1 and not any(columns[-1]):  # counted from separators inside quotes
        columns.pop()
    grid = Grid(tuple(columns), np.arange(len(frame)) + 1, separator=separator)
    if len(grid) < lines:
        _refuse_swallowed_rows(grid, separator)
    return grid


def _separator(sample: list[str]) -> str:
    """The first separator that sets a date apart on about as many lines as any other does."""
    scores = {separator: sum(_has_date(line, separator) for line in sample) for separator in _SEPARATORS}
    best = max(scores[separator] for separator in _SEPARATORS.strip(" ")) or scores[" "]
    return next(separator for separator, score in scores.items() if score >= 0.8 * best) if best else ","


def _has_date(line: str, separator: str) -> bool:
    fields = next(csv.reader([line[:2000]], delimiter=separator, skipinitialspace=True), [])
    return len(fields) > 1 and any(read_stamp(field) for field in fields[:40])


def _parse(content: bytes, separator: str, lines: int, width: int) -> pd.DataFrame:
    while True:
        check_shape(lines, width)
        try:
            return pd.read_csv(
                io.BytesIO(content),
                sep=separator,
                header=None,
                names=range(width),
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except ValueError as error:
            if longer := re.search(r"Expected \d+ fields in line \d+, saw (\d+)", str(error)):
                width = max(int(longer[1]), min(2 * width, MAX_COLUMNS))
            elif unclosed := re.search(r"EOF inside string starting at row (\d+)", str(error)):
                row = int(unclosed[1]) + 1
                raise RefusedError(
                    f"A quotation mark in row {row} is never closed. Is the file cut short?"
                ) from None
            else:
                raise RefusedError(
                    f"It cannot be split into rows and columns ({str(error).strip()})."
                ) from None


def _refuse_swallowed_rows(grid: Grid, separator: str) -> None:
    """Two stray quotation marks make one cell of all the rows between them."""
    for column in grid.columns:
        for row, cell in enumerate(column, 1):
            if "\n" in cell and separator in cell:
                fields = cell.split("\n", 2)[1].split(separator)
                if len(fields) > 1 and any(map(is_date, fields)):
                    raise RefusedError(
                        f"A quotation mark in row {row} takes in the rows below it. Remove it."
                    )
