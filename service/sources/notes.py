"""Collects the messages and warnings that tell the user how a source was read."""

from collections import Counter
from collections.abc import Sequence

from service.formatting import listed
from service.series.arrays import Ints

# A file of a thousand series would otherwise give a thousand lines of one kind.
_LINES_OF_A_KIND = 8


class Notes:
    def __init__(self) -> None:
        self._lines: dict[tuple[bool, str], None] = {}
        self._counts: Counter[tuple[bool, str]] = Counter()

    def tell(self, sentence: str, kind: str = "") -> None:
        """Notes how something was read.

        `kind` is a plural noun for a sentence that can recur, used in "And 9 more …".
        """
        self._add(False, sentence, kind)

    def warn(self, sentence: str, kind: str = "") -> None:
        self._add(True, sentence, kind)

    @property
    def understood(self) -> tuple[str, ...]:
        return self._sentences(False)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._sentences(True)

    def _add(self, warning: bool, sentence: str, kind: str) -> None:
        self._counts[warning, kind] += 1
        if not kind or self._counts[warning, kind] <= _LINES_OF_A_KIND:
            self._lines[warning, sentence] = None

    def _sentences(self, warnings: bool) -> tuple[str, ...]:
        more = [
            f"And {count - _LINES_OF_A_KIND:,} more {kind}."
            for (warning, kind), count in self._counts.items()
            if warning == warnings and kind and count > _LINES_OF_A_KIND
        ]
        return (
            *(sentence for warning, sentence in self._lines if warning == warnings),
            *more,
        )


def rows_named(rows: Ints | Sequence[int]) -> str:
    numbers = sorted(set(rows))
    return f"row{'s' if len(numbers) > 1 else ''} {listed(map(str, numbers))}"
