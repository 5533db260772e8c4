"""The two failures a user is told about in a sentence, without a traceback."""

import difflib
from collections.abc import Iterable


class RefusedError(Exception):
    """A wrong call or unusable input. The message says what was wrong, where, and what to do. Exit code 2."""


class FailedError(Exception):
    """Work that was asked for properly but could not be done. Exit code 1."""


def suggestion(typed: str, known: Iterable[str]) -> str:
    """A sentence that helps with a mistyped name: the nearest known one, or the first few."""
    names = list(known)
    by_folded = {name.casefold(): name for name in names}
    if nearest := difflib.get_close_matches(typed.casefold(), by_folded, n=1):
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    if not names:
        return "There are none."
    shown = 12
    more = f" and {len(names) - shown} more" if len(names) > shown else ""
    return f"Choose from: {', '.join(names[:shown])}{more}."


def sentence(complaint: str) -> str:
    """One of pydantic's messages, in our own words where a validator gave them, and with its full stop."""
    words = complaint.removeprefix("Value error, ")
    return words if words.endswith((".", "?")) else f"{words}."
