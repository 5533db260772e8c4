"""Keeps what users have built on wavecast's views safe from the migrations.

PostgreSQL ties a user's view, and a grant, to the identity (OID) of our view and not to
its name. So the revisions never get to touch our original views:

1. Each original is set aside under another name, as a stub that reads no table.
2. A working copy takes its name. The revisions may drop, create or replace that.
3. Each original gets its name back, and the definition that its copy ended up with.

Users' objects are not dropped or altered at any point, so we need no rights over them.
All of this happens in the migration's transaction, and no other session sees it.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import psycopg
from psycopg.sql import SQL, Identifier, Literal
from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

from service.errors import RefusedError
from service.store.database.bulk import driver
from service.store.database.errors import driver_error
from service.store.database.tables import SCHEMA
from service.store.database.view_definitions import (
    Definition,
    define,
    read_definition,
    recreate,
)

_VERSION_TABLE = f"{SCHEMA}.alembic_version"
"""Its comment lists our views, since users may keep their own in the same schema."""
_VIEWS_OF_FIRST_RELEASE = (
    f"{SCHEMA}.judged_series",
    "wavecast.components",
    "wavecast.drift_flags",
    "wavecast.failures",
    "wavecast.forecast_errors",
    "wavecast.forecasts",
    "wavecast.job_runs",
    "wavecast.latest_forecasts",
    "wavecast.origin_errors",
    "wavecast.price_revisions",
    "wavecast.prices",
    "wavecast.rolling_accuracy",
    "wavecast.selections",
    "wavecast.series",
)
"""Release 0.1.0 wrote no such comment."""

_OUR_SCHEMAS = f"(to_regnamespace('wavecast'), to_regnamespace('{SCHEMA}'))"
_VIEWS = text(f"""
    SELECT format('%s.%I', CAST(relnamespace AS regnamespace), relname) AS name, oid
    FROM pg_class WHERE relkind = 'v' AND relnamespace IN {_OUR_SCHEMAS}
""")
# Whatever is in the schema wavecast, or depends directly on one of our tables or views.
# A view depends on things through its rule, which also holds its query.
_DEPENDENTS = text(f"""
    SELECT DISTINCT type, identity, md5(CAST(ev_action AS text)) AS query_digest
    FROM pg_depend
    LEFT JOIN pg_rewrite ON ev_type = '1' AND CASE classid
        WHEN CAST('pg_rewrite' AS regclass) THEN pg_rewrite.oid = objid
        WHEN CAST('pg_class' AS regclass) THEN ev_class = objid END
    CROSS JOIN pg_identify_object(
        CASE WHEN ev_class IS NULL THEN classid ELSE CAST('pg_class' AS regclass) END,
        coalesce(ev_class, objid), 0)
    WHERE deptype = 'n' AND schema <> '{SCHEMA}' AND NOT starts_with(schema, 'pg_temp')
        AND CASE refclassid
            WHEN CAST('pg_namespace' AS regclass)
            THEN refobjid = to_regnamespace('wavecast')
            WHEN CAST('pg_class' AS regclass)
            THEN refobjid IN (
                SELECT oid FROM pg_class WHERE relnamespace IN {_OUR_SCHEMAS}) END
