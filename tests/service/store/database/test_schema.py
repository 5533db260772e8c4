from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from sqlalchemy import text
from sqlalchemy.exc import IntegrityError

from service.errors import RefusedError
from service.store.database import schema, tables
from service.store.database.connection import engine_for
from tests.processes import ROOT
from tests.views import query

CONTRACT = {
    "series": "series frequency unit source first_period last_period is_stale",
    "prices": "series period value",
    "price_revisions": "series period value known_from known_until",
    "forecasts": "series model configuration kind issued_at data_through origin "
    "horizon period forecast lower_80 upper_80 lower_95 upper_95",
    "forecast_errors": "series model kind origin horizon period forecast actual error "
    "naive_error",
    "rolling_accuracy": "series model horizon period n n_live mae rmse mape bias "
    "relative_mae coverage_80 coverage_95",
    "selections": "series model horizon configuration transform wavelet levels "
    "backtest_mae relative_mae weight reason kind origin selected_at is_active",
    "components": "series configuration scale origin component period value",
    "drift_flags": "series model detector kind period statistic threshold message "
    "raised_at reselected_at resolved_at",
    "job_runs": "job series status started_at finished_at message",
}
CONTRACT["latest_forecasts"] = CONTRACT["forecasts"]

DESCRIBE_TABLES = """
    SELECT table_name::text,
        concat_ws(' ', column_name, udt_name, is_nullable, column_default, is_identity)
    FROM information_schema.columns
    JOIN information_schema.tables USING (table_schema, table_name)
    WHERE table_schema = 'wavecast_internal' AND table_type = 'BASE TABLE'
        AND table_name <> 'alembic_version'
    UNION ALL
    SELECT conrelid::regclass::text, pg_get_constraintdef(oid) FROM pg_constraint
    WHERE connamespace = 'wavecast_internal'::regnamespace
        AND conname NOT LIKE 'alembic%'
    UNION ALL
    SELECT tablename, indexdef FROM pg_indexes
    WHERE schemaname = 'wavecast_internal' AND tablename <> 'alembic_version'
    ORDER BY 1, 2
"""


@pytest.fixture
def engine(empty_database_url):
    engine = engine_for(empty_database_url)
    yield engine
    engine.dispose()


def test_the_migrations_build_exactly_the_declared_tables_and_can_be_undone(
    engine, empty_database_url, monkeypatch
):
    monkeypatch.setenv("WAVECAST_DATABASE_URL", empty_database_url)
    alembic = Config(ROOT / "alembic.ini")
    command.upgrade(alembic, "head")
    migrated = query(empty_database_url, DESCRIBE_TABLES)
    command.downgrade(alembic, "base")
    assert query(empty_database_url, DESCRIBE_TABLES) == []
    tables.metadata.create_all(engine)
    assert query(empty_database_url, DESCRIBE_TABLES) == migrated
    revisions = [
        script.revision
        for script in ScriptDirectory.from_config(alembic).walk_revisions()
    ]
    assert tuple(reversed(revisions)) == schema.REVISIONS


def test_the_views_have_the_contracts_columns_all_flat_and_described(
    engine, empty_database_url
):
    schema.ensure_current(engine)
    columns = query(
        empty_database_url,
        """SELECT relname, attname, relkind, atttypid::regtype::text AS type,
            col_description(attrelid, attnum) AS meaning,
            obj_description(attrelid) AS purpose
        FROM pg_attribute JOIN pg_class ON attrelid = oid
        WHERE relnamespace = 'wavecast'::regnamespace""",
    )
    documented = {
        (view, name) for view, names in CONTRACT.items() for name in names.split()
    }
    assert documented <= {(one.relname, one.attname) for one in columns}
    flat = {
        "text",
        "date",
        "integer",
        "bigint",
        "double precision",
        "boolean",
        "timestamp with time zone",
    }
    assert [
        one
        for one in columns
        if not (one.relkind == "v" and one.type in flat and one.meaning and one.purpose)
    ] == []


def test_processes_that_start_together_set_an_empty_database_up_once(
    engine, empty_database_url
):
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(schema.ensure_current, [engine] * 3))
    assert query(
        empty_database_url, "SELECT * FROM wavecast_internal.alembic_version"
    ) == [(schema.REVISIONS[-1],)]


def test_a_newer_schema_is_refused_and_an_older_one_asks_for_an_upgrade(
    engine, monkeypatch
):
    schema.ensure_current(engine)
    with monkeypatch.context() as patch:
        patch.setattr(schema, "REVISIONS", (*schema.REVISIONS, "9999"))
        with pytest.raises(RefusedError, match="wavecast db upgrade"):
            schema.ensure_current(engine)
    with engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    for action in (schema.ensure_current, schema.upgrade):
        with pytest.raises(RefusedError, match="newer"):
            action(engine)


@pytest.mark.parametrize("number", ["NaN", "Infinity", "-Infinity"])
def test_numbers_that_break_bi_tools_cannot_be_stored(engine, number):
    schema.ensure_current(engine)
    for row in (
        f"prices VALUES (1, '2020-01-01', '{number}', now(), NULL, 1)",
        f"forecasts VALUES (1, 'naive', '{{{{1}},{{{number}}}}}', '{{a}}', '{{a}}')",
    ):
        with (
            pytest.raises(IntegrityError, match="finite"),
            engine.begin() as connection,
        ):
            connection.execute(text(f"INSERT INTO {row}"))
