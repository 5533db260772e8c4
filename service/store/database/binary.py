"""PostgreSQL's binary format, to and from NumPy arrays.

Parsing thousands of values as text, or one by one, costs more than the query does.
In this format numbers are big-endian, and dates and times count from the year 2000.
"""

import io
import math
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.series.arrays import Days, Floats, Ints

_DAY_ZERO = np.datetime64("2000-01-01")
_MOMENT_ZERO = datetime(2000, 1, 1, tzinfo=UTC)
_INTEGER, _BIGINT, _DOUBLE = ">i4", ">i8", ">f8"

_DAYS_TO_2000 = _DAY_ZERO.astype(int)
_TEXT_OID, _RECORD_OID = 25, 2249


@lru_cache
def _element(kind: str) -> np.dtype[Any]:
    return np.dtype([("length", _INTEGER), ("value", kind)])


_ARRAY_ELEMENTS = {
    "boolean": (16, _element("?")),
    "smallint": (21, _element(">i2")),
    "double precision": (701, _element(_DOUBLE)),
    "date": (1082, _element(_INTEGER)),
}

COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
COPY_TRAILER = b"\xff\xff"

Field = Days | Floats | Ints | int | datetime
"""A column of a COPY: a value for each row, or one value for all the rows."""


def pack_floats_sql(*expressions: str, order_by: str) -> str:
    """An SQL aggregate that packs these numbers of each row. NULL becomes NaN."""
    row = " || ".join(
        f"float8send(coalesce(CAST({one} AS float8), 'NaN'))" for one in expressions
    )
    return f"string_agg({row}, '' ORDER BY {order_by})"


def unpack_floats(packed: bytes, columns: int) -> Floats:
    """What `pack_floats_sql` packed, with shape (columns, rows)."""
    return np.frombuffer(packed, _DOUBLE).reshape(-1, columns).T.astype(np.float64)


def pack_dated_values_sql(day: str, value: str) -> str:
    """An SQL aggregate that packs a date and a double of each row."""
    return f"string_agg(date_send({day}) || float8send({value}), '')"


def unpack_dated_values(packed: bytes) -> tuple[Days, Floats]:
    """By date. Sorting them here costs less than in the database."""
    rows = np.frombuffer(packed, [("day", _INTEGER), ("value", _DOUBLE)])
    days = rows["day"].astype(np.int64)
    order = np.argsort(days, kind="stable")
    return _as_days(days[order]), rows["value"].astype(np.float64)[order]


def unpack_date_array(packed: bytes) -> Days:
    """The result of `array_send` for a one-dimensional array of dates."""
    return _as_days(_array_elements(packed, _INTEGER))


def unpack_float_array(packed: bytes) -> Floats:
    """The result of `array_send` for an array of doubles, flattened."""
    return _array_elements(packed, _DOUBLE).astype(np.float64)


def unpack_arrays(packed: Iterable[bytes], kind: np.dtype[Any]) -> NDArray[Any]:
    """Several results of `array_send` for arrays without NULLs, flattened, end to end."""
    elements = b"".join([one[12 + 8 * one[3] :] for one in packed])
    return _decoded(np.frombuffer(elements, _element(_sent_as(kind)))["value"], kind)


def unpack_date_rows(packed: bytes, width: int) -> Days:
    """Results of `array_send` for arrays of `width` dates, end to end. Each is a row."""
    records = np.frombuffer(packed, _arrays_in_a_row(_INTEGER, ((width,),)))
    return _as_days(records["f0"]["elements"]["value"])


def unpack_tables(packed: bytes, shapes: tuple[tuple[int, int], ...]) -> list[Floats]:
    """Results of `array_send` for tables of doubles, which take these shapes in turn.

    The result has an array for each shape, with the tables along its first axis.
    """
    records = np.frombuffer(packed, _arrays_in_a_row(_DOUBLE, shapes))
    names = records.dtype.names or ()
    return [records[name]["elements"]["value"].astype(np.float64) for name in names]


@lru_cache
def _arrays_in_a_row(kind: str, shapes: tuple[tuple[int, ...], ...]) -> np.dtype[Any]:
    arrays = [
        [("header", f"V{12 + 8 * len(shape)}"), ("elements", _element(kind), shape)]
        for shape in shapes
    ]
    return np.dtype([("", array) for array in arrays])


def unpack_records(packed: bytes, fields: np.dtype[Any]) -> dict[str, NDArray[Any]]:
    """By field, the values of records that were joined from `int2send` and the like."""
    records = np.frombuffer(packed, _record(fields))
    return {name: _decoded(records[name], fields[name]) for name in fields.names or ()}


def record_size(fields: np.dtype[Any]) -> int:
    return _record(fields).itemsize