""")
_CONFLICTS = (
    psycopg.errors.DependentObjectsStillExist,
    psycopg.errors.DuplicateTable,
    psycopg.errors.FeatureNotSupported,  # A column's type cannot change under a view.
)
_IS_ACTIVE = "keeping_user_objects"


@dataclass(frozen=True)
class _Dependent:
    kind: str
    name: str
    query_digest: str | None
    """Of a view. It changes if a revision replaces the view with one of its own."""


@dataclass(frozen=True)
class _Original:
    """One of our views, while it is set aside."""

    name: str
    """With its schema."""
    oid: int
    definition: Definition

    @property
    def name_aside(self) -> str:
        return f"{self.name.partition('.')[0]}.set_aside_{self.oid}"


@contextmanager
def keeping_user_objects(connection: Connection) -> Iterator[None]:
    """Wraps migrations. If a user's object cannot be kept, it refuses and names it.

    The caller must then roll back. When blocks are nested, only the outermost acts.
    """
    state = connection.info
    if state.get(_IS_ACTIVE):
        yield
        return
    state[_IS_ACTIVE] = True
    try:
        with _on_working_copies(connection):
            yield
    except (DBAPIError, psycopg.Error) as error:
        cause = driver_error(error)
        if not isinstance(cause, _CONFLICTS):
            raise
        details = (cause.diag.message_detail or "").splitlines()
        raise _refusal([cause.diag.message_primary or "", *details]) from None
    finally:
        del state[_IS_ACTIVE]


@contextmanager
def _on_working_copies(connection: Connection) -> Iterator[None]:
    # Under this search path, PostgreSQL writes every name with its schema.
    qualify_names = text("SET LOCAL search_path = pg_catalog")
    connection.execute(qualify_names)
    views = _views(connection)
    ours = views.keys() & _listed_views(connection)
    theirs = views.keys() - ours
    dependents = {one for one in _dependents(connection) if one.name not in ours}
    originals = [
        _Original(name, views[name], read_definition(connection, name))
        for name in sorted(ours)
    ]
    _set_aside(connection, originals)
    yield
    connection.execute(qualify_names)
    aside = {original.name_aside for original in originals}
    ours = _views(connection).keys() - theirs - aside
    if originals:
        _put_back(connection, originals, ours)
    lost = dependents - _dependents(connection)
    if lost:
        raise _refusal(
            sorted(f"{one.kind} {one.name} would be dropped or changed" for one in lost)
        )
    _list_views(connection, ours)
    connection.execute(text(f"SET LOCAL search_path = {SCHEMA}"))


def _set_aside(connection: Connection, originals: list[_Original]) -> None:
    for original in originals:
        _rename(connection, original.name, original.name_aside)
        define(connection, original.name_aside, original.definition.stub())
        define(connection, original.name, original.definition.stub())
    # Views read one another. Now that each exists, they can be defined in any order.
    for original in originals:
        define(connection, original.name, original.definition)


def _put_back(
    connection: Connection, originals: list[_Original], copies: set[str]
) -> None:
    """`copies` names our views as the revisions left them, new ones included."""
    session = driver(connection)
    wanted = {name: read_definition(connection, name) for name in sorted(copies)}
    # As stubs, the copies no longer depend on one another.
    for name, definition in wanted.items():
        define(connection, name, definition.stub())
    existing = _views(connection)
    for original in originals:
        name = original.name
        if original.name_aside not in existing:
            continue  # Undoing the first revision drops the whole schema.
        session.execute(f"DROP VIEW IF EXISTS {name}")
        _rename(connection, original.name_aside, name)
        if name not in wanted:
            session.execute(f"DROP VIEW {name}")
            continue
        options = wanted[name].options or original.definition.options
        wanted[name] = replace(wanted[name], options=options)
        if wanted[name].can_replace(original.definition):
            define(connection, name, wanted[name].stub())
        else:
            recreate(connection, name, wanted[name].stub())
    for name, definition in wanted.items():
        define(connection, name, definition)


def _rename(connection: Connection, view: str, new_name: str) -> None:
    unqualified = new_name.partition(".")[2]
    driver(connection).execute(f"ALTER VIEW {view} RENAME TO {unqualified}")


def _views(connection: Connection) -> dict[str, int]:
    """The OID of every view in our two schemas, whoever made it."""
    return {row.name: row.oid for row in connection.execute(_VIEWS)}


def _dependents(connection: Connection) -> set[_Dependent]:
    return {_Dependent(*row) for row in connection.execute(_DEPENDENTS)}


def _listed_views(connection: Connection) -> set[str]:
    query = text("SELECT obj_description(to_regclass(:table), 'pg_class')")
    comment = connection.scalar(query, {"table": _VERSION_TABLE})
    return set(json.loads(comment)["views"] if comment else _VIEWS_OF_FIRST_RELEASE)


def _list_views(connection: Connection, views: set[str]) -> None:
    table = Identifier(*_VERSION_TABLE.split("."))
    comment = Literal(json.dumps({"views": sorted(views)}))
    driver(connection).execute(SQL("COMMENT ON TABLE {} IS {}").format(table, comment))


def _refusal(reasons: list[str]) -> RefusedError:
    return RefusedError(
        f"An object is in the way of the schema's migration: {'; '.join(reasons)}. "
        "If it is yours, save its definition, drop it, and try again. "
        "Nothing was changed."
    )
