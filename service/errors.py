"""Errors that users see as a sentence without a traceback, and their wording."""

from collections.abc import Iterable, Sequence

from service.names import nearest

_MOST_LISTED = 12


class RefusedError(Exception):
    """A wrong call or unusable input. Exit code 2.

    The message says what was wrong, where, and what to do.
    """


class FailedError(Exception):
    """A valid request that could not be carried out. Exit code 1."""


def suggestion(typed: str, known: Iterable[str]) -> str:
    """A hint for a mistyped name: the nearest known names, or else the first few."""
    names = list(known)
    return suggestion_from(nearest(typed, names), names)


def suggestion_from(near: Sequence[str], names: Sequence[str]) -> str:
    """Like `suggestion`, for a caller that already has the nearest names."""
    if near:
        return f"Did you mean {' or '.join(map(repr, near))}?"
    if not names:
        return "There are none."
    listed = ", ".join(
        repr(name) if "," in name else name for name in names[:_MOST_LISTED]
    )
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return f"Choose from: {listed}{more}."


def sentence(message: str) -> str:
    """A pydantic message without its prefix, and ending with a full stop."""
    words = message.removeprefix("Value error, ")
    return words if words.endswith((".", "?")) else f"{words}."
