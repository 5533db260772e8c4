"""Which rows are read."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from service.errors import RefusedError, suggestion
from service.formatting import listed, quoted
from service.series.arrays import Bools
from service.sources.notes import Notes
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.footnotes import label, labels
from service.sources.tables.layout.headers import Column, one_column
from service.sources.tables.layout.table import Table


def rows_where(table: Table, conditions: Mapping[str, str]) -> Bools:
    """Marks the rows that meet every --where condition."""
    kept = np.ones(len(table.rows), dtype=bool)
    for name, wanted in conditions.items():
        column = one_column(name, table.columns)
        codes, values = column.coded
        matches = _matches(wanted, column)
        if not (kept & matches[codes]).any():
            left = [
                values[code] for code in np.unique(codes[kept])[:1000] if values[code]
            ]
            among = "" if kept.all() else " that meets the other conditions"
            raise RefusedError(
                f"No row{among} has {wanted!r} in column {column.title}. "
                f"{suggestion(wanted, left)}"
            )
        kept &= matches[codes]
    return kept


def conditions_for_names(
    table: Table, where: Mapping[str, str], key: Column | None, kept: Bools
) -> list[str]:
    """The --where values that belong in a series' name, as the file spells them."""
    columns = sorted(
        (one_column(name, table.columns) for name in where),
        key=lambda column: column.position,
    )
    return [
        column.label_at(int(kept.argmax()))
        for column in columns
        if column not in (key.members if key else ())
        and column not in table.date_columns
        and not column.is_called(vocabulary.DATE)
    ]


def rows_without_changes(key: Column, notes: Notes) -> Bools:
    """Where each row is a series, leaves out such as `% change`, unless all are."""
    codes, names = key.coded
    is_kept = np.array([not vocabulary.is_change(name) for name in names])
    if is_kept.all() or not is_kept.any():
        return np.ones(len(codes), dtype=bool)
    changes = listed(map(quoted, filter(vocabulary.is_change, names)))
    notes.tell(f"Other numbers, not read: {changes}. Choose with --column.")
    return np.asarray(is_kept[codes])


def rows_labelled(
    wanted: Sequence[str], columns: Sequence[Column], table: Table
) -> Bools:
    """Marks the rows that have one of `wanted` in any column; all, if none is given."""
    kept = np.full(len(table.rows), not wanted)
    for name in wanted:
        found = np.zeros_like(kept)
        for column in columns:
            found |= _matches(name, column, loosely=True)[column.coded[0]]
        if not found.any():
            choices = columns[0].coded[1] if columns else []
            raise RefusedError(
                f"There is no series {name!r}. {suggestion(name, choices)}"
            )
        kept |= found
    return kept


def _matches(wanted: str, column: Column, loosely: bool = False) -> Bools:
    """The labels that `wanted` means, by the strictest comparison that finds any."""
    values = column.coded[1]
    simplifications: list[Callable[[str], str]] = [str, str.casefold]
    if loosely:
        simplifications.append(vocabulary.fold)
    for simplify in simplifications:
        for text in (label(wanted), *labels([wanted], column.footnotes)):
            matches = np.array([simplify(value) == simplify(text) for value in values])
            if matches.any():
                return matches
    return matches
