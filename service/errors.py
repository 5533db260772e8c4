"""The two failures a user is told about in a sentence, without a traceback."""

from collections.abc import Iterable, Sequence

from service.names import nearest

_MOST_LISTED = 12


class RefusedError(Exception):
    """A wrong call or unusable input. The message says what was wrong, where, and what to do. Exit code 2."""


class FailedError(Exception):
    """Work that was asked for properly but could not be done. Exit code 1."""


def suggestion(typed: str, known: Iterable[str]) -> str:
    """A sentence that helps with a mistyped name: the nearest known ones, or the first few."""
    names = list(known)
    return offer(nearest(typed, names), names)


def offer(near: Sequence[str], names: Sequence[str]) -> str:
    """The same, for a caller that has found the nearest already."""
    if near:
        return f"Did you mean {' or '.join(map(repr, near))}?"
    if not names:
        return "There are none."
    listed = ", ".join(
        repr(name) if "," in name else name for name in names[:_MOST_LISTED]
    )
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return f"Choose from: {listed}{more}."


def sentence(complaint: str) -> str:
    """One of pydantic's messages, in our own words where a validator gave them, and with its full stop."""
    words = complaint.removeprefix("Value error, ")
    return words if words.endswith((".", "?")) else f"{words}."
