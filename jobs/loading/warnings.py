"""What a load is told: surprising prices, and how to take them back."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date

import numpy as np

from jobs.loading.plan import Plan
from service.formatting import command, counted, listed, number, period_text
from service.names import folded
from service.series.gross_errors import surprises
from service.sources.plausibility import names_differ
from service.store.database.bulk import to_date
from service.store.prices.catalogue import Series

_MOST_SURPRISES = 3


def about_prices(plan: Plan, series: Series | None, source: str) -> list[str]:
    found = _surprises(plan)
    if series and plan.refused:
        periods = _texts(series, (one.period for one in plan.refused))
        span = periods[0] if len(periods) == 1 else f"{periods[0]}..{periods[-1]}"
        found.append(
            f"{source} still has {counted(len(periods), 'price')} of {series.name} "
            f"that had been taken back, for {listed(periods)}. "
            "Nothing was loaded there. If taking back was the mistake: "
            f"{command('reinstate', series.name, span)}"
        )
    change = plan.change
    keeps_old_prices = (
        len(change.periods) < len(plan.periods) and change.unit_factor == 1
    )
    if (
        plan.doubt
        and keeps_old_prices
        and names_differ(change.unit_before, change.unit)
    ):
        found.append(
            f"{change.name}'s older prices are still in {change.unit_before}, because "
            f"{source} repeats too few of them to show the factor. Run "
            f"{command('undo', change.name)}, and load a file that overlaps them."
        )
    return found


def _surprises(plan: Plan) -> list[str]:
    """Small revisions and converted prices are no news."""
    change = plan.change
    # Finding the unique periods again would slow a large load.
    added = np.setdiff1d(change.periods, change.revised, assume_unique=True)
    loaded = np.union1d(added, plan.much_revised) if plan.much_revised.size else added
    found = surprises(plan.periods, plan.values, loaded, plan.much_revised)
    warnings = []
    for one in found[:_MOST_SURPRISES]:
        period = period_text(to_date(one.period), change.frequency)
        warnings.append(
            f"{change.name}: the price for {period} is {number(one.value)}, where "
            f"those before it are about {number(one.usual)}. If it is wrong, load the "
            f"right one or take it back: {command('withdraw', change.name, period)}"
        )
    older = found[_MOST_SURPRISES:]
    if older:
        periods = (period_text(to_date(one.period), change.frequency) for one in older)
        warnings.append(f"{change.name} has more surprising prices: {listed(periods)}.")
    return warnings


def about_names(
    new_names: Sequence[str], known: Mapping[str, Series], renames: Mapping[str, str]
) -> list[str]:
    """A new series may be a stored one under another name."""
    was_called = {new: old for old, new in renames.items() if old in known}
    spelt_alike = {folded(name): name for name in known} if new_names else {}
    warnings = []
    for name in new_names:
        stored = was_called.get(name) or spelt_alike.get(folded(name))
        if stored:
            remove = command("remove", name, options=["--yes"])
            warnings.append(
                f"{name} is a new series, beside the stored {stored}. If they are one, "
                f"keep its track record: {remove}, and then "
                f"{command('rename', stored, name)}"
            )
    return warnings


def about_provisional(series: Series, period: date) -> str:
    return (
        f"{series.name}'s price for {period_text(period, series.frequency)} is "
        f"provisional, because that {series.frequency.unit} is not over. Nothing is "
        "scored on it, and its forecast is an update. If its prices are final when a "
        'period begins, set priced_at = "start".'
    )


def _texts(series: Series, periods: Iterable[date]) -> list[str]:
    return [period_text(period, series.frequency) for period in sorted(set(periods))]
