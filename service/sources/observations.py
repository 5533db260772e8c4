"""What every source yields: clean prices, and an account of how they were read."""

from dataclasses import dataclass

from service.series.arrays import Days, Floats
from service.series.calendars import Frequency


@dataclass(frozen=True, eq=False)
class Observations:
    """The prices of one series.

    Periods are increasing, unique and named by their first day. Values are finite.
    """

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
    """Sentences for the user: the columns, frequency, span, skipped rows and so on."""
    warnings: tuple[str, ...] = ()
