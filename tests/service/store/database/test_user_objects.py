"""Users' views and grants through migrations. No login here is a superuser."""

from dataclasses import dataclass

import psycopg
import pytest
from alembic import command
from alembic.util import CommandError
from sqlalchemy import Engine

from service.errors import RefusedError
from service.store.admin.backup import open_backup, restore_backup, write_backup
from service.store.admin.logins import grant_reading
from service.store.database import schema
from service.store.database.connection import Location, open_database
from tests.conftest import administer, as_login
from tests.processes import ROOT
from tests.revisions import later_release
from tests.views import query

FIRST_BACKUP = ROOT / "tests/releases/0.1.0/backup.zip"

# The revisions change a view of their own, so real revisions cannot invalidate them.
NARROW = "CREATE VIEW wavecast.sizes AS SELECT name, length(name) AS size FROM series"
ADD_VIEW = (NARROW, "DROP VIEW wavecast.sizes")
ADD_COLUMN = (
    """ALTER TABLE series ADD grade text DEFAULT '5% A';
    DROP VIEW wavecast.sizes;
    CREATE VIEW wavecast.sizes AS SELECT name, length(name) AS size, grade FROM series;
    COMMENT ON COLUMN wavecast.sizes.grade IS 'It''s new.';
    CREATE VIEW wavecast.grades AS SELECT DISTINCT grade FROM wavecast.sizes""",
    f"""DROP VIEW wavecast.grades, wavecast.sizes;
    ALTER TABLE series DROP grade; {NARROW}""",
)

USERS_OBJECTS = """
    CREATE VIEW wavecast.mine WITH (security_barrier) AS
        SELECT series, size FROM wavecast.series JOIN wavecast.sizes ON name = series;
    CREATE MATERIALIZED VIEW bi."My sizes" AS SELECT * FROM wavecast.mine;
    CREATE UNIQUE INDEX ON bi."My sizes" (series);
    CREATE VIEW bi.largest AS SELECT max(size) FROM bi."My sizes";
    CREATE FUNCTION bi.total() RETURNS bigint
        RETURN (SELECT count(*) FROM wavecast.sizes);
    COMMENT ON VIEW wavecast.mine IS 'Mine.';
    GRANT SELECT ON bi.largest TO PUBLIC
"""
RELATIONS = """
    SELECT oid, relname, relowner, relacl::text, reloptions, obj_description(oid)
    FROM pg_class WHERE relnamespace::regnamespace::text IN ('wavecast', 'bi')
"""


@dataclass
class Site:
    engine: Engine
    admin: str
    owner: str
    analyst: str
    analyst_name: str

    def restore(self, path):
        with open_backup(path) as backup:
            restore_backup(self.engine, backup, overwrite=True)

    def migrate(self, target):
        with self.engine.begin() as connection:
            schema.migrate(connection, target)

    def relations(self):
        return {row.relname: row for row in query(self.admin, RELATIONS)}


@pytest.fixture
def alembic(tmp_path):
    with later_release(tmp_path, ADD_VIEW, ADD_COLUMN) as config:
        yield config


@pytest.fixture
def site(alembic, owner_url, empty_database_url, login_prefix):
    """One series, at the revision before the last, and an analyst who is a reader."""
    name = f"{login_prefix}_analyst"
    with open_database(Location(database_url=owner_url), check_schema=False) as engine:
        analyst = as_login(owner_url, name, "theirs")
        site = Site(engine, empty_database_url, owner_url, analyst, name)
        site.migrate("9001")
        administer(
            site.admin,
            f"""CREATE ROLE {name} LOGIN PASSWORD 'theirs';
            CREATE SCHEMA bi AUTHORIZATION {name};
            GRANT CREATE ON SCHEMA wavecast TO {name};
            INSERT INTO wavecast_internal.series (name, frequency, source,
                first_period, last_period, last_price, version)
            VALUES ('tin', 'monthly', 'test', '2020-01-01', '2020-01-01', 1, 1)""",
        )
        with engine.begin() as connection:
            grant_reading(connection, name)
        yield site


@pytest.mark.parametrize("by", ["wavecast", "alembic as an administrator"])
def test_an_upgrade_keeps_views_and_grants_and_opens_new_views_to_readers(
    site, alembic, by, monkeypatch
):
    administer(site.analyst, USERS_OBJECTS)
    administer(
        site.owner,
        """GRANT SELECT ON wavecast.sizes TO pg_monitor;
        ALTER VIEW wavecast.sizes SET (security_barrier)""",
    )
    before = site.relations()
    if by == "wavecast":
        schema.upgrade(site.engine)
    else:
        monkeypatch.setenv("WAVECAST_DATABASE_URL", site.admin)
        command.upgrade(alembic, "head")
    after = site.relations()
    assert after.pop("grades").relowner == before["series"].relowner
    assert after == before
    administer(site.analyst, 'REFRESH MATERIALIZED VIEW CONCURRENTLY bi."My sizes"')
    assert query(site.analyst, "SELECT max, bi.total() FROM bi.largest") == [(3, 1)]
    assert query(site.analyst, "TABLE sizes") == [("tin", 3, "5% A")]
    assert query(site.analyst, "TABLE grades") == [("5% A",)]
    comment = "SELECT col_description('sizes'::regclass, 3)"
    assert query(site.analyst, comment) == [("It's new.",)]


