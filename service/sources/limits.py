"""Limits on a source's size. Each is checked before the memory is allocated."""

from service.errors import RefusedError

MEGABYTE = 2**20
MAX_BYTES = 256 * MEGABYTE
MAX_UNPACKED_BYTES = 512 * MEGABYTE
MAX_COLUMNS = 16_384  # a full Excel sheet
MAX_CELLS = 30_000_000
MAX_NAME_LENGTH = 500


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise RefusedError(
            f"It is larger than the limit of {MAX_BYTES // MEGABYTE} MB. Split it."
        )


def check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise RefusedError(
            f"It unpacks to more than the limit of {MAX_UNPACKED_BYTES // MEGABYTE} "
            "MB. Split it."
        )


def check_shape(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise RefusedError(
            f"It has {columns:,} columns; the limit is {MAX_COLUMNS:,}. Split it."
        )
    if rows * columns > MAX_CELLS:
        raise RefusedError(
            f"It spans {rows:,} rows and {columns:,} columns; the limit is "
            f"{MAX_CELLS:,} cells. Split it."
        )
