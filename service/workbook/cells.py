"""Writes cells and tables. Figures are stored whole, and rounded by their format."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from service.errors import RefusedError
from service.formatting import decimals

INK, GREY, RULE = "#1F3A5F", "#5F6B7A", "#C5CCD6"
_A4 = 9
_HEADINGS_ROW, _ROW_HEIGHT = 3, 18
_WIDEST_TEXT, _PADDING = 70, 3
_LEFT: dict[str, Any] = {"align": "left", "indent": 1}
_RIGHT: dict[str, Any] = {"align": "right"}


@dataclass(frozen=True)
class Cell:
    value: str | float | date | None
    number_format: str = "General"
    is_bold: bool = False


@dataclass(frozen=True)
class Column:
    heading: str
    width: float = 11
    """In characters. A table widens it if a figure needs more."""
    is_text: bool = False


def price(value: float | None, like: float) -> Cell:
    """With the decimal places that give `like` about four significant digits."""
    places = decimals(like)
    form = "#,##0" + ("." + "0" * places if places else "")
    if not 1e-5 <= like < 1e12:
        form = "0.000E+00"
    return Cell(value, form)


def change(value: float | None, like: float) -> Cell:
    return _signed(price(value, like), decimals(like))


def relative_change(value: float | None) -> Cell:
    return _signed(Cell(value, "0.0%"), places=3)


def _signed(cell: Cell, places: int) -> Cell:
    """With a plus or a minus, unless it is shown as zero."""
    form = cell.number_format
    is_zero = isinstance(cell.value, float) and round(cell.value, places) == 0
    return Cell(cell.value, f"{form};{form}" if is_zero else f"+{form};-{form}")


def bold(cell: Cell) -> Cell:
    return replace(cell, is_bold=True)


def chance(value: float | None, is_certain: bool) -> Cell:
    """Never shown as 0% or 100% unless the outcome is certain."""
    return Cell(value, "0%" if is_certain else '[<0.01]"<1%";[>0.99]">99%";0%')


def period(day: date, frequency: str) -> Cell:
    is_in_months = frequency in ("monthly", "quarterly")
    return Cell(day, "yyyy-mm" if is_in_months else "yyyy-mm-dd")


class Sheet:
    """A worksheet that prints one page wide."""

    def __init__(self, book: Workbook, name: str) -> None:
        self.book = book
        self.worksheet: Worksheet = book.add_worksheet(name)
        self.worksheet.hide_gridlines(2)
        self.worksheet.set_landscape()
        self.worksheet.set_paper(_A4)
        self.worksheet.set_margins(left=0.4, right=0.4)
        self.worksheet.fit_to_pages(1, 0)
        self.worksheet.set_footer("&L&A&RPage &P of &N")
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}

    def style(self, **properties: Any) -> Any:
        key = tuple(properties.items())
        if key not in self._formats:
            self._formats[key] = self.book.add_format(properties)
        return self._formats[key]

    def write(self, row: int, column: int, cell: Cell, **properties: Any) -> None:
        """Text is never taken for a formula, a link or a number."""
        if row >= self.worksheet.xls_rowmax:
            raise RefusedError(
                f"The sheet {self.worksheet.name} would have more rows than Excel "
                "allows. Name fewer series, or use --format csv."
            )
        value = cell.value
        properties = {"bold": cell.is_bold} | properties
        if isinstance(value, str) and value:
            self._write_text(row, column, value, properties)
            return
        style = self.style(num_format=cell.number_format, **properties)
        if isinstance(value, date):
            self.worksheet.write_datetime(row, column, value, style)
        elif isinstance(value, int | float):
            self.worksheet.write_number(row, column, value, style)
        else:
            self.worksheet.write_blank(row, column, None, style)

    def _write_text(
        self, row: int, column: int, text: str, properties: dict[str, Any]
    ) -> None:
        # The prefix keeps it text even after someone has edited the cell.
        style = self.style(quote_prefix=text.startswith(tuple("=+-@")), **properties)
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own XML. In pieces, it is escaped.
            pieces = text[0], text[1], text[2:]
            self.worksheet.write_rich_string(row, column, *pieces, style)
        else:
            self.worksheet.write_string(row, column, text, style)

    def title(self, title: str, subtitle: str) -> None:
        """Takes the first two rows."""
        self.write(0, 0, Cell(title, is_bold=True), font_size=15, font_color=INK)
        self.write(1, 0, Cell(subtitle), font_color=GREY)

    def table(
        self,
        columns: Sequence[Column],
        rows: Iterable[Sequence[Cell]],
        rows_per_group: int = 1,
    ) -> None:
        """Its headings stay in view. Rows that stand alone can be filtered."""
        widths = [column.width for column in columns]
        aligns = [_LEFT if column.is_text else _RIGHT for column in columns]
        row = top = _HEADINGS_ROW
        for row, cells in enumerate(rows, top + 1):
            ends_group = (row - top) % rows_per_group == 0
            rule = {"bottom": int(ends_group), "bottom_color": RULE}
            for place, (cell, align) in enumerate(zip(cells, aligns, strict=True)):
                self.write(row, place, cell, valign="vcenter", **align, **rule)
                widths[place] = max(widths[place], _width(cell))
            self.worksheet.set_row(row, _ROW_HEIGHT)
        looks = {"bg_color": INK, "font_color": "white", "text_wrap": True}
        for place, (column, align) in enumerate(zip(columns, aligns, strict=True)):
            heading = Cell(column.heading, is_bold=True)
            self.write(top, place, heading, valign="top", **align, **looks)
            self.worksheet.set_column(place, place, widths[place])
        has_filters = rows_per_group == 1
        if has_filters:
            self.worksheet.autofilter(top, 0, row, len(columns) - 1)
        # Two lines of text, and one for the filters' buttons.
        self.worksheet.set_row(top, 48 if has_filters else 32)
        self.worksheet.freeze_panes(top + 1, 1)
        self.worksheet.repeat_rows(top)


def _width(cell: Cell) -> int:
    """A figure that does not fit is shown as ###, so this errs on the wide side."""
    if isinstance(cell.value, str):
        return min(len(cell.value), _WIDEST_TEXT) + _PADDING
    if isinstance(cell.value, date):
        return len(cell.number_format) + _PADDING
    if cell.value is None:
        return 0
    first_form = cell.number_format.partition(";")[0]
    places = len(first_form.partition(".")[2])
    return min(len(f"{cell.value:+,.{places}f}"), 20) + _PADDING
