import sqlite3
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from service.errors import FailedError
from tests.conftest import administer, as_login
from tests.service.sources.samples import as_dict


def test_postgresql_types_and_percent_signs_come_through(
    fetch, server_url, monkeypatch
):
    monkeypatch.setenv("ERP_URL", server_url)
    query = """
        SELECT 'Rice 5% :a' AS series, day::date AS date, 1.125::numeric AS value
        FROM generate_series('2024-01-01'::date, '2024-02-01', '1 month') AS day;
    """
    reading = fetch(type="sql", url="${ERP_URL}", query=query).reading
    assert as_dict(reading) == {
        "Rice 5% :a": {"2024-01-01": 1.125, "2024-02-01": 1.125}
    }


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("SELECT 1 FROM pg_class FOR UPDATE", "read-only"),
        ("SELECT pg_sleep(30)", "timeout"),
        ("SELECT absent", "absent"),
    ],
)
def test_a_postgresql_query_cannot_write_or_hang(fetch, server_url, query, cause):
    with pytest.raises(FailedError, match=cause):
        fetch(type="sql", url=server_url, query=query, timeout=0.5)


def test_a_refused_login_does_not_show_the_password(fetch, server_url):
    parts = urlsplit(server_url)
    url = parts._replace(
        netloc=f"nobody:not-the-password@{parts.netloc.rpartition('@')[2]}"
    ).geturl()
    with pytest.raises(FailedError, match="nobody") as caught:
        fetch(type="sql", url=url, query="SELECT 1")
    assert "not-the-password" not in str(caught.value)


def test_a_sqlite_file_is_read_and_left_alone(fetch, tmp_path):
    with closing(sqlite3.connect(tmp_path / "erp.db")) as database:
        database.executescript(
            "CREATE TABLE paid AS SELECT '2024-01' AS month, 2.5 AS tin"
        )
    entry = {"type": "sql", "url": "sqlite:///erp.db"}
    with pytest.raises(FailedError, match="readonly"):
        fetch(**entry, query="DROP TABLE paid")
    assert as_dict(fetch(**entry, query="SELECT * FROM paid").reading) == {
        "tin": {"2024-01-01": 2.5}
    }


@pytest.mark.parametrize(
    ("url", "cause"),
    [("sqlite:///absent.db", "no database at"), ("nonsense", "not a database")],
)
def test_an_unusable_address_is_named(fetch, url, cause):
    with pytest.raises(FailedError, match=cause):
        fetch(type="sql", url=url, query="SELECT 1")


def test_a_password_from_a_variable_needs_no_escaping(
    fetch, empty_database_url, login_prefix, monkeypatch
):
    password = "a@b/c:d#e?f+%"
    administer(
        empty_database_url, f"CREATE ROLE {login_prefix} LOGIN PASSWORD '{password}'"
    )
    monkeypatch.setenv("PASSWORD", password)
    url = as_login(empty_database_url, login_prefix, "${PASSWORD}")
    reading = fetch(
        type="sql", url=url, query="SELECT '2024-01' AS date, 1 AS tin"
    ).reading
    assert as_dict(reading) == {"tin": {"2024-01-01": 1}}
