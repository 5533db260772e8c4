"""Reads a view's definition from PostgreSQL's catalogue, and applies it to a view."""

from dataclasses import dataclass, replace
from typing import Self

from psycopg.sql import SQL, Literal
from sqlalchemy import Connection, text

from service.store.database.bulk import driver

_VIEW = text("""
    SELECT pg_get_viewdef(oid) AS query, reloptions AS options,
        obj_description(oid, 'pg_class') AS comment
    FROM pg_class WHERE oid = CAST(:view AS regclass)
""")
_COLUMNS = text("""
    SELECT quote_ident(attname), format_type(atttypid, atttypmod),
        CAST(CAST(nullif(attcollation, 0) AS regcollation) AS text),
        col_description(attrelid, attnum)
    FROM pg_attribute WHERE attrelid = CAST(:view AS regclass) ORDER BY attnum
""")
_GRANTS = text("""
    SELECT privilege_type AS privilege, column_name, is_grantable,
        coalesce(CAST(CAST(nullif(grantee, 0) AS regrole) AS text), 'PUBLIC') AS role
    FROM pg_class, LATERAL (
        SELECT relacl, NULL
        UNION ALL
        SELECT attacl, quote_ident(attname) FROM pg_attribute WHERE attrelid = oid
    ) AS lists (list, column_name), aclexplode(list)
    WHERE oid = CAST(:view AS regclass) AND grantee <> relowner
""")


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    collation: str | None
    comment: str | None

    @property
    def as_null(self) -> str:
        """An item of a SELECT that gives this column and reads nothing."""
        collation = f" COLLATE {self.collation}" if self.collation else ""
        return f"CAST(NULL AS {self.type}){collation} AS {self.name}"


@dataclass(frozen=True)
class Definition:
    """All names in it are SQL as PostgreSQL wrote it, quoted where need be."""

    query: str
    columns: list[Column]
    options: list[str]
    comment: str | None

    def stub(self) -> Self:
        """The same columns and no rows. It depends on no table and no other view."""
        nulls = ", ".join(column.as_null for column in self.columns)
        return replace(self, query=f"SELECT {nulls} WHERE false")

    def can_replace(self, old: Self) -> bool:
        """CREATE OR REPLACE VIEW may add columns at the end, and change no other."""
        first = [column.as_null for column in self.columns[: len(old.columns)]]
        return first == [column.as_null for column in old.columns]


def read_definition(connection: Connection, view: str) -> Definition:
    """Its names are relative to the search path, so apply it under the same one."""
    found = connection.execute(_VIEW, {"view": view}).one()
    columns = [Column(*row) for row in connection.execute(_COLUMNS, {"view": view})]
    return Definition(found.query, columns, found.options or [], found.comment)


def define(connection: Connection, view: str, definition: Definition) -> None:
    """Creates or replaces the view. It keeps a comment that `definition` lacks."""
    session = driver(connection)
    options = f"WITH ({', '.join(definition.options)})" if definition.options else ""
    statements = [f"CREATE OR REPLACE VIEW {view} {options} AS {definition.query}"]
    comments = {f"COLUMN {view}.{one.name}": one.comment for one in definition.columns}
    comments[f"VIEW {view}"] = definition.comment
    for target, comment in comments.items():
        if comment is not None:
            quoted = Literal(comment).as_string(session)
            statements.append(f"COMMENT ON {target} IS {quoted}")
    session.execute(SQL("; ".join(statements)))


def recreate(connection: Connection, view: str, definition: Definition) -> None:
    """Drops the view and creates it again, with the same grants."""
    session = driver(connection)
    grants = connection.execute(_GRANTS, {"view": view}).all()
    session.execute(f"DROP VIEW {view}")
    define(connection, view, definition)
    # Default privileges may have let in a role from which the view had been revoked.
    for grant in connection.execute(_GRANTS, {"view": view}).all():
        session.execute(f"REVOKE ALL ON {view} FROM {grant.role}")
    remaining = {column.name for column in definition.columns}
    for grant in grants:
        if grant.column_name and grant.column_name not in remaining:
            continue
        column = f"({grant.column_name})" if grant.column_name else ""
        option = "WITH GRANT OPTION" if grant.is_grantable else ""
        session.execute(
            f"GRANT {grant.privilege} {column} ON {view} TO {grant.role} {option}"
        )
