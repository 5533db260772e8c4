"""Formats numbers, words, commands and CSV for terminal and web. Quick to import."""

import math
import shlex
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal


def decimals(value: float) -> int:
    """The number of decimal places that gives about four significant digits."""
    return max(0, 3 - math.floor(math.log10(abs(value)))) if value else 0


def number(value: float, like: float | None = None) -> str:
    """About four significant digits, without rounding away any of the whole part.

    With `like`, it uses that number's decimal places, so that a series' figures align.
    """
    size = abs(like or value)
    if not 1e-5 <= size < 1e12:
        return f"{value:.4g}"
    return f"{value:z,.{decimals(size)}f}"


def range_text(
    lower: float | None, upper: float | None, like: float | None = None
) -> str:
    if lower is None or upper is None:
        return ""
    return f"{number(lower, like)} to {number(upper, like)}"


def chance_text(chance: float | None, is_certain: bool = False) -> str:
    """In whole percent, but never 0% or 100% unless the outcome is certain."""
    if chance is None:
        return ""
    if is_certain or 0.01 <= chance <= 0.99:
        return f"{chance:.0%}"
    return "<1%" if chance < 0.01 else ">99%"


def period_text(period: date | None, frequency: str) -> str:
    if period is None:
        return ""
    if frequency == "quarterly":
        return f"{period.year}-Q{(period.month + 2) // 3}"
    return f"{period:%Y-%m}" if frequency == "monthly" else period.isoformat()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(text: str, longest: int = 70) -> str:
    return repr(text if len(text) <= longest else text[:longest] + "…")


def listed(items: Iterable[str], shown: int = 6) -> str:
    every = list(items)
    more = f" and {len(every) - shown:,} more" if len(every) > shown else ""
    return ", ".join(every[:shown]) + more


def command(name: str, *arguments: str, options: Sequence[str] = ()) -> str:
    """A wavecast command that can be pasted into a shell."""
    end_of_options = ["--"] if any(one.startswith("-") for one in arguments) else []
    return shlex.join(["wavecast", name, *options, *end_of_options, *arguments])


def plain(value: object) -> object:
    """Converts a value to JSON's types. NaN and infinities become None."""
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.isoformat() if isinstance(value, date) else str(value)


def csv_cell(cell: object) -> object:
    """Prefixes an apostrophe to text that a spreadsheet would run as a formula."""
    cell = plain(cell)
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{cell}"
    return cell


def signed(amount: float | None, like: float) -> str:
    """An amount that is added to a price, to the decimals that the price has."""
    if amount is None:
        return ""
    size = number(abs(amount), like)
    return size if size == number(0, like) else ("+" if amount > 0 else "-") + size
