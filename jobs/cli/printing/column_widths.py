"""Shares a terminal's width among the columns of a table."""

from collections.abc import Sequence

from rich.cells import cell_len

GAP = 2
"""The space between columns."""
_LONGEST_WORD = 20
"""A longer word, such as a SPEC or a path, may be split across lines."""
_SMALL_SHORTFALL = 10
"""A column that needs at most this much more, such as one of ranges, gets it all."""


def column_widths(
    headings: Sequence[str], texts: Sequence[Sequence[str]], room: int | None
) -> list[int] | None:
    """Widths that fit in `room` without splitting an ordinary word or number.

    Returns None if there are no such widths. A `room` of None is unlimited.
    """
    columns = list(zip(headings, *texts, strict=True))
    full_widths = [_longest_line(cells) for cells in columns]
    if room is None:
        return full_widths
    room -= GAP * (len(columns) - 1)
    widths = [min(_longest_word(cells), _LONGEST_WORD) for cells in columns]
    if sum(widths) > room:
        return None
    # Unwrap the cells first. The headings get any room that is left.
    cell_widths = [_longest_line(cells[1:]) for cells in columns]
    widths = _widen(widths, cell_widths, room)
    return _widen(widths, full_widths, room)


def _widen(widths: Sequence[int], wanted: Sequence[int], room: int) -> list[int]:
    """Widens the columns towards `wanted`, within a total of `room`.

    The columns that need least are served first. The rest share what remains.
    """
    result = list(widths)
    shortfalls = [want - width for want, width in zip(wanted, widths, strict=True)]
    order = sorted(range(len(widths)), key=lambda index: shortfalls[index])
    for served, index in enumerate(order):
        spare = room - sum(result)
        extra = shortfalls[index]
        if extra > min(spare, _SMALL_SHORTFALL):
            fair_share = spare // (len(order) - served)
            extra = min(extra, fair_share)
        result[index] += max(0, extra)
    return result


def _longest_line(cells: Sequence[str]) -> int:
    return _widest([line for cell in cells for line in cell.split("\n")])


def _longest_word(cells: Sequence[str]) -> int:
    return _widest([word for cell in cells for word in cell.split()])


def _widest(texts: Sequence[str]) -> int:
    """In terminal cells, and at least 1."""
    return max([1, *map(cell_len, texts)])
