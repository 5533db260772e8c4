"""Backups: a zip file with each table in COPY's text format, and a manifest.

We do not use pg_dump. Its output may not load into an older server, and it would bring
back the schema as it was. A restore here migrates the schema to the backup's revision,
loads the rows, and then migrates to the newest revision.
"""

import io
import os
import shutil
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import IO, Literal

from psycopg.sql import SQL, Composed, Identifier
from pydantic import BaseModel, ValidationError
from sqlalchemy import Connection, Engine, MetaData, Table, text

from service.errors import FailedError, RefusedError
from service.store.database import locks, schema
from service.store.database.blockers import naming_blockers
from service.store.database.bulk import driver
from service.store.database.tables import SCHEMA

_MANIFEST = "manifest.json"
_BLOCK_BYTES = 1 << 20


class _SavedTable(BaseModel):
    columns: list[str]
    rows: int
    last_ids: dict[str, int]
    """By identity column, the last id handed out.

    It can exceed every id in the table. An alert may still refer to a deleted row, so
    its id must not be used again.
    """


class Manifest(BaseModel):
    """Later releases read this. Add a field only with a default, and change none."""

    format: Literal["wavecast backup"]
    wavecast: str
    revision: str
    made_at: datetime
    tables: dict[str, _SavedTable]

    @property
    def summary(self) -> str:
        rows = sum(saved.rows for saved in self.tables.values())
        return f"{self.tables['series'].rows:,} series ({rows:,} rows)"


@dataclass(frozen=True)
class Backup:
    manifest: Manifest
    archive: zipfile.ZipFile


def write_backup(engine: Engine, path: Path, overwrite: bool) -> Manifest:
    """Saves all tables as they were at one moment.

    The file appears complete or not at all, and only its owner can read it.
    """
    try:
        if path.exists() and not path.is_file():
            raise RefusedError(
                f"{path} is not an ordinary file. Name the file to write."
            )
        if path.exists() and path.stat().st_size and not overwrite:
            raise RefusedError(
                f"{path} exists. Choose another name, or add --overwrite."
            )
        descriptor, draft = tempfile.mkstemp(prefix=f".{path.name}.", dir=path.parent)
    except OSError as error:
        raise RefusedError(f"{path} cannot be written: {error.strerror}.") from None
    try:
        with os.fdopen(descriptor, "wb") as file:
            manifest = _write_archive(engine, file)
            file.flush()
            os.fsync(descriptor)
        Path(draft).replace(path)
    except OSError as error:
        raise FailedError(f"{path} was not written: {error.strerror}.") from None
    finally:
        Path(draft).unlink(missing_ok=True)
    return manifest


def _write_archive(engine: Engine, file: IO[bytes]) -> Manifest:
    snapshots = engine.execution_options(isolation_level="REPEATABLE READ")
    with (
        engine.begin() as lock_holder,
        snapshots.connect() as connection,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        # Wait for any restore before the snapshot is taken. To an earlier snapshot, the
        # tables that a restore has truncated look empty.
        locks.wait_for(lock_holder, locks.Lock.SCHEMA)
        revision = schema.current_revision(connection)
        if revision is None:
            raise RefusedError(
                "This database holds nothing of wavecast's, "
                "so there is nothing to back up."
            )
        made_at, tables = datetime.now(UTC), _tables(connection)
        saved_tables = {
            table.name: _write_table(connection, table, archive) for table in tables
        }
        manifest = Manifest(
            format="wavecast backup",
            wavecast=version("wavecast"),
            revision=revision,
            made_at=made_at,
            tables=saved_tables,
        )
        archive.writestr(_MANIFEST, manifest.model_dump_json(indent=1))
    return manifest


def _write_table(
    connection: Connection, table: Table, archive: zipfile.ZipFile
) -> _SavedTable:
    columns = [column.name for column in table.columns]
    with (
        archive.open(f"{table.name}.tsv", "w", force_zip64=True) as member,
        driver(connection).cursor() as cursor,
    ):
        # COPY yields one row at a time. Compression is much quicker on large blocks.
        block = io.BytesIO()
        with cursor.copy(_copy(table, columns, "TO STDOUT")) as copy:
            for row in copy:
                block.write(row)
                if block.tell() > _BLOCK_BYTES:
                    member.write(block.getvalue())
                    block = io.BytesIO()
        member.write(block.getvalue())
        rows = cursor.rowcount
    last_ids = {
        column.name: _last_id(connection, table, column.name)
        for column in table.columns
        if column.identity
    }
    return _SavedTable(columns=columns, rows=rows, last_ids=last_ids)


def _last_id(connection: Connection, table: Table, column: str) -> int:
    query = text("""
        SELECT pg_sequence_last_value(
            CAST(pg_get_serial_sequence(:table, :column) AS regclass))
    """)
    return connection.scalar(query, {"table": table.fullname, "column": column}) or 0


@contextmanager
def open_backup(path: Path) -> Iterator[Backup]:
    """Checks the whole file first, so a damaged one never reaches the database."""
    unusable = f"{path} is not a wavecast backup, or is damaged. Nothing was changed."
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = Manifest.model_validate_json(archive.read(_MANIFEST))
            members = {f"{name}.tsv" for name in {"series", *manifest.tables}}
            if archive.testzip() or not members <= set(archive.namelist()):
                raise RefusedError(unusable)
    except OSError as error:
        raise RefusedError(f"{path} cannot be read: {error.strerror}.") from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,
        RuntimeError,
        ValidationError,
    ):
        raise RefusedError(unusable) from None
    if manifest.revision not in schema.REVISIONS:
        raise RefusedError(
            f"{path} was made by wavecast {manifest.wavecast}. "
            "Install that or a later version."
        )
    with zipfile.ZipFile(path) as archive:
        yield Backup(manifest, archive)


