"""What every source yields: clean prices, and an account of how they were read."""

from dataclasses import dataclass

from service.series.arrays import Days, Floats
from service.series.calendars import Frequency
from service.series.outside import OutsideForecasts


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


@dataclass(frozen=True, eq=False)
class DeliveredForecasts:
    """Someone's forecasts of one series."""

    series: str
    forecasts: OutsideForecasts
    unit: str | None = None
    is_day_assumed: bool = False
    """True if the source does not say on which day they were made."""


@dataclass(frozen=True)
class Reading:
    """At least one series, each with a name of its own and a price or a forecast."""

    series: tuple[Observations, ...]
    understood: tuple[str, ...] = ()
    """Sentences for the user: the columns, frequency, span, skipped rows and so on."""
    warnings: tuple[str, ...] = ()
    forecasts: tuple[DeliveredForecasts, ...] = ()
    """In place of `series`, if the options say whose forecasts the source holds."""
