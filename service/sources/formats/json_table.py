"""JSON and JSON Lines. The table is found wherever it is nested in the document."""

import json
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from service.errors import RefusedError
from service.sources.formats.json_stat import is_json_stat, json_stat_objects
from service.sources.limits import check_shape
from service.sources.tables.cells.date_cell import parse_date
from service.sources.tables.cells.grid import Grid, NotPricesError, cell_text, texts

JsonObject = dict[str, Any]
_NESTED = {dict, list}
_HEADER_KEYS = ("columns", "column_names", "fields", "headers")
_ERROR_KEYS = (
    "error_message",
    "error",
    "errors",
    "Error Message",
    "message",
    "Note",
    "Information",
)


def read_json(text: str) -> Grid:
    try:
        document = _load(text)
        objects = _objects(document, "value")
    except RecursionError:
        raise RefusedError("The JSON is nested too deeply to be a table.") from None
    except ValueError as error:
        raise RefusedError(f"The JSON is damaged or cut short: {error}.") from None
    if not objects and isinstance(document, dict):
        message = error_in(document)
        if message:
            raise NotPricesError(f"It is an error message, not prices: {message}")
        objects = [_flat(document)]
    return grid_of(objects)


def error_in(document: object) -> str | None:
    """The error message in an API's reply, if any.

    It is never shortened: a secret cut in half could no longer be found and hidden.
    """
    if not isinstance(document, dict):
        return None
    message = next((document[key] for key in _ERROR_KEYS if document.get(key)), None)
    return (
        None if message is None else error_in(message) or " ".join(str(message).split())
    )


def grid_of(objects: Sequence[Mapping[str, object]]) -> Grid:
    """One row per object, numbered from 1, under a header of their keys."""
    keys = list(dict.fromkeys(chain.from_iterable(objects)))
    check_shape(len(objects), len(keys))
    columns = (
        texts([key, *(cell_text(row.get(key)) for row in objects)]) for key in keys
    )
    return Grid(tuple(columns), np.arange(len(objects) + 1))


def _load(text: str) -> object:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return json.loads(
        "[" + ",\n".join(line for line in text.split("\n") if line.strip()) + "]"
    )


def _objects(node: object, name: str) -> list[JsonObject]:
    """The rows of the table in `node`, if it has one.

    `name` becomes the header of the values if `node` is an object keyed by date.
    """
    if name == "data":  # in several languages, "data" means date
        name = "value"
    if isinstance(node, list):
        return _from_list(node, name)
    if not isinstance(node, dict) or not node:
        return []
    if is_json_stat(node):
        return json_stat_objects(node)
    if all(map(parse_date, islice(node, 20))):
        return [
            {
                "date": day,
                **(_flat(value) if isinstance(value, dict) else {name: value}),
            }
            for day, value in node.items()
        ]
    return _from_header_and_rows(node) or _from_columns(node) or _from_children(node)


def _from_list(items: list[Any], name: str) -> list[JsonObject]:
    if items and all(isinstance(item, list) and _is_plain(item) for item in items):
        headed = all(
            isinstance(cell, str) and not parse_date(cell) for cell in items[0]
        )
        return _rows(items[0], items[1:]) if headed else _rows(["date", name], items)
    objects: list[JsonObject] = []
    for item in items:
        if isinstance(item, dict) and _is_plain(item.values()):
            objects.append(item)
        elif isinstance(item, dict):
            inner = _objects(item, name)
            # In a list of series with their own rows, a series' fields go on each row.
            own = {key: value for key, value in item.items() if _is_plain([value])}
            objects.extend([{**own, **row} for row in inner] or [_flat(item)])
        else:
            objects.extend(_objects(item, name))
    return objects


def _from_header_and_rows(node: JsonObject) -> list[JsonObject]:
    """Reads an object with a list of column names and a `data` list of rows."""
    header = next(
        (node[key] for key in _HEADER_KEYS if isinstance(node.get(key), list)), None
    )
    rows, index = node.get("data"), node.get("index")
    if (
        not header
        or not isinstance(rows, list)
        or not all(isinstance(row, list) for row in rows)
    ):
        return []
    if isinstance(index, list) and len(index) == len(rows):
        header = ["", *header]
        rows = [[label, *row] for label, row in zip(index, rows, strict=True)]
    return _rows(
        [str(name.get("name") if isinstance(name, dict) else name) for name in header],
        rows,
    )


def _from_columns(node: JsonObject) -> list[JsonObject]:
    """Reads an object whose values are lists of equal length, one of them of dates."""
    columns = _plain_lists(node)
    dated = [
        cells
        for cells in columns.values()
        if all(parse_date(str(cell)) for cell in cells[:20])
    ]
    length = max(map(len, dated), default=0)
    columns = {key: cells for key, cells in columns.items() if len(cells) == length}
    if len(columns) < 2:
        return []
    return _rows(list(columns), list(zip(*columns.values(), strict=True)))


def _plain_lists(node: JsonObject) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for key, value in node.items():
        # pandas writes a column as an object keyed by row number.
        if isinstance(value, dict) and next(iter(value), None) == "0":
            value = list(value.values())
        elif isinstance(value, list) and len(value) == 1 and isinstance(value[0], dict):
            value = value[0]
        if isinstance(value, dict):
            inner = _plain_lists(value)
            if found.keys() & inner.keys():
                return {}  # several series, each with lists of its own
            found |= inner
        elif isinstance(value, list) and value and _is_plain(value):
            found[key] = value
    return found


def _from_children(node: JsonObject) -> list[JsonObject]:
    """The longest table among the object's values, with all that have its columns.

    If there are several, their keys name the series.
    """
    children = {key: _objects(value, key) for key, value in node.items()}
    tables = {key: objects for key, objects in children.items() if objects}
    if not tables:
        return []
    if len(tables) > 1 and all(
        objects[0].keys() == {"date", key} for key, objects in tables.items()
    ):
        return list(chain.from_iterable(tables.values()))
    longest = max(tables.values(), key=len)
    alike = {
        key: objects
        for key, objects in tables.items()
        if objects[0].keys() == longest[0].keys()
    }
    if len(alike) == 1:
        return longest
    return [{"series": key, **row} for key, objects in alike.items() for row in objects]


def _rows(header: Sequence[str], rows: Sequence[Sequence[object]]) -> list[JsonObject]:
    width = max(map(len, rows), default=0)
    if width > len(header) or len(set(header)) < len(header):
        header = [
            *(header[:1] or ["#1"]),
            *(f"#{position + 1}" for position in range(1, width)),
        ]
    return [dict(zip(header, row, strict=False)) for row in rows]


def _flat(row: JsonObject) -> JsonObject:
    flat: JsonObject = {}
    for key, value in row.items():
        if isinstance(value, list):
            value = {str(position): item for position, item in enumerate(value, 1)}
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": item for inner, item in _flat(value).items()}
        else:
            flat[key] = value
    return flat


def _is_plain(values: Iterable[object]) -> bool:
    return _NESTED.isdisjoint(map(type, values))
