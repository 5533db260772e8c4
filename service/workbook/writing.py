"""Puts the sheets together."""

import io
from datetime import date
from importlib.metadata import version

from xlsxwriter import Workbook

from service.workbook import tables
from service.workbook.cells import Sheet
from service.workbook.charts import write_charts
from service.workbook.contents import Contents
from service.workbook.guide import write_guide
from service.workbook.summary import write_summary


def workbook_bytes(contents: Contents, today: date) -> bytes:
    """An .xlsx file. It has no formulas, links or macros."""
    file = io.BytesIO()
    book = Workbook(file, {"in_memory": True})
    book.set_properties({"title": "Price outlook"})
    write_summary(Sheet(book, "Summary"), contents, today)
    write_guide(Sheet(book, "How to read"), contents, version("wavecast"))
    for per in dict.fromkeys(row.per for row in next(iter(contents.outlooks.values()))):
        tables.write_spans(Sheet(book, f"{per.capitalize()}s"), contents, per)
    charts = Sheet(book, "Charts")
    tables.write_prices(Sheet(book, "Prices"), contents)
    if contents.track_records:
        tables.write_track_records(Sheet(book, "Track record"), contents)
    write_charts(charts, Sheet(book, "Chart data"), contents)
    book.close()
    return file.getvalue()
