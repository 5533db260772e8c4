"""What an analyst does with the read-only login: the example queries, and ODBC."""

import re
import uuid
from contextlib import closing
from datetime import date, datetime
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import pytest

from service.store.admin import logins
from service.store.database.connection import engine_for
from service.web.api.resources import RESOURCES
from tests import views
from tests.conftest import administer, as_login
from tests.showcase import RISING, showcase

ROOT = Path(__file__).parents[1]
MANUAL = (ROOT / "docs/reference/views.md").read_text(encoding="utf-8")
# Each query follows an empty line and its heading.
QUERIES = dict(
    re.findall(
        r"(?s)\n\n-- ([^\n]+)\n.*?(SELECT.*?;)",
        (ROOT / "examples/queries.sql").read_text(encoding="utf-8"),
    )
)
COLUMNS = """
    SELECT table_name::text, array_agg(column_name::text ORDER BY ordinal_position)
    FROM information_schema.columns WHERE table_schema = 'wavecast' GROUP BY 1
"""
COMMENTS = """
    SELECT attname::text, col_description(attrelid, attnum)
    FROM pg_attribute JOIN pg_class ON attrelid = oid
    WHERE relnamespace = 'wavecast'::regnamespace
"""
DRIVER = "PostgreSQL Unicode"

# Makes each price arrive about ten days after its month ends, with a forecast on the
# same day. Corrections keep today's date.
BACKDATE = """
    UPDATE prices SET known_from = period + 40 WHERE version = 1;
    UPDATE issues SET issued_at = origin + 40
"""

# For each query's heading: its number of rows, and the first cells of its last row. The
# figures follow from the constants in tests/showcase.py.
EXPECTED = {
    "Actuals with the forecast, for one chart": (
        63,
        (date(2025, 3, 1), None, 1582, 1577, 1587),
    ),
    "Every series' next forecast": (
        15,
        ("zero", None, 0, date(2025, 1, 1), 0, -5, 5, None, "live", False, False),
    ),
    "This year's and next year's average, against the budget": (
        2,
        ("2026", 1606, 1526, 1686, 9000),
    ),
    "A range at another level": (2, (date(2026, 1, 1), 1516, 1696)),
    "What we said about 2026 last October": (
        1,
        (date(2024, 10, 1), "live", 1582, 1502, 1662, None),
    ),
    # 2022 from the 5 origins since 2021-08, and 2023 and 2024 from 13 each.
    "How such figures have fared": (1, ("replay", 3, 31)),
    "Accuracy by horizon": (6, (3, "replay", 32, 45, 1.5)),
    "Each model's recent accuracy": (
        9,
        (3, "wavelet_arima", date(2024, 12, 1), 12, 6, 60, 2),
    ),
    "How often the ranges held": (6, (3, "replay", 32, 0, 0)),
    "How the forecast for one month changed": (
        3,
        (date(2024, 11, 1), 1, "live", 1, 1590, 1585, 1595, 1596),
    ),
    "The prices as known on a date": (60, (date(2024, 12, 1), 1596)),
    "The forecast as known on a date": (
        3,
        (date(2024, 12, 1), "live", date(2025, 3, 1), 1582, 1577, 1587),
    ),
    "Open flags": (
        2,
        (
            "copper",
            "published",
            "bias",
            "live",
            date(2024, 10, 1),
            "Forecasts have run low.",
        ),
    ),
    "What the published forecast is made of": (6, (3, "wavelet_arima", 0.1)),
}


@pytest.fixture(scope="module")
def reader(server_url):
    """The URL of a read-only login."""
    name = f"reader_{uuid.uuid4().hex}"
    with showcase(server_url) as url:
        engine = engine_for(url)
        with engine.begin() as connection:
            connection.exec_driver_sql(BACKDATE)
        password = logins.add_reader(engine, name)
        engine.dispose()
        yield as_login(url, name, password)
    administer(server_url, f"DROP ROLE {name}")


@pytest.mark.parametrize("heading", QUERIES)
def test_each_query_in_the_manual_gives_the_right_rows(reader, heading):
    count, last = EXPECTED[heading]
    # The showcase ends a year before the manual's example of an outlook.
    query = QUERIES[heading].replace("2025-10", "2024-10").replace("'2026'", "'2025'")
    rows = views.query(reader, query)
    assert len(rows) == count
    assert tuple(rows[-1][: len(last)]) == last