@lru_cache
def _record(fields: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype([(name, _sent_as(fields[name])) for name in fields.names or ()])


def pack_arrays(arrays: Sequence[NDArray[Any]], element_type: str) -> list[bytes]:
    """Each as an array of that SQL type. Converting them together is much quicker."""
    values = np.concatenate(arrays, axis=None)
    return _packed(values, element_type, [one.shape for one in arrays])


def pack_parts(
    values: NDArray[Any], element_type: str, bounds: Sequence[int]
) -> list[bytes]:
    """Like `pack_arrays`, for the values between each two `bounds`.

    They may be records, with the fields of a composite type.
    """
    shapes = [(end - start,) for start, end in pairwise(bounds)]
    return _packed(values, element_type, shapes)


def _packed(
    values: NDArray[Any], element_type: str, shapes: Sequence[tuple[int, ...]]
) -> list[bytes]:
    if values.dtype.names:
        oid, elements = _RECORD_OID, _composites(values)
    else:
        oid, layout = _ARRAY_ELEMENTS[element_type]
        elements = np.empty(len(values), layout)
        _fill(elements, values)
    headers = {shape: _array_header(oid, shape) for shape in set(shapes)}
    sizes = {shape: math.prod(shape) * elements.itemsize for shape in headers}
    read = io.BytesIO(elements.tobytes()).read
    return [headers[shape] + read(sizes[shape]) for shape in shapes]


def _composites(records: NDArray[Any]) -> NDArray[Any]:
    """Each is its length and its number of fields, and then each field after its type."""
    layout = [("length", _INTEGER), ("count", _INTEGER)]
    by_kind = {one["value"]: (oid, one) for oid, one in _ARRAY_ELEMENTS.values()}
    fields = {
        name: by_kind[np.dtype(_sent_as(records.dtype[name]))]
        for name in records.dtype.names or ()
    }
    typed = [
        (name, [("oid", _INTEGER), ("field", one)]) for name, (_, one) in fields.items()
    ]
    elements = np.empty(len(records), layout + typed)
    elements["length"], elements["count"] = elements.itemsize - 4, len(fields)
    for name, (oid, _) in fields.items():
        elements[name]["oid"] = oid
        _fill(elements[name]["field"], records[name])
    return elements


def _fill(elements: NDArray[Any], values: NDArray[Any]) -> None:
    elements["length"] = elements.itemsize - 4
    is_date = values.dtype.kind == "M"
    elements["value"] = values.view(np.int64) - _DAYS_TO_2000 if is_date else values


@lru_cache(maxsize=1024)
def pack_text_array(texts: tuple[str | None, ...]) -> bytes:
    parts = [_array_header(_TEXT_OID, (len(texts),), None in texts)]
    for text in texts:
        encoded = (text or "").encode()
        length = -1 if text is None else len(encoded)
        parts += [length.to_bytes(4, signed=True), encoded]
    return b"".join(parts)


@lru_cache(maxsize=1024)
def _array_header(oid: int, shape: tuple[int, ...], has_nulls: bool = False) -> bytes:
    """It ends with each dimension's length and first index."""
    fields = [len(shape), has_nulls, oid, *(one for size in shape for one in (size, 1))]
    return np.array(fields, _INTEGER).tobytes()


def _sent_as(kind: np.dtype[Any]) -> str:
    return _INTEGER if kind.kind == "M" else kind.newbyteorder(">").str


def _decoded(sent: NDArray[Any], kind: np.dtype[Any]) -> NDArray[Any]:
    return _as_days(sent) if kind.kind == "M" else sent.astype(kind)


def copy_rows(count: int, fields: Sequence[Field]) -> bytes:
    """`count` rows for a binary COPY, to go between its header and its trailer.

    A row is its number of fields, and then each field after its length in bytes.
    """
    columns = [_encoded(field) for field in fields]
    layout = [("fields", ">i2")]
    for index, column in enumerate(columns):
        layout += [(f"length{index}", _INTEGER), (f"value{index}", column.dtype.str)]
    rows = np.empty(count, layout)
    rows["fields"] = len(columns)
    for index, column in enumerate(columns):
        rows[f"length{index}"], rows[f"value{index}"] = column.itemsize, column
    return rows.tobytes()


def _encoded(field: Field) -> NDArray[Any]:
    if isinstance(field, datetime):
        return np.array((field - _MOMENT_ZERO) // timedelta(microseconds=1), _BIGINT)
    if isinstance(field, int):
        return np.array(field, _INTEGER)
    if field.dtype.kind == "M":
        return np.array(np.asarray(field, "datetime64[D]") - _DAY_ZERO, _INTEGER)
    return field.astype(_INTEGER if field.dtype.kind == "i" else _DOUBLE)


def _array_elements(packed: bytes, kind: str) -> NDArray[Any]:
    """An array without NULLs is a header, then each element after its length.

    The header is 12 bytes that begin with the number of dimensions, and 8 for each.
    """
    header = 12 + 8 * int.from_bytes(packed[:4])
    return np.frombuffer(packed, _element(kind), offset=header)["value"]


def _as_days(numbers: NDArray[Any]) -> Days:
    return np.asarray(numbers.astype(np.int64) + _DAYS_TO_2000).view("datetime64[D]")
