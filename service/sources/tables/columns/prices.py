"""Which columns hold prices, and what each is called."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from service.errors import RefusedError
from service.formatting import listed
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.vocabulary import Quote
from service.sources.tables.layout.headers import (
    Column,
    listed_positions,
    matching,
    no_such_column,
)

_PARTS_OF_A_QUOTE = {*vocabulary.CLOSE, *vocabulary.BESIDE_CLOSE}


@dataclass(frozen=True, eq=False)
class PriceColumn:
    column: Column
    subject: str
    """What is priced. Empty under `Close`, where the file or the row names it."""
    qualifier: str
    """Such as `Open`. Empty for the subject's main price."""
    alone: bool = False
    """Whether it is the table's only price. Then a row's series name is enough."""


def price_columns(
    columns: Sequence[Column], wanted: Sequence[str], amounts: Mapping[Column, Column]
) -> list[PriceColumn]:
    """The price columns to read: those in `wanted`, if any.

    The default is a quote's close, or every column of a wide table that can be a price.
    It leaves out `amounts` and their quantities.
    """
    possible = [one for one in columns if one not in (*amounts, *amounts.values())]
    closes = _closes(possible)
    default = _by_default(possible, closes, lists_deals(columns))
    chosen = (
        dict.fromkeys(
            column for name in wanted for column in _asked_for(name, columns, closes)
        )
        or default
    )
    if not columns:
        raise RefusedError("It has dates but no prices.")
    if not chosen and amounts:
        amount, quantity = next(iter(amounts.items()))
        raise RefusedError(
            f"{amount.title} seems to be a price times {quantity.title}. Add a column "
            "'price' that divides the one by the other. If it is a price already, give "
            f"{amount.option('--column')}."
        )
    if not chosen:
        numeric = [column for column in columns if column.is_numeric]
        choices = listed(column.title for column in numeric or columns)
        raise RefusedError(
            f"No column looks like a price. Choose one with --column: {choices}."
        )
    priced = [
        replace(_named(column, closes), alone=[column] == (default or list(chosen)))
        for column in chosen
    ]
    names = Counter((one.subject, one.qualifier) for one in priced)
    namesakes = [one.column for one in priced if names[one.subject, one.qualifier] > 1]
    if namesakes:
        raise RefusedError(
            f"Several columns are called {namesakes[0].title}. Choose one with "
            f"--column: {listed_positions(namesakes)}."
        )
    return priced


def could_be_prices(columns: Sequence[Column]) -> list[Column]:
    """The columns of numbers that no header marks as something else, like an open.

    None in a table of quotes or of deals, whose other numbers only describe the price.
    """
    if lists_deals(columns) or lists_quotes(columns):
        return []
    return [
        column
        for column in columns
        if column.is_numeric
        and not _is_not_a_price(column, headed=False)
        and not vocabulary.is_measured(column.name)
        and vocabulary.without_units(column.name) not in _PARTS_OF_A_QUOTE
        and not _is_open_or_range(column)
    ]


def lists_deals(columns: Sequence[Column]) -> bool:
    return any(vocabulary.is_quantity(one.name) and one.is_numeric for one in columns)


def lists_quotes(columns: Sequence[Column]) -> bool:
    """Whether there is an open, a high or a low."""
    return any(one.ends_in(vocabulary.BESIDE_CLOSE) for one in columns)


def _is_open_or_range(column: Column) -> bool:
    quoted = _quote(column)
    return quoted is not None and (quoted[0].rank is None or len(column.parts) > 1)


def _quote(column: Column) -> tuple[Quote, str] | None:
    """The column as part of a quote, and the header cell that says so."""
    for part in reversed(column.parts):
        quote = vocabulary.quote_in(part)
        if quote:
            rest = [other for other in column.parts if other != part]
            subject = " ".join(filter(None, [*rest, quote.subject]))
            return Quote(subject, quote.rank), part
    return None


