"""Numbers, periods and CSV as the terminal and the web pages both write them. Quick to import."""

import math
from datetime import date
from decimal import Decimal


def decimals(value: float) -> int:
    """How many give about four significant digits."""
    return max(0, 3 - math.floor(math.log10(abs(value)))) if value else 0


def number(value: float, like: float | None = None) -> str:
    """About four significant digits, and never fewer than the whole part has.

    With `like`, it is rounded as that number would be, so that the figures of one series line up.
    """
    size = abs(like or value)
    if not 1e-5 <= size < 1e12:
        return f"{value:.4g}"
    return f"{value:z,.{decimals(size)}f}"


def range_text(
    lower: float | None, upper: float | None, like: float | None = None
) -> str:
    return (
        ""
        if lower is None or upper is None
        else f"{number(lower, like)} to {number(upper, like)}"
    )


def period_text(period: date | None, frequency: str) -> str:
    if period is None:
        return ""
    if frequency == "quarterly":
        return f"{period.year}-Q{(period.month + 2) // 3}"
    return f"{period:%Y-%m}" if frequency == "monthly" else period.isoformat()


def plain(value: object) -> object:
    """The value in the types that JSON has."""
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
    """A spreadsheet would run text that starts like a formula, so that gets a leading apostrophe."""
    cell = plain(cell)
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{cell}"
    return cell