def test_restoring_an_old_backup_keeps_views_of_what_only_the_new_schema_has(site):
    schema.upgrade(site.engine)
    administer(site.analyst, USERS_OBJECTS)
    administer(
        site.analyst,
        """CREATE VIEW bi.graded AS
        SELECT name, grade FROM wavecast.sizes JOIN wavecast.grades USING (grade)""",
    )
    before = site.relations()
    site.restore(FIRST_BACKUP)
    assert site.relations() == before
    assert ("copper", "5% A") in query(site.analyst, "TABLE bi.graded")
    assert ("copper", 6) in query(site.analyst, "TABLE mine")


def test_a_database_of_the_first_release_is_upgraded_under_its_users_views(site):
    site.migrate("0001")
    administer(site.owner, "COMMENT ON TABLE wavecast_internal.alembic_version IS NULL")
    administer(site.analyst, "CREATE VIEW wavecast.mine AS TABLE wavecast.series")
    before = site.relations()
    schema.upgrade(site.engine)
    assert site.relations()["mine"] == before["mine"]
    assert [row.series for row in query(site.analyst, "TABLE mine")] == ["tin"]
    [(listed,)] = query(
        site.owner,
        "SELECT obj_description('wavecast_internal.alembic_version'::regclass)::json",
    )
    ours = "SELECT schemaname || '.' || viewname FROM pg_views WHERE viewowner = user"
    assert {(name,) for name in listed["views"]} == set(query(site.owner, ours))


def test_a_view_that_loses_a_column_keeps_exactly_its_grants(site):
    schema.upgrade(site.engine)
    administer(
        site.owner,
        f"""REVOKE ALL ON wavecast.sizes FROM {site.analyst_name};
        GRANT SELECT (size) ON wavecast.sizes TO {site.analyst_name};
        GRANT SELECT (grade) ON wavecast.sizes TO pg_signal_backend;
        GRANT SELECT ON wavecast.sizes TO pg_monitor WITH GRANT OPTION""",
    )
    before = site.relations()
    site.migrate("9001")
    assert site.relations()["sizes"].relacl == before["sizes"].relacl
    assert "grades" not in site.relations()
    assert query(site.owner, "TABLE sizes") == [("tin", 3)]
    assert query(site.analyst, "SELECT size FROM sizes") == [(3,)]
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        query(site.analyst, "SELECT name FROM sizes")


def test_what_cannot_be_kept_is_named_and_nothing_changes(site, tmp_path):
    def assert_refused(view, definition, action):
        administer(site.admin, f"CREATE VIEW {view} AS {definition}")
        before = site.relations()
        with pytest.raises(RefusedError, match=view.partition(".")[2]):
            action()
        assert site.relations() == before
        assert query(site.analyst, "SELECT name FROM sizes") == [("tin",)]
        administer(site.admin, f"DROP VIEW {view}")

    backup = tmp_path / "old.zip"
    write_backup(site.engine, backup, overwrite=False)
    assert_refused("wavecast.grades", "SELECT 1", lambda: schema.upgrade(site.engine))
    schema.upgrade(site.engine)
    assert_refused(
        "bi.on_a_table",
        "SELECT grade FROM wavecast_internal.series",
        lambda: site.restore(backup),
    )
    assert_refused(
        "bi.on_a_new_column",
        "SELECT grade FROM wavecast.sizes",
        lambda: site.migrate("9001"),
    )


def test_a_revision_cannot_replace_a_users_view_of_the_same_name(service, tmp_path):
    administer(service.url, "CREATE VIEW wavecast.answer AS SELECT 1 AS n")
    replacing = ("CREATE OR REPLACE VIEW wavecast.answer AS SELECT 2 AS n", "")
    with (
        later_release(tmp_path, replacing),
        pytest.raises(RefusedError, match=r"view wavecast\.answer would be"),
    ):
        schema.upgrade(service.runtime.engine)
    assert service.query("TABLE answer") == [(1,)]


def test_undoing_every_revision_does_not_take_a_users_view_along(
    site, alembic, monkeypatch
):
    administer(site.analyst, "CREATE VIEW bi.mine AS TABLE wavecast.series")
    monkeypatch.setenv("WAVECAST_DATABASE_URL", site.owner)
    with pytest.raises(CommandError, match=r"view bi\.mine would be dropped"):
        command.downgrade(alembic, "base")
    assert len(query(site.analyst, "TABLE bi.mine")) == 1