def _closes(columns: Sequence[Column]) -> dict[str, list[Column]]:
    """For each quoted subject, the columns that best represent its price."""
    by_subject: dict[str, dict[Column, int | None]] = {}
    for column in columns:
        quoted = _quote(column)
        if quoted:
            quote, _ = quoted
            by_subject.setdefault(quote.subject, {})[column] = quote.rank
    closes = {}
    for subject, ranks in by_subject.items():
        # `Gold price` and `Gold average` are two series. Only with a column such as
        # `Gold open` are they parts of one quote.
        if (
            subject
            and None not in ranks.values()
            and all(len(column.parts) == 1 for column in ranks)
        ):
            continue
        # `Average` is the main price beside a high and a low. Beside other prices, it
        # is just one more series.
        all_vague = all(one.is_called(vocabulary.VAGUE) for one in ranks)
        if all_vague and any(
            column is not next(iter(ranks))
            and column.is_numeric
            and not _is_not_a_price(column, headed=True)
            for column in columns
        ):
            continue
        usable = {
            column: rank
            for column, rank in ranks.items()
            if rank is not None and not _is_text(column)
        }
        if usable:
            best = min(usable.values())
            closes[subject] = [
                column for column, rank in usable.items() if rank == best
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
    # A ticker heads all the columns of a quote. Asking for it means its close.
    return [column for column in found if column in closes.get(name, ())] or found


def _by_default(
    columns: Sequence[Column], closes: dict[str, list[Column]], are_deals: bool
) -> list[Column]:
    numeric = [column for column in columns if column.is_numeric]
    headed = any(column.parts for column in numeric)
    possible = [column for column in numeric if not _is_not_a_price(column, headed)]
    if "" in closes:
        return closes[""]
    # Beside its price, a deal has numbers of many kinds: a balance, a tax, an account.
    named = [
        one
        for one in possible
        if vocabulary.mentions_prices(one.name) or vocabulary.quote_in(one.name)
    ]
    if are_deals and named:
        possible = named
    # Beside `System (EUR/MWh)`, `Traded (MWh)` is a quantity.
    if any(
        column.unit and not vocabulary.is_measured(column.name) for column in possible
    ):
        possible = [one for one in possible if not vocabulary.is_measured(one.name)]
    return [column for column in possible if not _is_beside_a_close(column, closes)]


def _is_beside_a_close(column: Column, closes: dict[str, list[Column]]) -> bool:
    """True of `Gold open` in a table that also has `Gold close`."""
    quoted = _quote(column)
    if quoted is None:
        return False
    subject = quoted[0].subject
    return bool(subject) and column not in closes.get(subject, [column])


def _is_not_a_price(column: Column, headed: bool) -> bool:
    """Whether a numeric column holds something other than prices.

    `headed` says that some numeric column of the table has a header.
    """
    cells = column.sample
    if column.holds_multipliers or any(cell.rstrip().endswith("%") for cell in cells):
        return True
    if not column.parts:
        return headed or _counts_rows(column)
    return any(map(vocabulary.is_not_a_price, column.parts)) or _counts_rows(column)


def _counts_rows(column: Column) -> bool:
    """Whether the column is 0, 1, 2, … under no header, or under one like `index`."""
    if column.parts and vocabulary.fold(column.name) not in ("index", "x", "n"):
        return False
    first = [cell.strip() for cell in column.cells[:20]]
    return (
        column.position == 0
        and all(map(str.isdecimal, first))
        and set(np.diff(list(map(float, first)))) <= {1}
    )


def _named(column: Column, closes: dict[str, list[Column]]) -> PriceColumn:
    if not column.parts:
        return PriceColumn(column, subject="", qualifier=column.name)
    by_whole_name = PriceColumn(column, subject=column.name, qualifier="")
    quoted = _quote(column)
    if quoted is None:
        return by_whole_name
    quote, part = quoted
    if vocabulary.quote_in(part) != Quote("", quote.rank):
        return by_whole_name
    if column.is_called(vocabulary.VAGUE) and "" not in closes:
        return by_whole_name
    is_close = closes.get(quote.subject) == [column]
    return PriceColumn(
        column, subject=quote.subject, qualifier="" if is_close else part
    )
