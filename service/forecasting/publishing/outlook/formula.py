"""A formula's future: the formula of its members' forecasts, and of their paths."""

from dataclasses import dataclass, field

import numpy as np

from service.errors import RefusedError
from service.forecasting.numerics.paths import (
    N_PATHS,
    correlations_of,
    joint_scores,
    quantiles_of,
)
from service.forecasting.numerics.quantiles import BOUND_LEVELS
from service.forecasting.publishing.outlook.daily import DailyAverages
from service.forecasting.publishing.outlook.prospect import Known, Prospect, prospect_of
from service.forecasting.state import Forecast
from service.series.arrays import Floats, Ints
from service.series.calculation import refuse_undefined
from service.series.calendars import Frequency
from service.series.formulas.formula import Term
from service.series.history import History
from service.series.inputs import Input
from service.series.timeline import Timeline
from service.series.timing import AVERAGE, daily_equivalents

CONFIGURATION = "formula"
MEMBER_PART = "member: "


@dataclass(frozen=True, eq=False)
class Paths:
    centre: Floats
    """Shape (steps,)."""
    prices: Floats
    """Shape (steps, paths)."""
    terms: dict[Term, Floats] = field(default_factory=dict)
    """The centre of each of the formula's terms."""


def formula_forecast(history: History, horizon: int) -> Forecast:
    paths, steps = formula_paths(history, horizon), steps_of(history, horizon)
    centre = paths.centre[steps]
    return Forecast(
        values=centre,
        bounds=around(centre, quantiles_of(paths.prices[steps]))[:, BOUND_LEVELS].T,
        configurations=(CONFIGURATION,) * horizon,
        notes=(None,) * horizon,
    )


def members_parts(history: History, horizon: int) -> dict[str, Floats]:
    """Each member's part in the forecast's move from the last price.

    The members move to their forecasts one after another. Half of each part comes from
    the formula's order and half from the reverse, so a product is shared evenly.
    """
    formula, steps = history.formula, steps_of(history, horizon)
    assert formula is not None
    coming = formula_paths(history, horizon).terms
    origin = history.calendar.frequency.number(history.periods[-1:])[0]
    last = {
        term: _price_in(history, term.name, origin - term.lag) for term in formula.terms
    }

    def value(moved: list[str]) -> Floats:
        return formula.value(
            lambda term: coming[term][steps] if term.name in moved else last[term]
        )

    names = list(dict.fromkeys(term.name for term in formula.terms))
    parts = {}
    for place, name in enumerate(names):
        before, after = names[:place], names[place + 1 :]
        moves = (value([*first, name]) - value(first) for first in (before, after))
        amounts = sum(moves, np.zeros(horizon)) / 2
        parts[MEMBER_PART + history.inputs[name].series] = np.nan_to_num(amounts)
    return parts


def _price_in(history: History, name: str, number: int) -> Floats:
    """A member's price for the period of the formula that has this number."""
    member, frequency = history.inputs[name], history.calendar.frequency
    period = frequency.first_day(np.array([number]))
    return daily_equivalents(member, frequency, period, AVERAGE)


def around(centre: Floats, quantiles: Floats) -> Floats:
    """Widens the intervals, if need be, to hold the centre. Shape (n, levels).

    With `min` or `max`, the formula of the forecasts may be an unlikely price.
    """
    lower_80, upper_80 = BOUND_LEVELS[:2]
    widened = quantiles.copy()
    widened[:, : lower_80 + 1] = np.minimum(
        quantiles[:, : lower_80 + 1], centre[:, None]
    )
    widened[:, upper_80:] = np.maximum(quantiles[:, upper_80:], centre[:, None])
    return widened


def steps_of(history: History, horizon: int) -> Ints:
    """Where the forecast's steps are in its paths, which skip no period."""
    return history.ahead(horizon) - 1


def formula_paths(history: History, horizon: int) -> Paths:
    """They reach the horizon, and the end of next year for the outlook."""
    first, last = steps_of(history, horizon)[[0, -1]].tolist()
    steps = max(last, first + 2 * history.calendar.frequency.per_year) + 1
    return history.shared(("formula paths", steps), lambda: _paths(history, steps))


def _paths(history: History, steps: int) -> Paths:
    formula, frequency = history.formula, history.calendar.frequency
    assert formula is not None
    numbers = Known.of(history).next_number + np.arange(steps)
    through = int(numbers[-1])
    members = {
        name: _prospect(member, frequency, through)
        for name, member in history.inputs.items()
    }
    prospects = list(members.values())
    start = min(through, *(one.known.next_number for one in prospects))
    scores = joint_scores(
        correlations_of(_side_by_side([one.known for one in prospects])),
        steps=through + 1 - start,
        known=[one.known.next_number - start for one in prospects],
    )
    # The centre goes along as one more path.
    futures = {
        name: np.column_stack([one.prices(own_scores), one.centre])
        for (name, one), own_scores in zip(members.items(), scores, strict=True)
    }

    def prices_of(term: Term) -> Floats:
        known, wanted = members[term.name].known, numbers - term.lag
        past = wanted[wanted < known.next_number] - known.first_number
        past_prices = known.values[np.maximum(past, 0)]
        future = futures[term.name][wanted[len(past) :] - known.next_number]
        return np.concatenate([np.tile(past_prices[:, None], N_PATHS + 1), future])

    values = formula.value(prices_of)
    is_undefined = np.asarray(np.isnan(values).any(axis=1))
    refuse_undefined(frequency.first_day(numbers), is_undefined, frequency, "forecast")
    terms = {term: prices_of(term)[:, -1] for term in formula.terms}
    return Paths(centre=values[:, -1], prices=values[:, :-1], terms=terms)


def _prospect(member: Input, frequency: Frequency, through: int) -> Prospect:
    if member.calendar.frequency is not frequency:
        return DailyAverages(member, frequency).prospect(through)
    if not member.forecasts:
        raise RefusedError(
            f"Its member {member.series} has no forecast from {member.periods[-1]}."
        )
    timeline = Timeline(member.periods, member.values, member.calendar)
    return prospect_of(timeline.history(len(member) - 1), member.forecasts[-1], through)


def _side_by_side(members: list[Known]) -> Floats:
    """Shape (members, periods), with NaN where a member has no observed price."""
    first = min(one.first_number for one in members)
    width = max(one.next_number for one in members) - first
    prices = np.full((len(members), width), np.nan)
    for row, one in zip(prices, members, strict=True):
        observed = np.where(one.is_observed, one.values, np.nan)
        row[one.first_number - first : one.next_number - first] = observed
    return prices
