"""Lines for people: results on stdout, progress and warnings on stderr."""

import re
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console

# Users' text is never read as markup, and cannot move the cursor.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Escapes every control character except the newline."""
    return _CONTROL.sub(lambda match: repr(match.group())[1:-1], text)


def _wrapped(text: str, console: Console) -> str:
    """On a terminal, lines break between words and keep their indent."""
    if not console.is_terminal:
        return text
    wrapper = textwrap.TextWrapper(
        console.width, break_long_words=False, break_on_hyphens=False
    )
    lines = []
    for line in text.split("\n"):
        wrapper.subsequent_indent = line[: len(line) - len(line.lstrip())]
        lines.append(wrapper.fill(line))
    return "\n".join(lines)


def say(text: str = "", style: str | None = None) -> None:
    """Prints part of a result on stdout."""
    out.print(_wrapped(printable(text), out), style=style, soft_wrap=True)


def note(text: str, style: str | None = None) -> None:
    """Prints a remark on stderr, where it stays out of a piped result."""
    err.print(_wrapped(printable(text), err), style=style, soft_wrap=True)


def warn(text: str) -> None:
    note(f"Warning: {text}", "yellow")


@contextmanager
def progress(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function to call with (done, total).

    A terminal shows a bar. Anything else gets a line at every 20%.
    """
    from rich.progress import (
        BarColumn,
        Progress,
        SpinnerColumn,
        TaskProgressColumn,
        TimeElapsedColumn,
    )

    if not err.is_terminal:
        fifths_done = 0

        def log(done: int, total: int) -> None:
            nonlocal fifths_done
            if total > 1 and 5 * done // total > fifths_done:
                fifths_done = 5 * done // total
                note(f"{description}: {done / total:.0%}")

        yield log
        return
    columns = (
        SpinnerColumn(),
        description,
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=err, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
