"""Backups: a zip file of each table in COPY's text format, and a manifest that names their revision.

pg_dump's output is promised to load only into a server as new as its own, and it carries the schema of its day.
Here the migrations make the schema: a restore takes it to the backup's revision, loads, and migrates on.
"""

import io
import os
import tempfile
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
from service.store.database.bulk import driver
from service.store.database.tables import SCHEMA

_MANIFEST = "manifest.json"
_BLOCK = 1 << 20


class _Part(BaseModel):
    columns: list[str]
    rows: int
    last_ids: dict[str, int]
    """The last number given out, by identity column. Its row may have gone, and an alert still refer to it."""


class Manifest(BaseModel):
    """Every later release must read this, so a field may be added, with a default, and never changed."""

    format: Literal["wavecast backup"]
    wavecast: str
    revision: str
    made_at: datetime
    tables: dict[str, _Part]

    @property
    def summary(self) -> str:
        rows = sum(part.rows for part in self.tables.values())
        return f"{self.tables['series'].rows:,} series ({rows:,} rows)"


@dataclass(frozen=True)
class Backup:
    manifest: Manifest
    archive: zipfile.ZipFile


def write_backup(engine: Engine, path: Path, overwrite: bool) -> Manifest:
    """All tables as they were at one moment. The file appears whole or not at all, and is its owner's alone."""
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
    with (
        engine.begin() as guard,
        engine.connect().execution_options(
            isolation_level="REPEATABLE READ"
        ) as connection,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        # Before the snapshot is taken, which would see the tables of a restore that ends later as empty.
        locks.wait_for(guard, locks.Lock.SCHEMA)
        if (revision := schema.current_revision(connection)) is None:
            raise RefusedError(
                "This database holds nothing of wavecast's, so there is nothing to back up."
            )
        made_at, tables = datetime.now(UTC), _tables(connection)
        parts = {
            table.name: _write_table(connection, table, archive) for table in tables
        }
        manifest = Manifest(
            format="wavecast backup",
            wavecast=version("wavecast"),
            revision=revision,
            made_at=made_at,
            tables=parts,
        )
        archive.writestr(_MANIFEST, manifest.model_dump_json(indent=1))
    return manifest


def _write_table(
    connection: Connection, table: Table, archive: zipfile.ZipFile
) -> _Part:
    columns = [column.name for column in table.columns]
    with (
        archive.open(f"{table.name}.tsv", "w", force_zip64=True) as member,
        driver(connection).cursor() as cursor,
    ):
        block = (
            io.BytesIO()
        )  # COPY gives a row at a time, which is too little to compress quickly.
        with cursor.copy(_copy(table, columns, "TO STDOUT")) as copy:
            for row in copy:
                block.write(row)
                if block.tell() > _BLOCK:
                    member.write(block.getvalue())
                    block = io.BytesIO()
        member.write(block.getvalue())
        rows = cursor.rowcount
    last_id = text(
        "SELECT pg_sequence_last_value(CAST(pg_get_serial_sequence(:table, :column) AS regclass))"
    )
    last_ids = {
        column.name: connection.scalar(
            last_id, {"table": table.fullname, "column": column.name}
        )
        or 0
        for column in table.columns
        if column.identity
    }
    return _Part(columns=columns, rows=rows, last_ids=last_ids)


@contextmanager
def open_backup(path: Path) -> Iterator[Backup]:
    """Reads the whole file once, so that a damaged one is refused before the database is touched."""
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
            f"{path} was made by wavecast {manifest.wavecast}. Install that or a later version."
        )
    with zipfile.ZipFile(path) as archive:
        yield Backup(manifest, archive)


def restore_backup(engine: Engine, backup: Backup, overwrite: bool) -> None:
    """One transaction. Tables are emptied rather than dropped, so readers and users' own views stay."""
    with engine.begin() as connection:
        locks.wait_for(connection, locks.Lock.SCHEMA)
        if not locks.try_for(connection, locks.Lock.WRITING):
            raise RefusedError(
                "A job is running on this database. Stop it, or let it end, and restore then."
            )
        if schema.current_revision(connection):
            _empty(connection, overwrite)
        schema.migrate(connection, backup.manifest.revision)
        tables = _tables(connection)
        if {table.name for table in tables} != backup.manifest.tables.keys():
            raise RefusedError(
                "The backup's tables are not those of its revision. Nothing was changed."
            )
        for table in tables:
            _load_table(connection, table, backup)
        schema.migrate(connection, schema.REVISIONS[-1])
        driver(connection).execute(
            SQL("ANALYZE {}").format(_names(_tables(connection)))
        )


def _empty(connection: Connection, overwrite: bool) -> None:
    count = connection.scalar(text(f"SELECT count(*) FROM {SCHEMA}.series"))
    if count and not overwrite:
        raise RefusedError(
            f"The database holds {count:,} series, and a restore replaces all its data. "
            "To do that, add --overwrite."
        )
    driver(connection).execute(SQL("TRUNCATE {}").format(_names(_tables(connection))))


def _load_table(connection: Connection, table: Table, backup: Backup) -> None:
    part = backup.manifest.tables[table.name]
    with (
        backup.archive.open(f"{table.name}.tsv") as member,
        driver(connection).cursor() as cursor,
    ):
        with cursor.copy(_copy(table, part.columns, "FROM STDIN")) as copy:
            while block := member.read(_BLOCK):
                copy.write(block)
        if cursor.rowcount != part.rows:
            raise RefusedError(
                f"The backup lacks rows of {table.name}. Nothing was changed."
            )
    for column, last_id in part.last_ids.items():
        restart = SQL("ALTER TABLE {} ALTER {} RESTART WITH {}")
        driver(connection).execute(
            restart.format(_names([table]), Identifier(column), last_id + 1)
        )


def _tables(connection: Connection) -> list[Table]:
    """As the database has them, whatever its revision; each after those that it refers to."""
    found = MetaData()
    # Else keys are reflected without their schema.
    connection.execute(text("SET LOCAL search_path = public"))
    found.reflect(connection, SCHEMA, only=lambda name, _: name != "alembic_version")
    return found.sorted_tables


def _names(tables: list[Table]) -> Composed:
    return SQL(", ").join(Identifier(SCHEMA, table.name) for table in tables)


def _copy(
    table: Table, columns: list[str], direction: Literal["TO STDOUT", "FROM STDIN"]
) -> Composed:
    names = SQL(", ").join(map(Identifier, columns))
    return SQL("COPY {} ({}) {}").format(
        Identifier(SCHEMA, table.name), names, SQL(direction)
    )
