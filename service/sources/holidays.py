"""Trading calendars by name."""

import warnings
from datetime import date
from functools import cache

from service.errors import suggestion
from service.series.calendars import Calendar, Frequency

_TRADING_WEEKS = {"weekdays": "1111100", "every_day": "1111111"}
# Fixed, so that a replay made in another year dates its forecasts the same.
_YEARS = range(1950, 2101)
# Some countries have moved their weekend. The one in force in this year is used.
_WEEKEND_YEAR = 2025


@cache
def calendar_for(frequency: Frequency, name: str | None) -> Calendar:
    """The calendar with this name. Raises ValueError if there is none.

    A name is `weekdays`, `every_day`, or a market (`NYSE`), country (`DE`) or region
    (`GB-ENG`) of the `holidays` package. With None, the trading week is inferred from
    the prices.

    Only a daily series has trading days. For the others, the name is checked but has no
    effect.
    """
    if name is None:
        return Calendar(frequency)
    week = _TRADING_WEEKS.get(name.casefold())
    daily = Calendar(Frequency.DAILY, week) if week else _holiday_calendar(name)
    return daily if frequency is Frequency.DAILY else Calendar(frequency)


@cache
def _holiday_calendar(name: str) -> Calendar:
    import holidays

    code, _, region = name.upper().partition("-")
    is_market = code in holidays.list_supported_financial()
    named = holidays.financial_holidays if is_market else holidays.country_holidays
    try:
        # Some calendars warn of years that they do not cover.
        with warnings.catch_warnings(action="ignore"):
            closed = named(code, subdiv=region or None, years=_YEARS)
    except NotImplementedError:
        countries = holidays.list_supported_countries()
        regions = [f"{code}-{known}" for known in countries.get(code, [])]
        names = regions or [*_TRADING_WEEKS, *holidays.list_supported_financial()]
        raise ValueError(
            f"There is no calendar {name!r}. {suggestion(name, names)} A market is "
            "named like XLON or NYSE, a country like DE, and a region like GB-ENG."
        ) from None
    week = (date.fromisocalendar(_WEEKEND_YEAR, 10, weekday) for weekday in range(1, 8))
    trading_week = "".join("0" if closed.is_weekend(day) else "1" for day in week)
    return Calendar(
        Frequency.DAILY, trading_week, tuple(sorted(day.isoformat() for day in closed))
    )
