"""Finds names from what people type."""

import difflib
import unicodedata
from collections.abc import Iterable

_MOST_SUGGESTED = 3


def folded(text: str) -> str:
    """Without case and accents, as people type a name."""
    if text.isascii():
        return text.lower()
    return "".join(
        one
        for one in unicodedata.normalize("NFKD", text.casefold())
        if not unicodedata.combining(one)
    )


def nearest(typed: str, known: Iterable[str]) -> list[str]:
    """The known name most like a mistyped one; but before a mere lookalike, the first few that contain it."""
    wanted, names = folded(typed), {folded(name): name for name in known}
    close = difflib.get_close_matches(wanted, names, n=1)
    containing = [key for key in names if wanted and wanted in key][:_MOST_SUGGESTED]
    return [
        names[key]
        for key in (
            containing if containing and not set(close) & set(containing) else close
        )
    ]
