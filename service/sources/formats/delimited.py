"""CSV, TSV and their relatives."""

import csv
import io
import re
from contextlib import suppress

import numpy as np
import pandas as pd

from service.errors import RefusedError
from service.series.arrays import Ints
from service.sources.limits import check_shape
from service.sources.tables.cells.date_cell import is_date, parse_date
from service.sources.tables.cells.grid import Grid, Texts
from service.sources.tables.layout.years import parse_year, part_of_year

# In order of preference. The comma comes late, because it also occurs inside the
# numbers and dates of files with another separator.
_SEPARATORS = "\t;|,"
_EXCEL_HINT = re.compile(r'"?sep=([^\n"])"?[,;\t]*\n', re.IGNORECASE)
# ="000123" keeps a spreadsheet from converting a cell.
_AS_FORMULA = re.compile(r'(?<![^\n,;\t])=(?="[^"\n]*"(?:[,;\t\n]|$))')
_SAMPLE_LINES = 120
_ABOUT_AS_MANY = 0.8
# pandas deduplicates cells with one hash table per chunk. That is fast as long as the
# table fits in the processor's cache.
_CHUNK_CELLS, _LEAST_CHUNK_ROWS = 50_000, 1000
# A file with this many cells besides series, date and value is stored as numpy strings.
# They take a quarter of the memory of Python's, but are slower to access.
_MANY_CELLS, _TIDY_WIDTH = 2_000_000, 3


def read_delimited(text: str) -> Grid:
    hint = _EXCEL_HINT.match(text)
    if hint:
        text = text[hint.end() - 1 :]
    if _AS_FORMULA.search(text, 0, 2**14):
        text = _AS_FORMULA.sub("", text)
    sample = text[: 2**22].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    separator = hint[1] if hint and hint[1].isascii() else _separator(sample)
    if separator == " ":
        text = _with_names_quoted(text, sample)
    content = text.encode(errors="replace")
    lines, width = _extent(content, separator)
    # A header's cells may hold line breaks, which spread one row over several lines.
    sample_rows = csv.reader(
        (line[:100_000] + "\n" for line in sample), delimiter=separator
    )
    with suppress(csv.Error):
        width = max(width, *map(len, sample_rows))
    check_shape(lines, width)
    columns = _parse(
        content, separator, width, compact=lines * (width - _TIDY_WIDTH) > _MANY_CELLS
    )
    # Separators inside quotation marks made the width too large.
    while len(columns) > 1 and not any(columns[-1]):
        columns.pop()
    rows = len(columns[0])
    widths = _widths(content, rows) if separator == "," else None
    grid = Grid(
        tuple(columns),
        np.arange(rows) + 1,
        separator=separator,
        widths=widths,
        ends_mid_line=not text.endswith("\n"),
    )
    if len(grid) < lines:
        _refuse_swallowed_rows(grid, separator)
    return grid


def _separator(sample: list[str]) -> str:
    """The first separator that isolates a date on about as many lines as any other.

    In a file without whole dates, a crop year or a month's name serves. Spaces are
    the last resort.
    """
    for is_period, fewest in (
        (parse_date, 1),
        (lambda text: parse_year(text) or part_of_year(text), 2),
    ):
        scores = {
            separator: sum(
                any(map(is_period, _fields(line, separator))) for line in sample
            )
            for separator in _SEPARATORS
        }
        if max(scores.values()) >= fewest:
            enough = _ABOUT_AS_MANY * max(scores.values())
            return next(one for one, score in scores.items() if score >= enough)
    for separator in _SEPARATORS:
        if _splits_evenly(sample, separator):
            return separator
    is_spaced = any(any(map(parse_date, _fields(line, " "))) for line in sample)
    return " " if is_spaced else ","


def _splits_evenly(sample: list[str], separator: str) -> bool:
    """Whether there is a header of words, and every line has as many fields."""
    lines = list(filter(None, sample))
    counts = {len(_fields(line, separator)) for line in lines}
    return len(counts) == 1 and 0 not in counts and not re.search(r"\d", lines[0])


def _fields(line: str, separator: str) -> list[str]:
    """The line's first fields; none if the separator does not occur."""
    reader = csv.reader([line[:2000]], delimiter=separator, skipinitialspace=True)
    fields = next(reader, [])
    return fields[:40] if len(fields) > 1 else []


def _with_names_quoted(text: str, sample: list[str]) -> str:
    """Quotes the header's names in a file whose columns are aligned with spaces.

    There, two spaces separate names, and a single space is part of a name.
    """
    rows = (
        row for row, line in enumerate(sample) if any(map(is_date, line.split()[:1]))
    )
    start = next(rows, 0)
    if not start:
        return text
    *header, body = text.split("\n", start)
    for row, line in enumerate(header):
        names = re.split(" {2,}", line.strip())
        if len(names) == len(sample[start].split()) and '"' not in line:
            header[row] = " ".join(f'"{name}"' for name in names)
    return "\n".join([*header, body])


def _extent(content: bytes, separator: str) -> tuple[int, int]:
    """The number of lines, and the most fields that one can have."""
    check_shape(content.count(b"\n"), 1)
    fields = _fields_per_line(_only(content, separator + "\n"))
    return len(fields) - content.endswith(b"\n"), int(fields.max())


def _widths(content: bytes, rows: int) -> Ints | None:
    """The number of cells in each row of a comma-separated file.

    None if stray quotation marks upset the count.
    """
    marks = _only(content, ',"\n').replace(b'""', b"")
    fields = _fields_per_line(re.sub(rb'"[^"]*"', b"", marks))
    counted_rightly = (
        len(fields) - content.endswith(b"\n") == rows and not marks.count(b'"') % 2
    )
    return fields[:rows] if counted_rightly else None


def _only(content: bytes, characters: str) -> bytes:
    """The content with every byte deleted except these characters."""
    return content.translate(None, bytes(set(range(256)) - set(characters.encode())))


def _fields_per_line(marks: bytes) -> Ints:
    """`marks` are a text's separators and line ends."""
    ends = np.flatnonzero(np.frombuffer(marks + b"\n", dtype=np.uint8) == ord("\n"))
    return np.diff(ends, prepend=-1)


def _parse(content: bytes, separator: str, width: int, compact: bool) -> list[Texts]:
    storage = np.dtypes.StringDType() if compact else object
    try:
        with pd.read_csv(
            io.BytesIO(content),
            sep=separator,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            chunksize=max(_CHUNK_CELLS // width, _LEAST_CHUNK_ROWS),
        ) as reader:
            chunks = [chunk.to_numpy().astype(storage, copy=False) for chunk in reader]
    except ValueError as error:
        unclosed = re.search(r"EOF inside string starting at row (\d+)", str(error))
        if unclosed:
            row = int(unclosed[1]) + 1
            raise RefusedError(
                f"A quotation mark in row {row} is never closed. Is the file cut short?"
            ) from None
        raise RefusedError(
            f"It cannot be split into rows and columns ({str(error).strip()})."
        ) from None
    return [
        np.concatenate([chunk[:, position] for chunk in chunks])
        for position in range(width)
    ]


def _refuse_swallowed_rows(grid: Grid, separator: str) -> None:
    """Refuses a cell that holds whole rows, as two stray quotation marks make."""
    for column in grid.columns:
        for row, cell in enumerate(column, 1):
            if "\n" in cell and separator in cell:
                fields = cell.split("\n", 2)[1].split(separator)
                if len(fields) > 1 and any(map(is_date, fields)):
                    raise RefusedError(
                        f"A quotation mark in row {row} takes in the rows below it. "
                        "Remove it."
                    )
