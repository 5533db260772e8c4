"""What the rows above the data say about each column."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from service.errors import RefusedError, suggestion
from service.sources.notes import listed, quoted
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.grid import Texts, spread, tidy
from service.sources.tables.cells.numbers import is_missing, is_number
from service.sources.tables.cells.vocabulary import fold

_SAMPLE = 60
_FOOTNOTE_MARK = re.compile(r"(?: \*+|\*{2,})$")


@dataclass(frozen=True, eq=False)
class Column:
    place: int
    cells: Texts
    parts: tuple[str, ...]
    """The header cells that together make its name; none for a column without a header."""
    labels: tuple[str, ...]
    """Every header cell above it, by any of which it can be asked for."""
    unit: str | None

    @property
    def name(self) -> str:
        return " ".join(self.parts) or f"#{self.place + 1}"

    @property
    def title(self) -> str:
        return quoted(self.name)

    @cached_property
    def sample(self) -> list[str]:
        """Some of the cells that are not missing; none only if all are."""
        cells = [
            cell
            for cell in self.cells[spread(len(self.cells), _SAMPLE)]
            if not is_missing(cell)
        ]
        return (
            cells
            or [cell for cell in dict.fromkeys(self.cells) if not is_missing(cell)][
                :_SAMPLE
            ]
        )

    @property
    def is_numeric(self) -> bool:
        return (
            bool(self.sample)
            and sum(map(is_number, self.sample)) >= len(self.sample) / 2
        )

    def rank_in(self, phrases: Mapping[str, int]) -> int | None:
        return phrases.get(fold(self.name))


def label(cell: str) -> str:
    """A header cell on one line, without the asterisks that come and go between editions."""
    return _FOOTNOTE_MARK.sub("", re.sub(r"\s*\n\s*|_x0020_", " ", tidy(cell)))


def name_columns(
    header: Sequence[Sequence[str]], body: Sequence[Texts], date_place: int
) -> list[Column]:
    rows = [[label(cell) for cell in row] for row in header]
    stubs = [fold(row[date_place]) for row in rows]
    blank = [index for index, row in enumerate(rows) if not any(row)]
    for (
        row
    ) in rows:  # a row's stub is about the row, unless it is the dates' own header
        row[date_place] = (
            row[date_place] if vocabulary.heads_dates(row[date_place]) else ""
        )
    used = [
        place for place, cells in enumerate(body) if place != date_place and any(cells)
    ]
    main = _main_row(rows, blank, date_place, used)
    spanned = [_spanned(row, date_place) for row in rows[:main]] + rows[main:]
    naming = _naming_rows(rows, spanned, stubs, main, date_place)
    unit_rows = [i for i, stub in enumerate(stubs) if stub in vocabulary.UNIT]
    columns = []
    for place, cells in enumerate(body):
        above = [row[place] for row in rows]
        parts = [spanned[i][place] for i in naming if spanned[i][place]]
        parts = (
            parts
            or [
                text
                for text in above[main:]
                if text and not vocabulary.unit_alone(text)
            ][:1]
        )
        units = [
            *(vocabulary.unit_alone(above[i]) or above[i] for i in unit_rows),
            *map(vocabulary.unit_alone, above[main + 1 :]),
            *map(vocabulary.unit_within, parts),
        ]
        labels = tuple(dict.fromkeys(text for text in (*above, *parts) if text))
        columns.append(
            Column(
                place,
                cells,
                tuple(dict.fromkeys(parts)),
                labels,
                next(filter(None, units), None),
            )
        )
    return columns


def matching(wanted: str, columns: Sequence[Column]) -> list[Column]:
    """The columns that `wanted` names, by the strictest comparison that finds any. `#3` is the third."""
    text, folded = label(wanted), fold(wanted)
    tests = (
        lambda column: column.name == text,
        lambda column: text in column.labels,
        lambda column: text == f"#{column.place + 1}",
        lambda column: column.name.casefold() == text.casefold(),
        lambda column: folded and folded in map(fold, (column.name, *column.labels)),
        lambda column: (
            folded and folded in (fold(part.partition("(")[0]) for part in column.parts)
        ),
    )
    return next((found for test in tests if (found := list(filter(test, columns)))), [])


def no_such_column(wanted: str, columns: Sequence[Column]) -> RefusedError:
    names = [column.name for column in columns if column.parts] or [
        column.name for column in columns
    ]
    return RefusedError(f"There is no column {wanted!r}. {suggestion(wanted, names)}")


def one_column(wanted: str, columns: Sequence[Column]) -> Column:
    found = matching(wanted, columns)
    if not found:
        raise no_such_column(wanted, columns)
    if len(found) > 1:
        raise RefusedError(
            f"Several columns are called {wanted!r}. Choose by position: {positions(found)}."
        )
    return found[0]


def positions(columns: Sequence[Column]) -> str:
    return listed(f"'#{column.place + 1}'" for column in columns)


def _main_row(
    rows: list[list[str]], blank: list[int], date_place: int, used: Sequence[int]
) -> int:
    """Of the rows that name the most `used` columns: the one that also heads the dates, or else, among those
    whose names differ most, the first of the block nearest the data."""
    names = [
        [
            row[place]
            for place in used
            if row[place] and row[place][0] + row[place][-1] != "()"
        ]
        for row in rows
    ]
    if not any(names):
        return 0
    most = max(map(len, names))
    fullest = [i for i, texts in enumerate(names) if len(texts) == most]
    # Humanitarian data has a row of #tags under its header.
    if with_dates := [i for i in fullest if rows[i][date_place][:1] not in ("", "#")]:
        return with_dates[-1]
    variety = max(len(set(names[i])) for i in fullest)
    fullest = [i for i in fullest if len(set(names[i])) == variety]
    block_start = max((i for i in blank if i < fullest[-1]), default=0)
    return next(i for i in fullest if i >= block_start)


def _spanned(row: list[str], date_place: int) -> list[str]:
    """A merged cell keeps its text in its first column; give it to the others too."""
    spanned, current = [], ""
    for place, text in enumerate(row):
        current = "" if place == date_place else text or current
        spanned.append(text or current)
    return spanned


def _naming_rows(
    rows: list[list[str]],
    spanned: list[list[str]],
    stubs: list[str],
    main: int,
    date_place: int,
) -> list[int]:
    """The main row, a row of tickers under `Close`, and any more that it takes to tell the columns apart."""
    if not rows:
        return []
    naming = [main]
    named = [
        place for place, text in enumerate(rows[main]) if text and place != date_place
    ]
    if all(
        (quote := vocabulary.quote_in(rows[main][p])) and not quote.subject
        for p in named[:1]
    ):
        naming += [
            i
            for i, stub in enumerate(stubs)
            if stub in vocabulary.SERIES_CODE and i != main
        ][:1]

    def clashes(chosen: list[int]) -> int:
        names = Counter(tuple(spanned[i][place] for i in chosen) for place in named)
        return len(named) - len(names)

    for other in sorted(range(len(rows)), key=lambda i: (abs(i - main), i)):
        if clashes([*naming, other]) < clashes(naming):
            naming.append(other)
    return sorted(naming)
