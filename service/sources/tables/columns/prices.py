"""Which columns hold prices, and what each is called."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from service.errors import RefusedError
from service.sources.notes import listed
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.vocabulary import Quote
from service.sources.tables.layout.headers import (
    Column,
    matching,
    no_such_column,
    positions,
)


@dataclass(frozen=True, eq=False)
class PriceColumn:
    column: Column
    subject: str
    """What is priced; empty under a header such as `Close`, which leaves that to the file or the row."""
    qualifier: str
    """`Open`, for a price that is not the one that stands for its subject."""
    alone: bool = False
    """It is the table's only price, so a row's series needs no more of a name."""


def price_columns(
    columns: Sequence[Column], wanted: Sequence[str]
) -> list[PriceColumn]:
    """Those asked for; or else a quote's close, or every column of a wide table that can be a price."""
    possible = _without_line_totals(columns)
    closes = _closes(possible)
    default = _by_default(possible, closes)
    chosen = (
        dict.fromkeys(
            column for name in wanted for column in _asked_for(name, columns, closes)
        )
        or default
    )
    if not columns:
        raise RefusedError("It has dates but no prices.")
    if not chosen:
        choices = listed(
            column.title
            for column in [one for one in columns if one.is_numeric] or columns
        )
        raise RefusedError(
            f"No column looks like a price. Choose one with --column: {choices}."
        )
    priced = [
        replace(_named(column, closes), alone=[column] == (default or list(chosen)))
        for column in chosen
    ]
    names = Counter((one.subject, one.qualifier) for one in priced)
    if twins := [one.column for one in priced if names[one.subject, one.qualifier] > 1]:
        raise RefusedError(
            f"Several columns are called {twins[0].title}. Choose one with --column: {positions(twins)}."
        )
    return priced


def _without_line_totals(columns: Sequence[Column]) -> Sequence[Column]:
    """Beside a quantity, `Value` is what was paid for all of it. With no price there, it has to be asked for."""
    if not any(
        _rank(column, vocabulary.QUANTITY) is not None and column.is_numeric
        for column in columns
    ):
        return columns
    return [
        column for column in columns if _rank(column, vocabulary.LINE_TOTAL) is None
    ]


def _rank(column: Column, phrases: Mapping[str, int]) -> int | None:
    return phrases.get(vocabulary.without_units(column.name))


def _quote(column: Column) -> tuple[Quote, str] | None:
    """The column as part of a quote, and the header cell that says so."""
    for part in reversed(column.parts):
        if quote := vocabulary.quote_in(part):
            rest = [other for other in column.parts if other != part]
            return Quote(
                " ".join(filter(None, [*rest, quote.subject])), quote.rank
            ), part
    return None


def _closes(columns: Sequence[Column]) -> dict[str, list[Column]]:
    """For each subject that is quoted, the columns that best stand for it."""
    by_subject: dict[str, dict[Column, int | None]] = {}
    for column in columns:
        if quoted := _quote(column):
            by_subject.setdefault(quoted[0].subject, {})[column] = quoted[0].rank
    closes = {}
    for subject, ranks in by_subject.items():
        # `Gold price` and `Gold average` are two series; beside `Gold open` they are one quote.
        if (
            subject
            and None not in ranks.values()
            and all(len(column.parts) == 1 for column in ranks)
        ):
            continue
        # Likewise `Average` closes a quote that has a high and a low, but in a wide table it is one series more.
        if all(
            column.rank_in(vocabulary.VAGUE) is not None for column in ranks
        ) and any(
            column is not next(iter(ranks))
            and column.is_numeric
            and not _is_something_else(column, headed=True)
            for column in columns
        ):
            continue
        usable = {
            column: rank
            for column, rank in ranks.items()
            if rank is not None and not _is_text(column)
        }
        if usable:
            closes[subject] = [
                column
                for column, rank in usable.items()
                if rank == min(usable.values())
            ]
    return closes


def _is_text(column: Column) -> bool:
    cells = column.sample
    return bool(cells) and not any(
        character.isdecimal() for cell in cells for character in cell
    )


def _asked_for(
    name: str, columns: Sequence[Column], closes: dict[str, list[Column]]
) -> list[Column]:
    found = matching(name, columns)
    if not found:
        raise no_such_column(name, columns)
    # A ticker stands over a whole quote, and means its close.
    return [column for column in found if column in closes.get(name, ())] or found


def _by_default(
    columns: Sequence[Column], closes: dict[str, list[Column]]
) -> list[Column]:
    numeric = [column for column in columns if column.is_numeric]
    headed = any(column.parts for column in numeric)
    possible = [column for column in numeric if not _is_something_else(column, headed)]
    if "" in closes:
        return closes[""]
    return [
        column
        for column in possible
        if not (quoted := _quote(column))
        or not quoted[0].subject
        or column in closes.get(quoted[0].subject, [column])
    ]


def _is_something_else(column: Column, headed: bool) -> bool:
    cells = column.sample
    if any(cell.rstrip().endswith("%") for cell in cells):
        return True
    if not column.parts:
        return headed or _counts_rows(column)
    return any(map(vocabulary.is_not_a_price, column.parts)) or _counts_rows(column)


def _counts_rows(column: Column) -> bool:
    """0, 1, 2, … under no header, or under `index`."""
    if column.parts and vocabulary.fold(column.name) not in ("index", "x", "n"):
        return False
    first = [cell.strip() for cell in column.cells[:20]]
    return (
        column.place == 0
        and all(map(str.isdecimal, first))
        and set(np.diff(list(map(float, first)))) <= {1}
    )


def _named(column: Column, closes: dict[str, list[Column]]) -> PriceColumn:
    if not column.parts:
        return PriceColumn(column, "", column.name)
    if (quoted := _quote(column)) is None or vocabulary.quote_in(quoted[1]) != Quote(
        "", quoted[0].rank
    ):
        return PriceColumn(column, column.name, "")
    quote, part = quoted
    if column.rank_in(vocabulary.VAGUE) is not None and "" not in closes:
        return PriceColumn(column, column.name, "")
    return PriceColumn(
        column, quote.subject, "" if closes.get(quote.subject) == [column] else part
    )
