"""The prices of a formula, calculated from its members'."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from service.errors import RefusedError
from service.formatting import period_text
from service.series.arrays import Bools, Days, Floats, Ints
from service.series.averages import averages
from service.series.calendars import Calendar, Frequency
from service.series.formulas.formula import Formula, Term
from service.series.inputs import Input, Inputs, SuppliedForecast
from service.series.timeline import Timeline


def calculated(formula: Formula, members: Inputs, frequency: Frequency) -> Timeline:
    """It has a price wherever every term has one, known when the last of them is."""
    prices = {name: _per_period(one, frequency) for name, one in members.items()}
    numbers = reduce(
        np.intersect1d, (prices[term.name][0] + term.lag for term in formula.terms)
    )
    if not len(numbers):
        names = ", ".join(one.series for one in members.values())
        raise RefusedError(
            f"There is no {frequency.unit} for which its members ({names}) all have a "
            "price."
        )

    def places(term: Term) -> Ints:
        return np.searchsorted(prices[term.name][0], numbers - term.lag)

    periods = frequency.first_day(numbers)
    values = formula.value(lambda term: prices[term.name][1][places(term)])
    refuse_undefined(periods, np.isnan(values), frequency, "price")
    known_on = [prices[term.name][2][places(term)] for term in formula.terms]
    return Timeline(
        periods=periods,
        values=values,
        calendar=Calendar(frequency),
        inputs=members,
        formula=formula,
        calculated_on=np.max(known_on, axis=0),
    )


def refuse_undefined(
    periods: Days, is_undefined: Bools, frequency: Frequency, what: str
) -> None:
    if is_undefined.any():
        period = period_text(periods[is_undefined][0].item(), frequency)
        raise RefusedError(
            f"Its formula gives no {what} for {period}: it divides by zero, "
            "or overflows."
        )


def _per_period(member: Input, frequency: Frequency) -> tuple[Ints, Floats, Days]:
    """The number, price and day of publication of each period."""
    if member.calendar.frequency is frequency or not len(member):
        return frequency.number(member.periods), member.values, member.known_on
    periods, means = averages(member, frequency)
    delay = np.timedelta64(member.known_after_days, "D")
    return frequency.number(periods), means, frequency.last_day(periods) + delay


def forecasts_needed(timeline: Timeline, origins: Sequence[int]) -> dict[str, Ints]:
    """By input name, the member's origins that a formula needs for these of its own.

    The newest also needs each member's newest, for its update. Daily members need none.
    """
    needed = {}
    for name, member in timeline.inputs.items():
        if member.calendar.frequency is timeline.frequency:
            known_on = timeline.known_on[list(origins)]
            own = np.searchsorted(member.known_on, known_on, side="right") - 1
            newest = [len(member) - 1] if len(timeline) - 1 in origins else []
            needed[name] = np.unique([*own, *newest])
    return needed


def with_forecasts(
    timeline: Timeline, forecasts: Mapping[str, Sequence[SuppliedForecast]]
) -> Timeline:
    """The timeline with these forecasts of its members, by input name."""
    supplied = {
        name: replace(timeline.inputs[name], forecasts=tuple(own))
        for name, own in forecasts.items()
    }
    return replace(timeline, inputs={**timeline.inputs, **supplied})
