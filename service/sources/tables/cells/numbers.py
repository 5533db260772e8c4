"""Reads cells as numbers.

Cells are grouped by shape: their text with every digit replaced by 9. A million cells
have only a few dozen shapes, so each shape's format is parsed once.
"""

import re
import shlex
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from service.errors import RefusedError
from service.formatting import listed, quoted
from service.series.arrays import Bools, Floats, Ints
from service.sources.options import DecimalMark
from service.sources.tables.cells.grid import StoredNumber, Texts, groups
from service.sources.tables.cells.unit_text import MONEY

_MISSING = re.compile(
    r"[-–—−.…:*/?_ ]*|[$€£] *-|- *[$€£]|: ?@?[a-z]{1,3}|\([dsz]\)|"
    r"#[a-z/9 ]+(?:[!?]|\.\.\.)?|[(<]?(?:n[./ ]?[ad]\.?|n/e|nan|nat|null|none|nil|"
    r"\\n|[xw]|s[./]d\.?|k\.a\.|missing|no data|not available|no quote|closed|"
    r"(?:bank )?holiday)[)>]?",
    re.IGNORECASE,
)
_NUMBER = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+−–])? ?(?P<before>{MONEY})? ?(?P<inner_sign>[-−–])?"
    r"(?P<digits>(?:9(?:[9.,'’ ]*9)?[.,]?|[.,]9+)(?P<exponent>[eE][-+]?9+)?)"
    r"(?P<trailing_sign>-)?"
    rf" ?(?P<after>%|{MONEY}(?: ?/ ?[^\W\d]+)?|/[^\W\d]+)?(?(open)\))"
    # A footnote, or a flag such as p for provisional or s for settled.
    r"(?: ?[*†¹²³⁴⁵⁶⁷⁸⁹]+| ?\([a-zA-Z]\)| [bdefinprsu]{1,3}|s)?"
)
_FITS: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(
        r"(?:9*|9{1,3}(?:[,'’ ]999)+|99?(?:,99)+,999)(?:\.9*)?(?:[eE].+)?"
    ),
    "comma": re.compile(r"(?:9*|9{1,3}(?:[.'’ ]999)+)(?:,9*)?(?:[eE].+)?"),
}
# Some East Asian files have full-width digits and marks.
_FULL_WIDTH = {0xFEE0 + ord(character): character for character in "0123456789.,-"}
_SPACES = dict.fromkeys(map(ord, "\xa0\u202f\u2009"), " ")
_TO_SHAPE = (
    _FULL_WIDTH
    | _SPACES
    | {zero + digit: "9" for zero in (0x30, 0xFF10) for digit in range(10)}
)
_POINTS = {"point": ".", "comma": ","}
# An integer of up to this many digits is exact in a float. Dividing it by a power of
# ten then rounds just as `float` does.
_EXACT_DIGITS = 15
_LONGEST = 80


@dataclass(frozen=True)
class _NumberFormat:
    """How the cells of one shape write their number."""

    digits: slice
    marks: tuple[DecimalMark, ...]
    """The decimal marks under which it is a number."""
    has_mark: bool
    negative: bool
    unit: str | None


@dataclass(frozen=True, eq=False)
class Numbers:
    values: Floats
    """NaN where there is no price."""
    units: dict[str, Bools]
    """The cells in which each currency sign or unit is written."""

    def unit_in(self, cells: slice, series: str) -> str | None:
        found = [unit for unit, written in self.units.items() if written[cells].any()]
        if len(found) > 1:
            raise RefusedError(
                f"The prices of {series!r} mix {listed(map(repr, found))}. Convert "
                "them to one unit."
            )
        return found[0] if found else None


def is_missing(cell: str) -> bool:
    return _is_missing(cell.translate(_TO_SHAPE))


def is_number(cell: str) -> bool:
    return _number_format(cell.translate(_TO_SHAPE)) is not None


def marks_shown(cells: Iterable[str]) -> dict[DecimalMark, str]:
    """The decimal marks that the cells prove, each with a cell as an example."""
    shown: dict[DecimalMark, str] = {}
    for cell in cells:
        number_format = (
            None
            if isinstance(cell, StoredNumber)
            else _number_format(cell.translate(_TO_SHAPE))
        )
        if number_format and number_format.has_mark:
            digits = cell[number_format.digits]
            if len(number_format.marks) == 1:
                shown.setdefault(number_format.marks[0], cell)
            elif digits[0] == "0":  # 0.125 is not a hundred and twenty-five
                shown.setdefault("point" if "." in digits else "comma", cell)
    return shown


