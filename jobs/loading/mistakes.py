"""Finds which of the prices that were just replaced or taken back were gross errors."""

from collections.abc import Sequence
from datetime import date, datetime
from itertools import groupby, takewhile

import numpy as np

from service.formatting import number, period_text
from service.series.arrays import Days, Floats
from service.series.gross_errors import were_gross_errors
from service.store.database.bulk import to_date, to_days
from service.store.prices.catalogue import Series
from service.store.prices.mistakes import Mistake
from service.store.prices.revisions import Revision


def gross_revisions(
    periods: Days, values: Floats, past: Sequence[Revision]
) -> list[Revision]:
    """Those of `past` that were gross errors, given the series as it is now.

    `past` is by period, and then oldest first. A typo may have been revised or
    converted before it was noticed, so each period's last run of gross errors counts.
    """
    if not past:
        return []
    at = to_days(one.period for one in past)
    wrong = np.array([one.value for one in past])
    is_gross = were_gross_errors(periods, values, changed=at, at=at, wrong=wrong)
    found: list[Revision] = []
    judged = zip(past, is_gross.tolist(), strict=True)
    for _, versions in groupby(judged, key=lambda pair: pair[0].period):
        last_run = takewhile(lambda pair: pair[1], reversed(list(versions)))
        found += [revision for revision, _ in last_run]
    return found


def as_mistakes(series: Series, gross: Sequence[Revision], what: str) -> list[Mistake]:
    """One for each load that brought any. `what` is such as "corrected"."""
    by_load: dict[datetime, list[Revision]] = {}
    for one in gross:
        by_load.setdefault(one.loaded_at, []).append(one)
    return [
        Mistake(
            first_period=wrong[0].period,
            made_from=loaded_at,
            is_gross=True,
            reason=f"{prices_text(series, wrong)} {what}",
        )
        for loaded_at, wrong in by_load.items()
    ]


def absence(periods: Days, returned: date, since: datetime, reason: str) -> Mistake:
    """A period of `periods` had no price from `since` until now.

    Meanwhile the origin before it stood in for it, so the mistake begins there.
    """
    place = int(np.searchsorted(periods, np.datetime64(returned)))
    return Mistake(to_date(periods[max(place - 1, 0)]), since, False, reason)


def prices_text(series: Series, prices: Sequence[Revision]) -> str:
    """Such as "copper's price of 31,500 for 2024-05 was", to be followed by a verb."""
    first, last = (period_text(prices[i].period, series.frequency) for i in (0, -1))
    if len(prices) == 1:
        return f"{series.name}'s price of {number(prices[0].value)} for {first} was"
    return f"{len(prices):,} of {series.name}'s prices, from {first} to {last}, were"
