import psycopg
import pytest

from service.errors import RefusedError
from service.store.admin.logins import add_reader
from service.store.database.connection import Location, open_database
from tests import views
from tests.conftest import administer, as_login


def add(url, name, renew=False):
    with (
        open_database(Location(database_url=url)) as engine,
        engine.begin() as connection,
    ):
        return add_reader(connection, name, renew)


def test_a_reader_reads_every_view_present_or_future_and_nothing_else(
    owner_url, empty_database_url, login_prefix
):
    administer(empty_database_url, f"ALTER ROLE {login_prefix} CREATEROLE")
    name = f"{login_prefix} \"Zoë\"; %s 'x'"
    reader = as_login(owner_url, name, add(owner_url, name))
    administer(
        owner_url,
        "CREATE VIEW wavecast.later AS SELECT * FROM wavecast_internal.alembic_version",
    )
    with psycopg.connect(reader, autocommit=True) as connection:
        for view in (*views.RESULTS, "job_runs"):
            assert connection.execute(f"SELECT count(*) FROM {view}").fetchone() == (0,)
        assert connection.execute("SELECT * FROM later").fetchall()
        connection.execute("SET default_transaction_read_only = off")
        for statement in (
            "SELECT * FROM wavecast_internal.prices",
            "DELETE FROM wavecast.series",
            "CREATE TABLE wavecast.mine ()",
            "CREATE TABLE public.mine ()",
            "CREATE SCHEMA mine",
        ):
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                connection.execute(statement)


def test_a_password_changes_only_when_asked(empty_database_url, login_prefix):
    first = as_login(
        empty_database_url, login_prefix, add(empty_database_url, login_prefix)
    )
    assert add(empty_database_url, login_prefix) is None
    assert views.query(first, "SELECT * FROM series") == []
    second = as_login(
        empty_database_url,
        login_prefix,
        add(empty_database_url, login_prefix, renew=True),
    )
    assert second != first
    assert views.query(second, "SELECT * FROM series") == []


def test_an_owner_who_may_not_create_logins_can_admit_one_made_for_it(
    owner_url, empty_database_url, login_prefix
):
    name = f"{login_prefix}_bi"
    with pytest.raises(RefusedError, match=f'CREATE ROLE "{name}" LOGIN'):
        add(owner_url, name)
    administer(empty_database_url, f"CREATE ROLE {name} LOGIN PASSWORD 'theirs'")
    assert add(owner_url, name) is None
    assert (
        views.query(as_login(owner_url, name, "theirs"), "SELECT * FROM series") == []
    )
    with pytest.raises(RefusedError, match="leaves its password alone"):
        add(owner_url, name, renew=True)


def test_names_that_would_not_be_a_reader_are_refused(owner_url, login_prefix):
    for name in (login_prefix, "", "x" * 64, "pg_mine", "public", "two\nlines"):
        with pytest.raises(RefusedError):
            add(owner_url, name)
