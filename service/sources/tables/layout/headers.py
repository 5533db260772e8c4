"""What the rows above the data say about each column."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from service.errors import RefusedError, suggestion
from service.sources.notes import listed, quoted
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.grid import Texts, normalise_text, sample_positions
from service.sources.tables.cells.numbers import is_missing, is_number
from service.sources.tables.cells.vocabulary import fold

_SAMPLE = 60
_FOOTNOTE_MARK = re.compile(r"(?: \*+|\*{2,})$")


@dataclass(frozen=True, eq=False)
class Column:
    position: int
    cells: Texts
    parts: tuple[str, ...]
    """The header cells that make up its name; empty if it has no header."""
    labels: tuple[str, ...]
    """Every header cell above it. The user can ask for it by any of them."""
    unit: str | None

    @property
    def name(self) -> str:
        return " ".join(self.parts) or f"#{self.position + 1}"

    @property
    def title(self) -> str:
        return quoted(self.name)

    @cached_property
    def sample(self) -> list[str]:
        """Some cells that are not missing. Empty only if the whole column is."""
        sampled = self.cells[sample_positions(len(self.cells), _SAMPLE)]
        cells = [cell for cell in sampled if not is_missing(cell)]
        if not cells:
            cells = [cell for cell in dict.fromkeys(self.cells) if not is_missing(cell)]
        return cells[:_SAMPLE]

    @property
    def is_numeric(self) -> bool:
        return (
            bool(self.sample)
            and sum(map(is_number, self.sample)) >= len(self.sample) / 2
        )

    def rank_in(self, phrases: Mapping[str, int]) -> int | None:
        return phrases.get(fold(self.name))


def label(cell: str) -> str:
    """A header cell on one line, without footnote asterisks, which vary by edition."""
    one_line = re.sub(r"\s*\n\s*|_x0020_", " ", normalise_text(cell))
    return _FOOTNOTE_MARK.sub("", one_line)


def name_columns(
    header: Sequence[Sequence[str]], body: Sequence[Texts], date_position: int
) -> list[Column]:
    """Gives each column of the body its name and unit from the header rows."""
    rows = [[label(cell) for cell in row] for row in header]
    row_labels = [fold(row[date_position]) for row in rows]
    blank = [index for index, row in enumerate(rows) if not any(row)]
    for row in rows:
        # Above the dates, any text but their own header describes its row: `Unit`.
        if not vocabulary.is_date_header(row[date_position]):
            row[date_position] = ""
    used = [
        position
        for position, cells in enumerate(body)
        if position != date_position and any(cells)
    ]
    main = _main_row(rows, blank, date_position, used)
    spanned = [_spanned(row, date_position) for row in rows[:main]] + rows[main:]
    naming = _naming_rows(
        rows, spanned, row_labels, main=main, date_position=date_position
    )
    unit_rows = [
        i for i, row_label in enumerate(row_labels) if row_label in vocabulary.UNIT
    ]
    columns = []
    for position, cells in enumerate(body):
        above = [row[position] for row in rows]
        parts = [spanned[i][position] for i in naming if spanned[i][position]]
        if not parts:
            below = filter(None, above[main:])
            parts = [text for text in below if not vocabulary.unit_alone(text)][:1]
        units = [
            *(vocabulary.unit_alone(above[i]) or above[i] for i in unit_rows),
            *map(vocabulary.unit_alone, above[main + 1 :]),
            *map(vocabulary.unit_within, parts),
        ]
        labels = tuple(dict.fromkeys(text for text in (*above, *parts) if text))
        columns.append(
            Column(
                position=position,
                cells=cells,
                parts=tuple(dict.fromkeys(parts)),
                labels=labels,
                unit=next(filter(None, units), None),
            )
        )
    return columns


def matching(wanted: str, columns: Sequence[Column]) -> list[Column]:
    """The columns that `wanted` names, by the strictest comparison that finds any.

    `#3` names the third column.
    """
    text, folded = label(wanted), fold(wanted)
    tests = (
        lambda column: column.name == text,
        lambda column: text in column.labels,
        lambda column: text == f"#{column.position + 1}",
        lambda column: column.name.casefold() == text.casefold(),
        lambda column: folded and folded in map(fold, (column.name, *column.labels)),
        lambda column: (
            folded and folded in (fold(part.partition("(")[0]) for part in column.parts)
        ),
    )
    for test in tests:
        found = list(filter(test, columns))
        if found:
            return found
    return []


def no_such_column(wanted: str, columns: Sequence[Column]) -> RefusedError:
    named = [column for column in columns if column.parts]
    names = [column.name for column in named or columns]
    return RefusedError(f"There is no column {wanted!r}. {suggestion(wanted, names)}")


def one_column(wanted: str, columns: Sequence[Column]) -> Column:
    found = matching(wanted, columns)
    if not found:
        raise no_such_column(wanted, columns)
    if len(found) > 1:
        raise RefusedError(
            f"Several columns are called {wanted!r}. Choose by position: "
            f"{listed_positions(found)}."
        )
    return found[0]


def listed_positions(columns: Sequence[Column]) -> str:
    return listed(f"'#{column.position + 1}'" for column in columns)


def _main_row(
    rows: list[list[str]], blank: list[int], date_position: int, used: Sequence[int]
) -> int:
    """The index of the header row that holds the columns' names.

    Only the rows that name the most `used` columns are considered. One that also heads
    the dates wins. Otherwise the rows with the most distinct names are kept, and the
    first of them below the last `blank` row wins.
    """
    names = [[row[one] for one in used if _is_name(row[one])] for row in rows]
    if not any(names):
        return 0
    most = max(map(len, names))
    fullest = [i for i, texts in enumerate(names) if len(texts) == most]
    # Humanitarian data has a row of #tags under its header.
    with_dates = [i for i in fullest if rows[i][date_position][:1] not in ("", "#")]
    if with_dates:
        return with_dates[-1]
    variety = max(len(set(names[i])) for i in fullest)
    fullest = [i for i in fullest if len(set(names[i])) == variety]
    block_start = max((i for i in blank if i < fullest[-1]), default=0)
    return next(i for i in fullest if i >= block_start)


def _is_name(text: str) -> bool:
    """False of an empty cell, and of one in brackets such as `($/mt)`."""
    return bool(text) and not (text.startswith("(") and text.endswith(")"))


def _spanned(row: list[str], date_position: int) -> list[str]:
    """Copies a merged cell's text from its first column to the others that it spans."""
    spanned, current = [], ""
    for position, text in enumerate(row):
        current = "" if position == date_position else text or current
        spanned.append(text or current)
    return spanned


