"""Searches a list of series, and cuts it into pages."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from service.store.reports.overview import containing

SERIES_PER_PAGE = 25


@dataclass(frozen=True)
class Listing:
    names: Sequence[str]
    """Those on this page."""
    matches: int
    page: int
    pages: int


def page_of(names: Sequence[str], search: str, page: int) -> Listing:
    """A page beyond the end gives the last one."""
    matches = containing(names, search)
    pages = max(1, math.ceil(len(matches) / SERIES_PER_PAGE))
    page = min(page, pages)
    in_view = matches[(page - 1) * SERIES_PER_PAGE : page * SERIES_PER_PAGE]
    return Listing(in_view, len(matches), page, pages)
