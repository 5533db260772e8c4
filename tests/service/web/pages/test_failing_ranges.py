"""Wherever a range is offered for planning, it is marked while the ranges fail."""

import numpy as np
import openpyxl
from fastapi.testclient import TestClient

from jobs.mending.labels import acknowledge
from service.web.access import Access
from service.web.app import create_app
from tests.conftest import administer
from tests.pages import words
from tests.releases.command import wavecast
from tests.series import monthly, walk

CALM = walk(60, step=0.02)
BOOM = monthly([*CALM, *CALM[-1] * np.exp(np.cumsum(0.1 * 1.25 ** np.arange(9)))])


def test_failing_ranges_are_told_until_their_flag_ends(service, tmp_path):
    app = create_app(service.runtime.engine, Access())
    web = TestClient(app, base_url="http://localhost")

    def terminal(*arguments):
        return " ".join(wavecast(*arguments, database_url=service.url).split())

    service.configure({"horizon": 2, "publish": "naive", "models": []})
    service.load("cocoa", BOOM)
    service.load("tin", monthly(CALM))
    service.replay(BOOM.periods[59])
    service.run()
    service.do(acknowledge, "cocoa", "Seen.")

    assert "Treat its ranges as too narrow." in terminal("status")
    assert "Take care: flagged, ranges failing." in terminal("outlook", "cocoa")
    for path in ("/outlook", "/series/cocoa"):
        assert words(web.get(path).text).count("ranges failing") == 1
    terminal("outlook", "--output", tmp_path / "budget.xlsx")
    summary = openpyxl.load_workbook(tmp_path / "budget.xlsx").worksheets[0]
    marked = {row[0] for row in summary.values if "ranges failing" in str(row)}
    assert marked - {None} == {"cocoa"}  # A name stands on its first row only.

    administer(
        service.url,
        """
        UPDATE wavecast_internal.flags SET resolved_at = now()
        WHERE detector = 'coverage'
        """,
    )
    assert "Take care: flagged. See" in terminal("outlook", "cocoa")
    assert "Take care" not in terminal("outlook", "tin")
