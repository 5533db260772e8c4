"""HTML tables and Excel 2003 XML, both of which portals hand out under the name .xls."""

from dataclasses import dataclass, field
from html.parser import HTMLParser

from service.errors import RefusedError
from service.sources.limits import check_shape
from service.sources.tables.cells.grid import Exact, Grid, NotPricesError

_ROW_TAGS = ("tr", "row")
_CELL_TAGS = ("td", "th", "cell")
_UNREAD_TAGS = (
    "script",
    "style",
    "sup",
)  # a footnote's number would become a digit of the price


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
    hanging: dict[int, tuple[int, str]] = field(default_factory=dict)
    """For a column taken by a cell from above: the last row that it covers, and its text."""
    cell: _Cell | None = None

    def start_row(self) -> None:
        self.end_cell()
        self.rows.append([])
        self._take_hanging()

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
        if (cell := self.cell) is None:
            return
        row, text = self.rows[-1], " ".join("".join(cell.pieces).split())
        # As in a workbook, a cell that spans columns has its text in the first.
        for part in [Exact(text) if cell.exact else text] + [""] * (cell.width - 1):
            if cell.height > 1:
                self.hanging[len(row)] = (len(self.rows) + cell.height - 1, part)
            row.append(part)
        self.cell = None
        self._take_hanging()

    def _take_hanging(self) -> None:
        row = self.rows[-1]
        while (above := self.hanging.get(len(row))) and above[0] >= len(self.rows):
            row.append(above[1])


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
        elif self._open and (cell := self._open[-1].cell):
            cell.exact |= attributes.get("ss:type") == "Number"
            if tag in ("br", "p", "div"):
                cell.pieces.append(" ")

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:")
        if tag in _UNREAD_TAGS:
            self._unread = False
        elif self._open and tag in (*_CELL_TAGS, *_ROW_TAGS):
            self._open[-1].end_cell()
        elif self._open and tag == "table":
            self._open.pop().end_cell()

    def handle_data(self, data: str) -> None:
        if self._open and not self._unread and (cell := self._open[-1].cell):
            cell.pieces.append(data)


def read_markup(text: str) -> list[Grid]:
    parser = _Parser()
    try:
        parser.feed(text)
        parser.close()
    except (
        AssertionError,
        ValueError,
    ) as error:  # html.parser asserts on a malformed declaration
        raise RefusedError(f"The HTML is damaged ({error}).") from error
    if any(table.cell for table in parser.tables):
        raise RefusedError(
            "It ends in the middle of a table's cell. Is the file cut short?"
        )
    if not parser.tables:
        raise NotPricesError(
            "It is a web page or XML with no table, perhaps an error page saved in place of prices."
        )
    return [Grid.from_rows(table.rows, table.name) for table in parser.tables]


def _count(attributes: dict[str, str | None], name: str) -> int:
    text = (attributes.get(name) or "").strip()
    return int(text) if text.isdecimal() else 0
