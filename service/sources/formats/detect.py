"""Detects a file's format from its content, never its name, and reads its grids."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from dataclasses import replace
from pathlib import PurePosixPath

from service.errors import RefusedError, suggestion
from service.formatting import listed
from service.sources import limits
from service.sources.formats.decoding import decode
from service.sources.formats.delimited import read_delimited
from service.sources.formats.json_table import read_json
from service.sources.formats.markup import read_markup
from service.sources.formats.parquet import read_parquet
from service.sources.formats.workbook import check_extent, read_workbook
from service.sources.notes import Notes
from service.sources.options import ReadOptions
from service.sources.tables.cells.grid import Grid, NotPricesError
from service.sources.tables.layout.locate import find_table

_DAMAGED = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')
_MARKUP = re.compile(r"<(!doctype|html|\?xml|body|table)[\s>]", re.IGNORECASE)
_UNSUPPORTED = {
    b"%PDF": "a PDF",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"Rar!": "a RAR archive",
}
_MOST_MEMBERS = 100
# A zip of a gzip is plausible. Anything deeper could be an archive that holds itself.
_DEEPEST = 2


def read_grids(
    content: bytes, options: ReadOptions, notes: Notes, depth: int = 0
) -> list[Grid]:
    """Every sheet or table in `content`."""
    if depth > _DEEPEST:
        raise RefusedError("It is an archive inside an archive. Unpack it first.")
    if content.startswith(b"\x1f\x8b"):
        return read_grids(_gunzip(content), options, notes, depth + 1)
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_zip(content, options, notes, depth)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return read_workbook(content)
    if content.startswith(b"PAR1"):
        return [read_parquet(content)]
    for signature, kind in _UNSUPPORTED.items():
        if content.startswith(signature):
            raise RefusedError(
                f"It is {kind}. Save the prices as CSV or as a workbook."
            )
    text = decode(content, options.encoding, notes)
    if not text or text.isspace():
        raise NotPricesError("It is empty.")
    if _JSON.match(text):
        return [read_json(text)]
    if _MARKUP.search(text, 0, 4096):
        return read_markup(text)
    return [read_delimited(text)]


def _gunzip(content: bytes) -> bytes:
    unpacked = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            while chunk := stream.read(limits.MEGABYTE):
                limits.check_unpacked_size(unpacked.tell() + len(chunk))
                unpacked.write(chunk)
    except _DAMAGED as error:
        raise RefusedError(
            f"The gzip file is damaged or cut short ({error}). Download it again."
        ) from error
    return unpacked.getvalue()


def _read_zip(
    content: bytes, options: ReadOptions, notes: Notes, depth: int
) -> list[Grid]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile never yields more than a member's declared size.
            limits.check_unpacked_size(
                sum(member.file_size for member in archive.infolist())
            )
            names = archive.namelist()
            if "content.xml" in names or any(name.startswith("xl/") for name in names):
                check_extent(archive)
                return read_workbook(content)
            members = {
                name: archive.read(name) for name in _wanted(names, options.sheet)
            }
    except _DAMAGED as error:
        raise RefusedError(
            f"The zip or workbook is damaged, cut short or locked ({error})."
        ) from error
    if len(members) == 1:
        ((name, member),) = members.items()
        grids = read_grids(member, options, notes, depth + 1)
        return (
            [replace(grid, name=name) for grid in grids]
            if name == options.sheet
            else grids
        )
    tables = [
        name for name, member in members.items() if _holds_prices(member, options)
    ]
    if len(tables) != 1:
        raise RefusedError(
            f"The zip holds {len(tables) or 'no'} tables of prices, not one. "
            f"Choose a file with --sheet: {listed(tables or members)}."
        )
    notes.tell(f"Read {tables[0]} from the zip.")
    return read_grids(members[tables[0]], options, notes, depth + 1)


def _wanted(names: list[str], sheet: str | None) -> list[str]:
    files = [
        name
        for name in names
        if not name.endswith("/")
        and not name.startswith("__MACOSX")
        and PurePosixPath(name).name[:1] != "."
    ]
    if not files:
        raise RefusedError("The zip is empty.")
    if sheet in files:
        return [sheet]
    if sheet and len(files) > 1:
        raise RefusedError(f"The zip has no file {sheet!r}. {suggestion(sheet, files)}")
    if len(files) > _MOST_MEMBERS:
        raise RefusedError(
            f"The zip holds {len(files):,} files. Choose one with --sheet."
        )
    return files


def _holds_prices(member: bytes, options: ReadOptions) -> bool:
    """False for the notes and metadata that publishers pack beside a table."""
    try:
        return any(
            find_table(grid, options)
            for grid in read_grids(member, options, Notes(), _DEEPEST)
        )
    except RefusedError:
        return False
