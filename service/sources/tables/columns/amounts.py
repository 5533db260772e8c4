"""Tells a price from an amount of money, which is a price times a quantity."""

import re
from collections.abc import Sequence

import numpy as np

from service.errors import RefusedError
from service.series.arrays import Bools, Floats, Ints
from service.sources.options import DecimalMark
from service.sources.tables.cells import vocabulary
from service.sources.tables.cells.grid import SAMPLED_ROWS, texts
from service.sources.tables.cells.numbers import NumberColumn, marks_shown
from service.sources.tables.columns.prices import lists_deals
from service.sources.tables.layout.headers import Column

_MEASURE = re.compile(r"(?<=\d) ?[^\W\d]+$")
"""As in `250 kg`."""
_MOST_QUANTITIES = 4
# Only a change of quantity by this much, in logs, shows whether another column follows.
_LARGE_STEP, _FEWEST_STEPS = 0.1, 5
# An amount divided by its quantity is at least this many times steadier than itself.
_STEADIER = 3


def amounts_among(
    columns: Sequence[Column], key: Column | None, dated: Bools
) -> dict[Column, Column]:
    """Each column of amounts, with the column of its quantities.

    Beside `Quantity`, a header such as `Value` is enough. Otherwise the numbers must
    show it, since `date,value,volume` is also a common way to write prices.
    """
    numeric = [column for column in columns if column.is_numeric]
    quantities = [one for one in columns if vocabulary.measures_goods(one.name)]
    others = [one for one in numeric if one not in quantities and _may_be_amount(one)]
    if not (quantities and others):
        return {}
    quantities = quantities[:_MOST_QUANTITIES]
    rows = np.flatnonzero(dated)
    if key:
        rows = rows[np.argsort(key.coded[0][rows], kind="stable")]
    rows = rows[:SAMPLED_ROWS]
    shown = marks_shown(cell for column in numeric for cell in column.sample)
    mark: DecimalMark = next(iter(shown), "point")
    steps = {one: _log_steps(one, rows, mark) for one in (*quantities, *others)}
    return {
        column: quantity
        for quantity in quantities
        for column in others
        if (lists_deals([quantity]) and vocabulary.is_total(column.name))
        or _follows(steps[column], steps[quantity])
    }


def _may_be_amount(column: Column) -> bool:
    """False under a plain `Price` or `Close`."""
    quote = vocabulary.quote_in(column.name)
    return not quote or bool(quote.subject) or vocabulary.is_total(column.name)


def _log_steps(column: Column, rows: Ints, mark: DecimalMark) -> Floats:
    """From each row to the next. Not finite where either has no number, or 0."""
    cells = texts(_MEASURE.sub("", cell) for cell in column.cells[rows])
    try:
        values = NumberColumn("", cells, rows, ()).read(mark).values
    except RefusedError:
        values = np.full(len(rows), np.nan)
    with np.errstate(all="ignore"):
        return np.diff(np.log(np.abs(values)))


def _follows(steps: Floats, of_quantity: Floats) -> bool:
    """Whether a column goes up and down in proportion to a quantity."""
    telling = np.isfinite(steps) & np.isfinite(of_quantity)
    telling &= np.abs(of_quantity) > _LARGE_STEP
    steps, of_quantity = steps[telling], of_quantity[telling]
    if len(steps) < _FEWEST_STEPS or len(set(np.sign(of_quantity))) < 2:
        return False
    unexplained = np.median(np.abs(steps - of_quantity))
    return bool(_STEADIER * unexplained < np.median(np.abs(steps)))
