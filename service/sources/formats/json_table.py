"""JSON and JSON Lines: the table is found wherever the envelope keeps it."""

import json
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from service.errors import RefusedError
from service.sources.formats.json_stat import is_json_stat, json_stat_records
from service.sources.limits import check_shape
from service.sources.tables.cells.date_cell import read_stamp
from service.sources.tables.cells.grid import Grid, NotPricesError, cell_text, texts

TrackRecord = dict[str, Any]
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
        records = _records(document, "value")
    except RecursionError:
        raise RefusedError("The JSON is nested too deeply to be a table.") from None
    except ValueError as error:
        raise RefusedError(f"The JSON is damaged or cut short: {error}.") from None
    if not records and isinstance(document, dict):
        if said := error_in(document):
            raise NotPricesError(f"It is an error message, not prices: {said}")
        records = [_flat(document)]
    return grid_of(records)


def error_in(document: object) -> str | None:
    """What an API says went wrong. It is never cut, since half a key could not be found and hidden."""
    if not isinstance(document, dict):
        return None
    said = next((document[key] for key in _ERROR_KEYS if document.get(key)), None)
    return None if said is None else error_in(said) or " ".join(str(said).split())


def grid_of(records: Sequence[Mapping[str, object]]) -> Grid:
    """One row per record, numbered from 1, under a header of their keys."""
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    check_shape(len(records), len(keys))
    columns = (
        texts([key, *(cell_text(record.get(key)) for record in records)])
        for key in keys
    )
    return Grid(tuple(columns), np.arange(len(records) + 1))


def _load(text: str) -> object:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return json.loads(
        "[" + ",\n".join(line for line in text.split("\n") if line.strip()) + "]"
    )


def _records(node: object, name: str) -> list[TrackRecord]:
    """The rows of the table in `node`, if any. `name` heads the values of an object keyed by date."""
    if name == "data":  # which in several languages would head the dates
        name = "value"
    if isinstance(node, list):
        return _from_list(node, name)
    if not isinstance(node, dict) or not node:
        return []
    if is_json_stat(node):
        return json_stat_records(node)
    if all(map(read_stamp, islice(node, 20))):
        return [
            {
                "date": day,
                **(_flat(value) if isinstance(value, dict) else {name: value}),
            }
            for day, value in node.items()
        ]
    return _from_header_and_rows(node) or _from_columns(node) or _from_children(node)


def _from_list(items: list[Any], name: str) -> list[TrackRecord]:
    if items and all(isinstance(item, list) and _is_plain(item) for item in items):
        headed = all(
            isinstance(cell, str) and not read_stamp(cell) for cell in items[0]
        )
        return _rows(items[0], items[1:]) if headed else _rows(["date", name], items)
    records: list[TrackRecord] = []
    for item in items:
        if isinstance(item, dict) and _is_plain(item.values()):
            records.append(item)
        elif isinstance(item, dict):
            inner = _records(item, name)
            # A list of series, each with its own rows: the series' fields go on every row.
            outer = (
                _flat(item)
                if not inner
                else {k: v for k, v in item.items() if _is_plain([v])}
            )
            records.extend([{**outer, **record} for record in inner] or [outer])
        else:
            records.extend(_records(item, name))
    return records


def _from_header_and_rows(node: TrackRecord) -> list[TrackRecord]:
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
        header, rows = (
            ["", *header],
            [[label, *row] for label, row in zip(index, rows, strict=True)],
        )
    return _rows(
        [str(name.get("name") if isinstance(name, dict) else name) for name in header],
        rows,
    )


def _from_columns(node: TrackRecord) -> list[TrackRecord]:
    """Lists of one length side by side, of which one holds dates."""
    columns = _plain_lists(node)
    dated = [
        cells
        for cells in columns.values()
        if all(read_stamp(str(cell)) for cell in cells[:20])
    ]
    length = max(map(len, dated), default=0)
    columns = {key: cells for key, cells in columns.items() if len(cells) == length}
    return (
        _rows(list(columns), list(zip(*columns.values(), strict=True)))
        if len(columns) > 1
        else []
    )


def _plain_lists(node: TrackRecord) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for key, value in node.items():
        if (
            isinstance(value, dict) and next(iter(value), None) == "0"
        ):  # pandas numbers its rows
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


def _from_children(node: TrackRecord) -> list[TrackRecord]:
    """The longest table among the values, and those like it; their keys name the series."""
    tables = {
        key: records for key, value in node.items() if (records := _records(value, key))
    }
    if not tables:
        return []
    if len(tables) > 1 and all(
        records[0].keys() == {"date", key} for key, records in tables.items()
    ):
        return list(chain.from_iterable(tables.values()))
    longest = max(tables.values(), key=len)
    alike = {
        key: records
        for key, records in tables.items()
        if records[0].keys() == longest[0].keys()
    }
    if len(alike) == 1:
        return longest
    return [
        {"series": key, **record}
        for key, records in alike.items()
        for record in records
    ]


def _rows(header: Sequence[str], rows: Sequence[Sequence[object]]) -> list[TrackRecord]:
    width = max(map(len, rows), default=0)
    if width > len(header) or len(set(header)) < len(header):
        header = [
            *(header[:1] or ["#1"]),
            *(f"#{place + 1}" for place in range(1, width)),
        ]
    return [dict(zip(header, row, strict=False)) for row in rows]


def _flat(record: TrackRecord) -> TrackRecord:
    flat: TrackRecord = {}
    for key, value in record.items():
        if isinstance(value, list):
            value = {str(place): item for place, item in enumerate(value, 1)}
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": item for inner, item in _flat(value).items()}
        else:
            flat[key] = value
    return flat


def _is_plain(values: Iterable[object]) -> bool:
    return _NESTED.isdisjoint(map(type, values))
