"""The outlook as a workbook, to download."""

from datetime import datetime

from fastapi import APIRouter, HTTPException, Response

from service.store.reports import outlooks, overview
from service.web.api.downloads import attachment
from service.web.dependencies import ReadOnlyConnection, known_series
from service.workbook.contents import read_contents
from service.workbook.writing import workbook_bytes

router = APIRouter(include_in_schema=False)

MOST_SERIES = 500
"""A workbook is built in memory, so a much larger one would hold up the server."""
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@router.get("/outlook.xlsx")
def outlook_workbook(
    connection: ReadOnlyConnection, search: str = "", series: str = ""
) -> Response:
    """Of one series, or of those that the Outlook page finds for `search`."""
    if series:
        known_series(connection, series)
        names = [series]
    else:
        every = overview.sorted_names(connection)
        names = list(overview.containing(every, search.strip()))
    if len(names) > MOST_SERIES:
        raise HTTPException(
            422,
            f"A download holds up to {MOST_SERIES} series, and this would have "
            f"{len(names):,}. Search for fewer, or use: "
            "wavecast outlook --output FILE.xlsx",
        )
    rows = outlooks.outlooks(connection, names)
    if not rows:
        raise HTTPException(404, "There is no outlook to put in a workbook.")
    contents = read_contents(connection, rows, level=80, above=None)
    return Response(
        workbook_bytes(contents, datetime.now().astimezone().date()),
        media_type=_XLSX,
        headers=attachment("outlook", names, "xlsx"),
    )
