"""HTML tables and Excel 2003 XML. Portals serve both under the extension .xls."""

from dataclasses import dataclass, field
from html.parser import HTMLParser

from service.errors import RefusedError
from service.sources.limits import check_shape
from service.sources.tables.cells.grid import Grid, NotPricesError, StoredNumber

_ROW_TAGS = ("tr", "row")
_CELL_TAGS = ("td", "th", "cell")
# Inside <sup>, a footnote's number would become a digit of the price.
_UNREAD_TAGS = ("script", "style", "sup")


@dataclass
class _Cell:
    width: int
    height: int
    exact: bool = False
    pieces: list[str] = field(default_factory=list)


@dataclass
class _Table:
    name: str
    rows: list[list[str]] = field(default_factory=list)
    rowspans: dict[int, tuple[int, str]] = field(default_factory=dict)
    """For each column under a cell with a rowspan: its last row, and its text."""
    cell: _Cell | None = None

    def start_row(self) -> None:
        self.end_cell()
        self.rows.append([])
        self._fill_rowspans()

    def start_cell(self, attributes: dict[str, str | None]) -> None:
        self.end_cell()
        if not self.rows:
            self.start_row()
        row = self.rows[-1]
        width = max(
            _count(attributes, "colspan"), _count(attributes, "ss:mergeacross") + 1
        )
        skipped = max(_count(attributes, "ss:index") - 1 - len(row), 0)
        check_shape(len(self.rows), len(row) + skipped + width)
        row.extend([""] * skipped)
        self.cell = _Cell(width, _count(attributes, "rowspan"))

    def end_cell(self) -> None:
        cell = self.cell
        if cell is None:
            return
        row, text = self.rows[-1], " ".join("".join(cell.pieces).split())
        # As in a workbook, a cell that spans columns has its text in the first.
        first = StoredNumber(text) if cell.exact else text
        for part in [first] + [""] * (cell.width - 1):
            if cell.height > 1:
                self.rowspans[len(row)] = (len(self.rows) + cell.height - 1, part)
            row.append(part)
        self.cell = None
        self._fill_rowspans()

    def _fill_rowspans(self) -> None:
        row = self.rows[-1]
        while len(row) in self.rowspans:
            last_row, text = self.rowspans[len(row)]
            if last_row < len(self.rows):
                break
            row.append(text)


class _Parser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self._open: list[_Table] = []
        self._sheet: str | None = None
        self._unread = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, attributes = tag.removeprefix("ss:"), dict(attrs)
        if tag in _UNREAD_TAGS:
            self._unread = True
        elif tag == "worksheet":
            self._sheet = attributes.get("ss:name")
        elif tag == "table":
            self.tables.append(_Table(self._sheet or f"table {len(self.tables) + 1}"))
            self._open.append(self.tables[-1])
        elif self._open and tag in _ROW_TAGS:
            self._open[-1].start_row()
        elif self._open and tag in _CELL_TAGS:
            self._unread = False
            self._open[-1].start_cell(attributes)
        elif self._cell:
            self._cell.exact |= attributes.get("ss:type") == "Number"
            if tag in ("br", "p", "div"):
                self._cell.pieces.append(" ")

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:")
        if tag in _UNREAD_TAGS:
            self._unread = False
        elif self._open and tag in (*_CELL_TAGS, *_ROW_TAGS):
            self._open[-1].end_cell()
        elif self._open and tag == "table":
            self._open.pop().end_cell()

    def handle_data(self, data: str) -> None:
        if self._cell and not self._unread:
            self._cell.pieces.append(data)

    @property
    def _cell(self) -> _Cell | None:
        """The open cell of the innermost open table."""
        return self._open[-1].cell if self._open else None


def read_markup(text: str) -> list[Grid]:
    parser = _Parser()
    try:
        parser.feed(text)
        parser.close()
    except (AssertionError, ValueError) as error:
        # html.parser fails an assertion on a malformed declaration.
        raise RefusedError(f"The HTML is damaged ({error}).") from error
    if any(table.cell for table in parser.tables):
        raise RefusedError(
            "It ends in the middle of a table's cell. Is the file cut short?"
        )
    if not parser.tables:
        raise NotPricesError(
            "It is a web page or XML with no table, perhaps an error page saved in "
            "place of prices."
        )
    return [Grid.from_rows(table.rows, table.name) for table in parser.tables]


def _count(attributes: dict[str, str | None], name: str) -> int:
    text = (attributes.get(name) or "").strip()
    return int(text) if text.isdecimal() else 0
