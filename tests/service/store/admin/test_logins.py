import re
from socketserver import BaseRequestHandler
from urllib.parse import urlsplit

import psycopg
import pytest
from psycopg.sql import Identifier

from service.errors import RefusedError
from service.store.admin import logins
from service.store.database.connection import Location, open_database
from tests import views
from tests.conftest import administer, as_login
from tests.stand_ins import relay


def add(url, name, renew=False):
    with open_database(Location(database_url=url)) as engine:
        return logins.add_reader(engine, name, renew)


def remove(url, name):
    with (
        open_database(Location(database_url=url)) as engine,
        engine.begin() as connection,
    ):
        return logins.remove_reader(connection, name)


def test_a_reader_reads_every_view_present_or_future_and_nothing_else_until_removed(
    owner_url, empty_database_url, login_prefix
):
    administer(empty_database_url, f"ALTER ROLE {login_prefix} CREATEROLE")
    name = f"{login_prefix} \"Zoë\"; %s 'x'"
    quoted = Identifier(name).as_string()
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
    administer(owner_url, f"GRANT USAGE ON SCHEMA public TO {quoted}")
    assert "other rights" in remove(owner_url, name)
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        views.query(reader, "SELECT * FROM wavecast.series")
    administer(owner_url, f"REVOKE USAGE ON SCHEMA public FROM {quoted}")
    assert add(owner_url, name) is None
    assert remove(owner_url, name) is None
    with pytest.raises(RefusedError, match="no login named"):
        remove(owner_url, name)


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
    assert remove(owner_url, name) == "wavecast did not create it"
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        views.query(as_login(owner_url, name, "theirs"), "TABLE wavecast.series")


def test_names_that_would_not_be_a_reader_are_refused(owner_url, login_prefix):
    for name in (login_prefix, "", "x" * 64, "pg_mine", "public", "two\nlines"):
        with pytest.raises(RefusedError):
            add(owner_url, name)
    with pytest.raises(RefusedError, match="no reader"):
        remove(owner_url, login_prefix)


def test_a_reader_that_could_not_connect_is_not_made(
    owner_url, empty_database_url, login_prefix
):
    database = urlsplit(owner_url).path[1:]
    administer(
        empty_database_url,
        f"""
        ALTER ROLE {login_prefix} CREATEROLE;
        ALTER DATABASE {database} OWNER TO CURRENT_USER;
        REVOKE CONNECT ON DATABASE {database} FROM PUBLIC;
        GRANT CONNECT, CREATE ON DATABASE {database} TO {login_prefix}
        """,
    )
    with pytest.raises(RefusedError, match=f'GRANT CONNECT ON DATABASE "{database}"'):
        add(owner_url, f"{login_prefix}_bi")


class PasswordPolicy(BaseRequestHandler):
    """A managed server: at the commit, it refuses what `server.refusals` lists."""

    def handle(self):
        relay(self.request, self.server.target, self.rewrite)

    def rewrite(self, sent):
        statement = re.fullmatch(rb"(?s)Q....(ALTER ROLE .* PASSWORD '(.*)')\0", sent)
        if not statement:
            return sent
        password = statement[2].decode()
        self.server.requests.append(password)
        reason = self.server.refusals.get(password.startswith("SCRAM"))
        if not reason:
            return sent
        query = f"""{statement[1].decode()};
            INSERT INTO public.refusals VALUES ('{reason.format(password)}')\0"""
        return b"Q" + (len(query) + 4).to_bytes(4) + query.encode()


def test_a_server_that_refuses_a_hash_is_sent_the_password_if_that_is_private(
    service, login_prefix, listen, caplog, monkeypatch
):
    administer(
        service.url,
        """
        CREATE TABLE public.refusals (reason text);
        CREATE FUNCTION public.refuse() RETURNS trigger LANGUAGE plpgsql
            AS $$ BEGIN RAISE '%', NEW.reason USING ERRCODE = 'XX000'; END $$;
        CREATE CONSTRAINT TRIGGER refuse AFTER INSERT ON public.refusals
            INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION public.refuse()
        """,
    )
    at = urlsplit(service.url)
    server = listen(PasswordPolicy, target=at.port or 5432)
    login = at.netloc.rpartition("@")[0]
    url = f"postgresql://{login}@{server.host}{at.path}?sslmode=disable"
    no_hashes = "Neon only supports being given plaintext passwords"

    def refusal(of_hash, of_password=None):
        server.refusals, server.requests = {True: of_hash, False: of_password}, []
        with pytest.raises(RefusedError, match="run CREATE ROLE") as refused:
            add(url, login_prefix)
        return str(refused.value), len(server.requests)

    assert refusal("no new logins")[1] == 1
    assert "*** is too weak" in refusal(no_hashes, "{} is too weak")[0]
    with monkeypatch.context() as patch:
        patch.setattr(logins, "_is_private", lambda engine: False)
        assert refusal(no_hashes)[1] == 1
    password = add(url, login_prefix)
    assert "its log holds it" in caplog.text
    reader = as_login(service.url, login_prefix, password)
    assert views.query(reader, "SELECT * FROM series") == []
    administer(service.url, f"DROP OWNED BY {login_prefix}")
