"""Takes footnote marks off labels. They vary by edition, so no name may hold them."""

import re
from collections.abc import Iterable

from service.sources.tables.cells.date_cell import is_date
from service.sources.tables.cells.grid import Grid, normalise_text
from service.sources.tables.cells.numbers import is_number

Footnotes = frozenset[str]
"""The numbers of the footnotes below a table."""

# Asterisks, `1/`, and superscripts other than those of m² and ft³.
_MARK = re.compile(
    r"(?: \*+|(?<!\*)\*{2,})$| \d\d?/(?:,? ?\d\d?/)*(?![^ ,])|"
    r"(?<=.)(?<!\bm)(?<!\b[cdkmN]m)(?<!\bft)(?<!\byd) ?[†‡¹²³⁴-⁹][⁰¹²³⁴-⁹,]*⁾?(?!\S)"
)
_NUMBERS = re.compile(r"(?: ?[(\[]\d\d?(?:, ?\d\d?){0,5}[)\]]|,? \d\d?\)?){1,6}$")
_COUNTED = re.compile(r"(?i)(?:\b(?:no|nr|number|grade|class|type|size|zone)\.?|#)$")
_DEFINITION = re.compile(r"[(\[]?(\d\d?)(?:[)\]./:] ?| )[^\d ]")
_FOOTER_ROWS = 200


def footnotes_of(grid: Grid) -> Footnotes:
    """The numbers that begin a line of text below the grid's last figures."""
    found = set()
    for index in range(len(grid) - 1, max(len(grid) - _FOOTER_ROWS, 0), -1):
        cells = list(filter(None, grid.row(index)))
        if any(map(is_number, cells[1:])) or any(map(is_date, cells[:1])):
            break
        definition = _DEFINITION.match(" ".join(cells))
        if definition:
            found.add(definition[1])
    return frozenset(found)


def label(cell: str) -> str:
    """The cell on one line, without the marks that can only be footnotes."""
    text = normalise_text(cell).replace("_x0020_", " ")
    return _MARK.sub("", text.removeprefix("**") if text.endswith("**") else text)


def labels(cells: Iterable[str], footnotes: Footnotes) -> list[str]:
    """Like `label`, and also without the numbers of `footnotes`.

    A number stays where it tells two labels apart, as in `Sugar 11` and `Sugar 16`.
    """
    marked = [label(cell) for cell in cells]
    if not footnotes:
        return marked
    plain = {text: _without_numbers(text, footnotes) for text in marked}
    spellings: dict[str, list[str]] = {}
    for text, bare in plain.items():
        spellings.setdefault(bare, []).append(text)
    return [
        plain[text] if len(spellings[plain[text]]) == 1 else text for text in marked
    ]


def _without_numbers(text: str, footnotes: Footnotes) -> str:
    ending = _NUMBERS.search(text)
    while ending:
        bare = text[: ending.start()]
        is_defined = footnotes.issuperset(re.findall(r"\d+", ending[0]))
        if bare and is_defined and not _COUNTED.search(bare):
            return bare
        ending = _NUMBERS.search(text, ending.start() + 2)
    return text
