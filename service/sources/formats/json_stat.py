"""JSON-stat, used by Eurostat and other statistics offices.

A dataset is a cube: one flat list of values, and the axes that index it.
"""

import math
from typing import Any

from service.errors import RefusedError
from service.sources.limits import check_shape

_TIME = ("time", "time_period", "tid")


def is_json_stat(node: dict[str, Any]) -> bool:
    return isinstance(node.get("dimension"), dict) and isinstance(
        node.get("value"), (list, dict)
    )


def json_stat_objects(node: dict[str, Any]) -> list[dict[str, Any]]:
    """An object for each value. The varying axes, except time, name its series."""
    try:
        return _objects(node)
    except (LookupError, TypeError, AttributeError, ValueError, ZeroDivisionError):
        raise RefusedError(
            "It looks like JSON-stat, but its values and dimensions do not agree."
        ) from None


def _objects(node: dict[str, Any]) -> list[dict[str, Any]]:
    # Version 1 keeps `id` and `role` among the dimensions.
    about = node if "id" in node else node["dimension"]
    names: list[str] = about["id"]
    times = [
        *about.get("role", {}).get("time", ()),
        *(name for name in names if name.lower() in _TIME),
    ]
    time = times[0] if times else names[-1]
    axes = {
        name: _categories(node["dimension"][name]["category"], name == time)
        for name in names
    }
    size, values = math.prod(map(len, axes.values())), node["value"]
    if isinstance(values, list) and len(values) != size:
        raise ValueError
    check_shape(len(values), len(names) + 2)
    varying = [name for name in names if name != time and len(axes[name]) > 1]
    objects = []
    for key, value in values.items() if isinstance(values, dict) else enumerate(values):
        rest, labels = int(key), {}
        for name in reversed(names):  # the last axis changes fastest
            rest, position = divmod(rest, len(axes[name]))
            labels[name] = axes[name][position]
        if rest:
            raise ValueError
        series = (
            {"series": " ".join(labels[name] for name in varying)} if varying else {}
        )
        day = labels.pop(time)
        objects.append({**labels, **series, "date": day, "value": value})
    return objects


def _categories(category: dict[str, Any], as_codes: bool) -> list[str]:
    labels = category.get("label", {})
    index = category.get("index") or list(labels)
    codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
    return [str(code if as_codes else labels.get(code, code)) for code in codes]
