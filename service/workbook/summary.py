"""The manager's sheet: this year and the next, for each series."""

from collections.abc import Iterator
from datetime import date

from service.store.reports.outlooks import OutlookRow
from service.workbook import cells
from service.workbook.cells import Cell, Column, Sheet
from service.workbook.contents import Contents

_SPANS_SHOWN = 2


def write_summary(sheet: Sheet, contents: Contents, today: date) -> None:
    """If the workbook has only quarters, it gives this quarter and the next."""
    shown = [row for own in contents.outlooks.values() for row in own[:_SPANS_SHOWN]]
    has_budget = any(row.budget is not None for row in shown)
    sheet.title(
        f"Price outlook, {today.day} {today:%B %Y}",
        f"Average prices. Each should end between its low and its high "
        f"{contents.level:g} times in 100. See the sheet “How to read”.",
    )
    columns = list(_columns(contents, shown[0].per, has_budget))
    rows = (
        [*_series_cells(contents, row), *_outlook_cells(contents, row, has_budget)]
        for row in shown
    )
    sheet.table(columns, rows, rows_per_group=_SPANS_SHOWN)


def _columns(contents: Contents, per: str, has_budget: bool) -> Iterator[Column]:
    yield from (Column("Series", is_text=True), Column("Unit", 8, is_text=True))
    yield from (Column("Last price"), Column("For", 10), Column(per.capitalize()))
    yield from (Column("Forecast", 12), Column("Low"), Column("High"))
    if has_budget:
        yield from (Column("Budget"), Column("Chance above budget", 15))
    if contents.above is not None:
        yield Column(f"Chance above {contents.above:,.10g}", 16)
    yield from (Column("Change in a month", 13), Column("Notes", 9, is_text=True))


def _series_cells(contents: Contents, row: OutlookRow) -> list[Cell]:
    """The series' own cells, which only its first row has."""
    if not row.is_current:
        return [Cell(None)] * 4
    last = [one for one in contents.prices[row.series] if one.actual is not None][-1]
    return [
        Cell(row.series, is_bold=True),
        Cell(row.unit),
        cells.price(last.actual, contents.size(row.series)),
        cells.period(last.period, row.frequency),
    ]


def _outlook_cells(
    contents: Contents, row: OutlookRow, has_budget: bool
) -> Iterator[Cell]:
    size = contents.size(row.series)
    yield Cell(row.label, is_bold=True)
    yield cells.bold(cells.price(row.forecast, size))
    yield from (cells.price(bound, size) for bound in row.interval(contents.level))
    if has_budget:
        yield cells.price(row.budget, size)
        yield cells.bold(cells.chance(row.chance_above_budget, row.is_certain))
    if contents.above is not None:
        yield cells.chance(row.chance_above(contents.above), row.is_certain)
    if row.relative_change is None:
        yield cells.change(row.change, size)
    else:
        yield cells.relative_change(row.relative_change)
    counts = {"known": row.n_known, "beyond the horizon": row.n_beyond_horizon}
    notes = [
        f"{count} of {row.n_periods} {row.period_name}s {what}"
        for what, count in counts.items()
        if count
    ]
    if row.is_current and row.is_provisional:
        notes.append("last price provisional")
    yield Cell("; ".join([*notes, *contents.cautions(row)]))
