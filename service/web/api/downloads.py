"""Streams a query's result as a CSV file."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any
from urllib.parse import quote

from fastapi import Response
from fastapi.responses import StreamingResponse
from sqlalchemy import Result

from service.formatting import csv_cell

_ROWS_PER_CHUNK = 2000
_BYTE_ORDER_MARK = "\ufeff"
"""Without it, Excel reads UTF-8 in a local code page."""


def csv_download(result: Result[Any], view: str, names: list[str]) -> Response:
    return StreamingResponse(
        _chunks(result),
        media_type="text/csv",
        headers=attachment(view, names, "csv"),
    )


def _chunks(result: Result[Any]) -> Iterator[str]:
    yield _BYTE_ORDER_MARK + _csv_text([result.keys()])
    yield from map(_csv_text, result.partitions(_ROWS_PER_CHUNK))


def _csv_text(rows: Iterable[Iterable[object]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(csv_cell, row) for row in rows)
    return buffer.getvalue()


def attachment(view: str, names: list[str], suffix: str) -> dict[str, str]:
    """A download's header. The name of a single series goes into the file name."""
    series = names[0][:80] if len(names) == 1 else ""
    stem = re.sub(r"[\W_]+", "_", f"{series} {view}").strip("_")
    files = f"filename={view}.{suffix}; filename*=UTF-8''{quote(stem)}.{suffix}"
    return {"Content-Disposition": f"attachment; {files}"}