def restore_backup(
    engine: Engine,
    backup: Backup,
    overwrite: bool,
    on_progress: schema.OnProgress | None = None,
) -> None:
    """Replaces all data in one transaction. Readers and users' own views are kept."""
    with engine.begin() as connection:
        locks.wait_for(connection, locks.Lock.SCHEMA)
        if not locks.try_for(connection, locks.Lock.WRITING):
            raise RefusedError(
                "A job is running on this database. "
                "Stop it, or let it end, and restore then."
            )
        is_set_up = schema.current_revision(connection) is not None
        if is_set_up and not overwrite:
            _refuse_if_in_use(connection)
        # One block for both migrations: in between, the schema may lack views and
        # columns on which users' views depend.
        with naming_blockers(connection), schema.migrating(connection):
            if is_set_up:
                _run_on_all_tables(connection, "TRUNCATE")
            schema.migrate(connection, backup.manifest.revision)
            _load_tables(connection, backup)
            schema.migrate(connection, schema.REVISIONS[-1], on_progress)
        _run_on_all_tables(connection, "ANALYZE")


def _refuse_if_in_use(connection: Connection) -> None:
    count = connection.scalar(text(f"SELECT count(*) FROM {SCHEMA}.series"))
    if count:
        raise RefusedError(
            f"The database holds {count:,} series, and a restore replaces all its "
            "data. To do that, add --overwrite."
        )


def _run_on_all_tables(
    connection: Connection, command: Literal["TRUNCATE", "ANALYZE"]
) -> None:
    names = SQL(", ").join(map(_name, _tables(connection)))
    driver(connection).execute(SQL("{} {}").format(SQL(command), names))


def _load_tables(connection: Connection, backup: Backup) -> None:
    tables = _tables(connection)
    if {table.name for table in tables} != backup.manifest.tables.keys():
        raise RefusedError(
            "The backup's tables are not those of its revision. Nothing was changed."
        )
    for table in tables:
        _load_table(connection, table, backup)


def _load_table(connection: Connection, table: Table, backup: Backup) -> None:
    saved = backup.manifest.tables[table.name]
    with (
        backup.archive.open(f"{table.name}.tsv") as member,
        driver(connection).cursor() as cursor,
    ):
        with cursor.copy(_copy(table, saved.columns, "FROM STDIN")) as copy:
            shutil.copyfileobj(member, copy, _BLOCK_BYTES)
        if cursor.rowcount != saved.rows:
            raise RefusedError(
                f"The backup lacks rows of {table.name}. Nothing was changed."
            )
    for column, last_id in saved.last_ids.items():
        restart = SQL("ALTER TABLE {} ALTER {} RESTART WITH {}")
        driver(connection).execute(
            restart.format(_name(table), Identifier(column), last_id + 1)
        )


def _tables(connection: Connection) -> list[Table]:
    """The tables in the database, at any revision. Referenced tables come first."""
    found = MetaData()
    # With our schema on the search path, foreign keys would be reflected without it.
    connection.execute(text("SET LOCAL search_path = public"))
    with warnings.catch_warnings():  # Only the columns' names are needed.
        warnings.filterwarnings("ignore", "Did not recognize type")
        found.reflect(
            connection, SCHEMA, only=lambda name, _: name != "alembic_version"
        )
    return found.sorted_tables


def _name(table: Table) -> Identifier:
    return Identifier(SCHEMA, table.name)


def _copy(
    table: Table, columns: list[str], direction: Literal["TO STDOUT", "FROM STDIN"]
) -> Composed:
    names = SQL(", ").join(map(Identifier, columns))
    return SQL("COPY {} ({}) {}").format(_name(table), names, SQL(direction))
