"""Small files written by the tests, and what the reader makes of them."""

import io
import zipfile

import openpyxl
import pytest

from service.errors import RefusedError
from service.sources.files import read_content
from service.sources.options import ReadOptions


def read(content, known=None, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_content(content, "prices.csv", ReadOptions(**options), known or {})


def as_dict(reading):
    return {
        one.name: dict(zip(map(str, one.periods), one.values.tolist(), strict=True))
        for one in reading.series
    }


def prices(content, **options):
    return as_dict(read(content, **options))


def only(content, **options):
    (found,) = prices(content, **options).values()
    return found


def refusal(content, **options):
    with pytest.raises(RefusedError) as caught:
        read(content, **options)
    return str(caught.value)


def warnings(content, **options):
    return "\n".join(read(content, **options).warnings)


def dated(*dates):
    """A file with the prices 11, 12, 13, … on these dates."""
    return "date;value\n" + "".join(
        f"{day};{11 + place}\n" for place, day in enumerate(dates)
    )


def valued(*cells, separator=";"):
    """A file with these cells on 1, 2, 3, … January 2024."""
    rows = [
        ("date", "value"),
        *((f"2024-01-{day:02}", f'"{cell}"') for day, cell in enumerate(cells, 1)),
    ]
    return "".join(separator.join(row) + "\n" for row in rows)


def workbook(sheets, hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def zipped(members):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()
