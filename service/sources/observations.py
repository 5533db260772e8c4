"""What every source yields: clean prices, and an account of how they were read."""

from dataclasses import dataclass

from service.series.arrays import Days, Floats
from service.series.calendars import Frequency


@dataclass(frozen=True, eq=False)
class Observations:
    """One series. Periods are increasing, unique and named by their first day; values are finite."""

    name: str
    periods: Days
    values: Floats
    frequency: Frequency
    unit: str | None = None


@dataclass(frozen=True)
class Reading:
    """At least one series, each with at least one price and a name of its own."""

    series: tuple[Observations, ...]
    understood: tuple[str, ...] = ()
    """Sentences for the user: columns, frequency, date order, span, rows skipped and why."""
    warnings: tuple[str, ...] = ()