def _is_bare_quote(text: str) -> bool:
    """True of `Close` and `Open`; false of `Gold Close`."""
    quote = vocabulary.quote_in(text)
    return quote is not None and not quote.subject


def _naming_rows(
    rows: list[list[str]],
    spanned: list[list[str]],
    row_labels: list[str],
    main: int,
    date_position: int,
) -> list[int]:
    """The header rows that make up the columns' names.

    They are the main row, a row of tickers if the main row only says `Close` or the
    like, and any more that are needed to tell the columns apart.
    """
    if not rows:
        return []
    naming = [main]
    named = [
        position
        for position, text in enumerate(rows[main])
        if text and position != date_position
    ]
    if not named or _is_bare_quote(rows[main][named[0]]):
        ticker_rows = [
            i
            for i, row_label in enumerate(row_labels)
            if row_label in vocabulary.SERIES_CODE and i != main
        ]
        naming += ticker_rows[:1]

    def clashes(chosen: list[int]) -> int:
        names = Counter(
            tuple(spanned[i][position] for i in chosen) for position in named
        )
        return len(named) - len(names)

    for other in sorted(range(len(rows)), key=lambda i: (abs(i - main), i)):
        if clashes([*naming, other]) < clashes(naming):
            naming.append(other)
    return sorted(naming)
