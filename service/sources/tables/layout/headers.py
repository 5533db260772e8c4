"""What the rows above the data say about each column."""

import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from service.errors import RefusedError, suggestion
from service.formatting import listed, quoted
from service.series.arrays import Ints
from service.sources.tables.cells import unit_text, vocabulary
from service.sources.tables.cells.footnotes import Footnotes, label, labels
from service.sources.tables.cells.grid import Texts, distinct, recoded, sample_positions
from service.sources.tables.cells.numbers import is_missing, is_number
from service.sources.tables.cells.times import is_slot
from service.sources.tables.cells.vocabulary import fold

_SAMPLE = 60
# Hours, half hours and quarter hours; with 1 to 12, `Period` would be months.
_FEWEST_PERIODS_A_DAY = 23


@dataclass(frozen=True, eq=False)
class Column:
    position: int
    cells: Texts
    parts: tuple[str, ...]
    """The header cells that make up its name; empty if it has no header."""
    labels: tuple[str, ...]
    """Every header cell above it. The user can ask for it by any of them."""
    unit: str | None
    footnotes: Footnotes = frozenset()
    is_filled: bool = False
    """Whether its empty cells were given the label above them."""
    names_blocks: bool = False
    """Whether it labels blocks of rows that have the same dates."""
    has_namesake: bool = False
    joined_from: tuple["Column", ...] = ()

    @classmethod
    def added(cls, position: int, name: str, cells: Texts) -> "Column":
        """A column that the file does not have as such."""
        return cls(position, cells, parts=(name,), labels=(name,), unit=None)

    @property
    def name(self) -> str:
        return " ".join(self.parts) or f"#{self.position + 1}"

    @property
    def title(self) -> str:
        return " and ".join(quoted(one.name) for one in self.members)

    @property
    def members(self) -> tuple["Column", ...]:
        """The table's own columns that this one stands for."""
        return self.joined_from or (self,)

    def option(self, flag: str, value: str | None = None) -> str:
        """An option that names this column, ready to paste: `--where 'A=b c'`."""
        is_awkward = self.has_namesake or "=" in self.name or self.name[0] == "-"
        name = f"#{self.position + 1}" if is_awkward else self.name
        return f"{flag} {shlex.quote(name if value is None else f'{name}={value}')}"

    @cached_property
    def coded(self) -> tuple[Ints, list[str]]:
        """Each row's code, and the label that each code stands for."""
        codes, values = distinct(self.cells)
        return recoded(codes, labels(values, self.footnotes))

    def label_at(self, position: int) -> str:
        codes, values = self.coded
        return values[int(codes[position])]

    @cached_property
    def sample(self) -> list[str]:
        """Some cells that are neither missing nor, if possible, the header again."""
        sampled = self.cells[sample_positions(len(self.cells), _SAMPLE)]
        cells = [
            one for one in sampled if not is_missing(one) and one not in self.parts
        ]
        if not cells:
            cells = [cell for cell in dict.fromkeys(self.cells) if not is_missing(cell)]
        return cells[:_SAMPLE]

    @cached_property
    def is_numeric(self) -> bool:
        return (
            bool(self.sample)
            and sum(map(is_number, self.sample)) >= len(self.sample) / 2
        )

    @cached_property
    def holds_slots(self) -> bool:
        """Whether it says which part of the day each row is for."""
        cells = [cell.strip().removesuffix(".0") for cell in self.sample]
        is_headed = vocabulary.mentions_hours(self.name)
        if not all(cell.isdecimal() and len(cell) <= 4 for cell in cells):
            slots = [cell for cell in cells if is_slot(cell) or cell.isdecimal()]
            # Without a header, `1-2` and `H1` may be sizes and half-years.
            is_sure = is_headed or ":" in "".join(slots) or len(set(slots)) > 12
            return is_sure and len(slots) > len(cells) / 2 and any(map(is_slot, slots))
        if not vocabulary.PERIOD.keys().isdisjoint(fold(self.name).split()):
            return len(self.coded[1]) >= _FEWEST_PERIODS_A_DAY
        return bool(cells) and is_headed

    @property
    def holds_multipliers(self) -> bool:
        """True of `UNIT_MULT` with 0 and 3, and of `Nominal` with 1 and 100."""
        return self.is_called(vocabulary.MULTIPLIER) and all(
            len(cell.strip().rstrip("0")) <= 1 for cell in self.sample
        )

    def is_called(self, phrases: Mapping[str, int]) -> bool:
        return fold(self.name) in phrases

    def ends_in(self, words: Mapping[str, int]) -> bool:
        """True of `Unit` and `Order unit`, for the words for units."""
        own = fold(self.name).split()
        return self.is_called(words) or vocabulary.has_at_an_end(own, last=words)


def name_columns(
    header: Sequence[Sequence[str]],
    body: Sequence[Texts],
    date_position: int,
    footnotes: Footnotes = frozenset(),
) -> list[Column]:
    """Gives each column of the body its name and unit from the header rows."""
    rows = [labels(row, footnotes) for row in header]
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
    # In a tree of headings, each name stands at the height of its level.
    unnamed = [one for one in used if not any(row[one] for row in rows[main:])]
    is_tree = len(unnamed) > 1 and all(any(row[one] for row in rows) for one in unnamed)
    # Below `Dollar` and `Pound`, `USD` and `GBP` say what is priced, and not in what.
    below = [
        row
        for row in rows[main + 1 :]
        if not any(map(unit_text.names_currency, rows[main], row))
    ]
    columns = []
    for position, cells in enumerate(body):
        above = [row[position] for row in rows]
        parts = [spanned[i][position] for i in naming if spanned[i][position]]
        if not parts:
            near = above[main:] + (above[:main][::-1] if is_tree else [])
            parts = [one for one in near if one and not unit_text.unit_alone(one)][:1]
        units = [
            *(unit_text.unit_alone(above[i]) or above[i] for i in unit_rows),
            *(unit_text.unit_alone(row[position]) for row in below),
            *map(unit_text.unit_within, parts),
        ]
        as_written = [
            label(row[position]) for row in header if position != date_position
        ]
        texts = filter(None, (*above, *parts, *as_written))
        columns.append(
            Column(
                position=position,
                cells=cells,
                parts=tuple(dict.fromkeys(parts)),
                labels=tuple(dict.fromkeys(texts)),
                unit=unit_text.fullest_unit(*units),
                footnotes=footnotes,
            )
        )
    return with_namesakes_marked(columns)


def with_namesakes_marked(columns: Sequence[Column]) -> list[Column]:
    names = Counter(column.name for column in columns)
    return [
        replace(column, has_namesake=True) if names[column.name] > 1 else column
        for column in columns
    ]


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
