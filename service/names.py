"""Matches what people type to known names."""

import difflib
import unicodedata
from collections.abc import Iterable

_MOST_SUGGESTED = 3


def folded(text: str) -> str:
    """The text in lower case and without accents, for comparing names."""
    if text.isascii():
        return text.lower()
    decomposed = unicodedata.normalize("NFKD", text.casefold())
    return "".join(char for char in decomposed if not unicodedata.combining(char))


def nearest(typed: str, known: Iterable[str]) -> list[str]:
    """The known names that the user most likely meant.

    Names that contain the typed text are preferred. If the most similar name is
    among them, or there are none, it is returned alone.
    """
    wanted = folded(typed)
    names = {folded(name): name for name in known}
    most_similar = difflib.get_close_matches(wanted, names, n=1)
    containing = [key for key in names if wanted and wanted in key][:_MOST_SUGGESTED]
    if containing and set(most_similar).isdisjoint(containing):
        return [names[key] for key in containing]
    return [names[key] for key in most_similar]