def test_what_was_known_on_a_date_leaves_out_later_prices_corrections_and_forecasts(
    reader,
):
    def earlier(heading):
        return views.query(reader, QUERIES[heading].replace("2025-01-15", "2024-12-15"))

    prices = earlier("The prices as known on a date")
    forecast = earlier("The forecast as known on a date")
    assert [row.value for row in prices] == RISING[:59].tolist()
    assert {row.origin for row in forecast} == {date(2024, 11, 1)}


def test_the_manuals_queries_leave_out_void_forecasts_and_provisional_prices(
    server_url,
):
    with showcase(server_url) as url:
        administer(
            url,
            """
            SET search_path = wavecast_internal;
            UPDATE issues SET void_reason = 'a typo' WHERE origin = '2024-11-01';
            UPDATE series SET provisional_from = '2024-12-01'
            """,
        )
        changed = views.query(url, QUERIES["How the forecast for one month changed"])
        chart = views.query(url, QUERIES["Actuals with the forecast, for one chart"])
    assert [(row.origin.month, row.actual) for row in changed] == [
        (9, None),
        (10, None),
    ]
    assert max(row.period for row in chart if row.actual) == date(2024, 11, 1)


def test_the_manual_has_every_view_route_and_column(reader):
    listed = re.findall(r"(?m)^- \*\*(\w+):\*\* (.+(?:\n  .+)*)", MANUAL)
    columns = {view: re.findall(r"\w+", names) for view, names in listed}
    assert columns == dict(views.query(reader, COLUMNS))
    routes = dict(re.findall(r"(?m)^\| `(\w+)` \| `([\w/-]+)` \|", MANUAL))
    assert routes == {one.view: one.path[1:] for one in RESOURCES}
    assert set(QUERIES) == set(EXPECTED)


def test_every_column_says_what_it_means_as_the_manual_promises(reader):
    assert [
        name for name, comment in views.query(reader, COMMENTS) if not comment
    ] == []


def test_the_standard_catalogue_shows_a_reader_only_the_views(reader):
    schemas = "SELECT DISTINCT table_schema::text FROM information_schema.tables"
    listed = {schema for (schema,) in views.query(reader, schemas)}
    assert listed == {"wavecast", "pg_catalog", "information_schema"}


def test_an_odbc_driver_lists_and_reads_every_view_and_cannot_write(reader):
    missing = "the ODBC test needs the packages unixodbc and odbc-postgresql"
    pyodbc = pytest.importorskip("pyodbc", reason=missing, exc_type=ImportError)
    if DRIVER not in pyodbc.drivers():
        pytest.skip(missing)
    pyodbc.pooling = False
    at = urlsplit(reader)
    settings = (
        f"Driver={{{DRIVER}}};Server={at.hostname};Port={at.port or 5432};"
        f"Database={at.path[1:]};BoolsAsChar=0;AB=10"
    )

    def comparable(rows):
        """ODBC has no time zones: it gives the session's clock time."""
        cells = [
            [c.replace(tzinfo=None) if isinstance(c, datetime) else c for c in row]
            for row in rows
        ]
        return sorted(cells, key=repr)

    with (
        closing(
            pyodbc.connect(settings, uid=at.username, pwd=at.password, CommLog=0)
        ) as odbc,
        psycopg.connect(reader) as native,
    ):
        listed = [row.table_name for row in odbc.cursor().tables()]
        assert (
            set(listed)
            == set(dict(views.query(reader, COLUMNS)))
            >= {*views.RESULTS, "job_runs"}
        )
        for view in listed:
            statement = f"SELECT * FROM wavecast.{view}"
            assert comparable(odbc.execute(statement)) == comparable(
                native.execute(statement)
            ), view
        assert odbc.execute(
            "SELECT 1 FROM wavecast.series WHERE series = ?", "Café, 5%"
        ).fetchone()
        with pytest.raises(pyodbc.Error, match=r"read-only|permission denied"):
            odbc.execute("DELETE FROM wavecast.series")
