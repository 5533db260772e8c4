"""The sheets of plain tables: years, quarters, prices and the track record."""

from collections.abc import Iterator

from service.series.spans import Per
from service.store.reports.outlooks import OutlookRow
from service.workbook import cells
from service.workbook.cells import Cell, Column, Sheet
from service.workbook.contents import Contents

_SERIES, _UNIT = Column("Series", is_text=True), Column("Unit", 8, is_text=True)


def _bound_columns(levels: list[float]) -> list[Column]:
    return [
        Column(f"{level:g}% {end}", 12) for level in levels for end in ("low", "high")
    ]


def write_spans(sheet: Sheet, contents: Contents, per: Per) -> None:
    sheet.title(
        f"The average price of each {per}",
        "Do not add or average the lows and highs: the result would be far too wide.",
    )
    levels = sorted({contents.level, 80, 95})
    above = [] if contents.above is None else [contents.above]
    columns = [
        _SERIES,
        _UNIT,
        Column(per.capitalize(), is_text=True),
        Column("Forecast"),
        *_bound_columns(levels),
        Column("Budget"),
        Column("Chance above budget", 15),
        *(Column(f"Chance above {figure:,.10g}", 14) for figure in above),
        Column("Change in a month", 12),
        Column("Change in %"),
        Column("Periods"),
        Column("Of them known"),
        Column("Beyond horizon"),
        Column("Data to"),
        Column("Notes", 9, is_text=True),
    ]

    def cells_of(row: OutlookRow) -> Iterator[Cell]:
        size = contents.size(row.series)
        yield from map(Cell, (row.series, row.unit, row.label))
        yield cells.bold(cells.price(row.forecast, size))
        for level in levels:
            yield from (cells.price(bound, size) for bound in row.interval(level))
        yield cells.price(row.budget, size)
        yield cells.chance(row.chance_above_budget, row.is_certain)
        yield from (cells.chance(row.chance_above(x), row.is_certain) for x in above)
        yield cells.change(row.change, size)
        yield cells.relative_change(row.relative_change)
        yield from map(Cell, (row.n_periods, row.n_known, row.n_beyond_horizon))
        yield cells.period(row.data_through, "daily")
        yield Cell("; ".join(contents.cautions(row)))

    rows = (row for own in contents.outlooks.values() for row in own if row.per == per)
    sheet.table(columns, (list(cells_of(row)) for row in rows))


def write_prices(sheet: Sheet, contents: Contents) -> None:
    sheet.title("Recent prices, and the forecasts", "A row for each series and period.")
    columns = [
        _SERIES,
        _UNIT,
        Column("Period"),
        Column("Price"),
        Column("Forecast"),
        *_bound_columns([80, 95]),
        Column("Notes", 9, is_text=True),
    ]

    def rows() -> Iterator[list[Cell]]:
        for name, (first, *_) in contents.outlooks.items():
            for row in contents.prices[name]:
                bounds = row.lower_80, row.upper_80, row.lower_95, row.upper_95
                figures = row.actual, row.forecast, *bounds
                yield [
                    Cell(name),
                    Cell(first.unit),
                    cells.period(row.period, first.frequency),
                    *(cells.price(figure, first.size) for figure in figures),
                    Cell("provisional" if row.is_provisional else None),
                ]

    sheet.table(columns, rows())
    sheet.worksheet.set_portrait()


def write_track_records(sheet: Sheet, contents: Contents) -> None:
    sheet.title(
        "How past outlooks have fared",
        "Live ones were made at the time. Replayed ones were made afterwards, from the "
        "prices known then. Known prices help those for this year and quarter.",
    )
    columns = [
        _SERIES,
        Column("Outlook for", 14, is_text=True),
        Column("Made", is_text=True),
        Column("Outlooks scored", 12),
        Column("Different years or quarters", 16),
        Column("In the 80% range", 12),
        Column("In the 95% range", 12),
        Column("Usual error"),
        Column("Notes", 9, is_text=True),
    ]
    rows = []
    for one in contents.track_records:
        for made, scores in one.by_kind.items():
            shares = [
                Cell(scores.coverage_80, "0%"),
                Cell(scores.coverage_95, "0%"),
                Cell(scores.usual_error, "0.0%"),
                Cell(None),
            ]
            if scores.is_too_early:
                shares = [*[Cell(None)] * 3, Cell("too early to say")]
            counts = Cell(scores.n, "#,##0"), Cell(scores.n_spans)
            rows.append([*map(Cell, (one.series, one.subject, made)), *counts, *shares])
    sheet.table(columns, rows)
