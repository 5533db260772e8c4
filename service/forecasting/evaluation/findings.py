"""Says in words what is unusual about a series, and what its forecasts do about it."""

from service.forecasting.adjustment.adjusted import adjusted
from service.forecasting.adjustment.noise import trust_in_last_price
from service.forecasting.adjustment.steps import is_sticky
from service.formatting import period_text
from service.series.arrays import Days
from service.series.calendars import Frequency
from service.series.schedule_text import schedule_sentence
from service.series.timeline import Timeline

_MOST_NAMED = 3


def findings(timeline: Timeline) -> list[str]:
    """A sentence for each. There are none for an ordinary series."""
    if not len(timeline):
        return []
    history = timeline.history(len(timeline) - 1)
    adjustment = adjusted(history, horizon=1)
    found = [schedule_sentence(history.calendar)]
    if adjustment.outliers.size:
        found.append(_outliers(adjustment.outliers, timeline.frequency))
    found += [pattern.text for pattern in adjustment.patterns]
    if is_sticky(history.values) and not adjustment.patterns:
        found.append("The price often stands still. Its ranges allow for a jump.")
    if history.values.min() > 0 and not adjustment.history.allows_logs:
        found.append(
            "The price moves by amounts, not in percent. Its ranges can pass zero."
        )
    if trust_in_last_price(timeline, horizon=1) < 0.5:
        found.append("Its moves soon pass, so forecasts lean little on the last price.")
    return [one for one in found if one]


def _outliers(periods: Days, frequency: Frequency) -> str:
    names = [period_text(one, frequency) for one in periods[-_MOST_NAMED:].tolist()]
    if len(periods) == 1:
        return (
            f"The price of {names[0]} leapt out of line and came back. "
            "Forecasts pass over it. Its quarter's and year's averages count it."
        )
    latest = ", the latest in" if len(periods) > _MOST_NAMED else ":"
    return (
        f"{len(periods)} prices leapt out of line and came back{latest} "
        f"{', '.join(names)}. Forecasts pass over them. "
        "Their quarters' and years' averages count them."
    )
