"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from service.errors import RefusedError
from service.sources.limits import MEGABYTE, check_shape
from service.sources.tables.cells.grid import Grid

_FILLED_CELL = re.compile(
    rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,7})(\d{1,10})"[^>]*(?<!/)>'
)


def read_workbook(content: bytes) -> list[Grid]:
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
            return [
                _grid(
                    workbook,
                    sheet.name,
                    hidden=sheet.visible != SheetVisibleEnum.Visible,
                )
                for sheet in workbook.sheets_metadata
                if sheet.typ == SheetTypeEnum.WorkSheet
            ]
    except (RefusedError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is not an Exception
        raise RefusedError(
            f"The workbook is damaged or has a password ({error}). Save it again."
        ) from error


def _grid(workbook: CalamineWorkbook, name: str, hidden: bool) -> Grid:
    sheet = workbook.get_sheet_by_name(name)
    last_row, last_column = sheet.end or (0, 0)
    check_shape(last_row + 1, last_column + 1)
    return Grid.from_rows(sheet.to_python(skip_empty_area=False), name, hidden=hidden)


def check_extent(archive: zipfile.ZipFile) -> None:
    """Checks each sheet's size before calamine reads it.

    calamine allocates the whole rectangle, so one stray cell in the far corner would
    exhaust memory.
    """
    for name in archive.namelist():
        if not (name.startswith("xl/worksheets/") and name.endswith(".xml")):
            continue
        rows, columns, tail = 0, 0, b""
        with archive.open(name) as sheet:
            while chunk := sheet.read(MEGABYTE):
                cells = _FILLED_CELL.findall(tail + chunk)
                if cells:
                    letters, numbers = zip(*cells, strict=True)
                    rows = max(rows, *map(int, set(numbers)))
                    columns = max(columns, *map(_column_number, set(letters)))
                    check_shape(rows, columns)
                tail = chunk[-200:]


def _column_number(letters: bytes) -> int:
    return sum(
        (letter - ord("A") + 1) * 26**position
        for position, letter in enumerate(reversed(letters))
    )
