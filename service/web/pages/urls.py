"""Builds the links between pages."""

from urllib.parse import quote, urlencode


def url(path: str, **query: object) -> str:
    """The path with a query string, which leaves out empty values."""
    given = {key: value for key, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


def series_url(name: str, **query: object) -> str:
    """The address of a series' page."""
    # These names cannot go in the path: a browser resolves . and .. as folders, and
    # no route matches a line break.
    if name in (".", "..") or "\n" in name:
        return url("/series/", series=name, **query)
    return url(f"/series/{quote(name, safe='')}", **query)