class NumberColumn:
    """A column of cells, grouped by shape. `missing` are texts that mean no price."""

    def __init__(
        self, title: str, cells: Texts, rows: Ints, missing: tuple[str, ...]
    ) -> None:
        self._title = title
        self._cells = cells
        self._rows = rows
        self._missing = missing
        listing = cells.tolist()
        if missing:
            listing = ["" if cell.strip() in missing else cell for cell in listing]
        shapes = "\0".join(listing).translate(_TO_SHAPE).split("\0")
        if len(shapes) != len(listing):
            shapes = [cell.translate(_TO_SHAPE) for cell in listing]
        shape_array = np.array(shapes, dtype=object)
        self._exact = np.zeros(len(cells), dtype=bool)
        if StoredNumber in set(map(type, listing)):
            self._exact = np.array([type(cell) is StoredNumber for cell in listing])
            shape_array[self._exact] = ""
        codes, distinct = pd.factorize(shape_array)
        by_shape = zip(distinct, groups(codes, len(distinct)), strict=False)
        self._shapes: list[tuple[str, Ints]] = [
            (shape, positions)
            for shape, positions in by_shape
            if not _is_missing(shape)
        ]

    def own_mark(self) -> DecimalMark | None:
        """The decimal mark that this column proves."""
        shown = marks_shown(self._cells[positions[0]] for _, positions in self._shapes)
        shown = shown or marks_shown(self._cells[self._ambiguous()])
        if len(shown) > 1:
            raise RefusedError(
                f"Column {self._title} mixes decimal points and decimal commas: "
                f"{listed(map(quoted, shown.values()))}. Correct the cells; --decimal "
                "point or --decimal comma will name the first that does not fit."
            )
        return next(iter(shown), None)

    def ambiguous(self) -> tuple[int, str] | None:
        """The row and text of a cell whose value depends on the mark, like `1,234`."""
        positions = self._ambiguous()
        if not positions.size:
            return None
        return int(self._rows[positions[0]]), self._cells[positions[0]].strip()

    def _ambiguous(self) -> Ints:
        found = []
        for shape, positions in self._shapes:
            number_format = _number_format(shape)
            if (
                number_format
                and number_format.has_mark
                and len(number_format.marks) > 1
            ):
                found.append(positions)
        return np.concatenate(found) if found else np.array([], dtype=np.int64)

    def read(self, mark: DecimalMark) -> Numbers:
        values = np.full(len(self._cells), np.nan)
        units: dict[str, Bools] = {}
        try:
            values[self._exact] = self._cells[self._exact].astype(float)
        except ValueError:
            raise RefusedError(
                f"Column {self._title} has a cell that is marked as a number and is "
                "not."
            ) from None
        for shape, positions in self._shapes:
            number_format = _number_format(shape)
            if number_format is None or mark not in number_format.marks:
                raise self._refusal(
                    positions[0], f" with a decimal {mark}" if number_format else ""
                )
            unsigned = _unsigned(
                self._cells[positions].tolist(), shape, number_format.digits, mark
            )
            values[positions] = -unsigned if number_format.negative else unsigned
            if number_format.unit:
                units.setdefault(number_format.unit, np.zeros(len(values), dtype=bool))
                units[number_format.unit][positions] = True
        infinite = np.flatnonzero(np.isinf(values))
        if infinite.size:
            raise self._refusal(infinite[0], "")
        for text in self._missing:
            if re.fullmatch(r"-?\d+(\.\d+)?", text):
                values[values == float(text)] = np.nan
        return Numbers(values, units)

    def _refusal(self, position: int, how: str) -> RefusedError:
        cell = self._cells[position].strip()
        # A cell with digits is likely a price, which --missing would lose.
        remedy = (
            ""
            if any(map(str.isdecimal, cell)) or len(cell) > _LONGEST
            else f", or give --missing={shlex.quote(cell)} if it stands for no price"
        )
        return RefusedError(
            f"Row {self._rows[position]}, column {self._title}: {quoted(cell)} is not "
            f"a number{how}. Correct it{remedy}."
        )


def _unsigned(cells: list[str], shape: str, digits: slice, mark: DecimalMark) -> Floats:
    """The absolute values of cells that share one shape.

    Their digits are in the same positions, so they are read as one (cells, characters)
    array of bytes.
    """
    core = shape[digits].lower()
    joined = "".join(cells)
    narrow = (
        joined.encode()
        if joined.isascii()
        else joined.translate(_FULL_WIDTH).encode("ascii", "replace")
    )
    characters = np.frombuffer(narrow, dtype=np.uint8).reshape(len(cells), len(shape))
    block = characters[:, digits]
    if "e" in core or core.count("9") > _EXACT_DIGITS:
        kept = block[:, [character in "9e+-" + _POINTS[mark] for character in core]]
        plain = np.frombuffer(
            kept.tobytes().replace(b",", b"."), dtype=f"S{kept.shape[1]}"
        )
        return np.array(list(map(float, plain.tolist())))
    whole = np.zeros(len(cells))
    for position, character in enumerate(core):
        if character == "9":
            whole = 10 * whole + (block[:, position] - ord("0"))
    decimals = core.partition(_POINTS[mark])[2].count("9")
    return whole / float(10**decimals)


def _is_missing(shape: str) -> bool:
    shape = shape.strip()
    return len(shape) < _LONGEST and _MISSING.fullmatch(shape) is not None


@lru_cache(maxsize=2**12)
def _number_format(shape: str) -> _NumberFormat | None:
    trimmed = shape.strip()
    match = _NUMBER.fullmatch(trimmed) if len(trimmed) <= _LONGEST else None
    if not match:
        return None
    digits, indent = match["digits"], len(shape) - len(shape.lstrip())
    marks = tuple(mark for mark, pattern in _FITS.items() if pattern.fullmatch(digits))
    minuses = [
        sign
        for sign in match.group("open", "sign", "inner_sign", "trailing_sign")
        if sign not in (None, "+")
    ]
    if not marks or len(minuses) > 1:
        return None
    unit = (match["before"] or "") + (match["after"] or "")
    return _NumberFormat(
        digits=slice(indent + match.start("digits"), indent + match.end("digits")),
        marks=marks,
        has_mark="." in digits or "," in digits,
        negative=bool(minuses),
        unit=unicodedata.normalize("NFKC", unit) or None,
    )
