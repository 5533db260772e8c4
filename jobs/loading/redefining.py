"""A derived series is redefined when its past prices come to mean something else.

Its forecasts were then made for other prices, so they are void. If it gets back the
prices that it had before, the redefinition was a mistake, and they count again.
The same holds for prices that it lost and gets back.
"""

from collections.abc import Iterable
from datetime import datetime
from math import isclose, nan

import numpy as np
from sqlalchemy import Connection

from jobs.loading.plan import Plan
from service.formatting import listed
from service.sources.observations import Observations
from service.store.database.bulk import to_days
from service.store.prices import prices, redefinitions, revisions
from service.store.prices.catalogue import Series
from service.store.prices.mistakes import EVER

# Two ways of calculating one price differ in the last digits.
_SAME_PRICE = 1e-9


def overwrites(plan: Plan, derived: Observations) -> bool:
    return len(plan.change.revised) > 0 or len(plan.periods) > len(derived.periods)


def changed_by_members(
    connection: Connection, series: Series, plan: Plan, members: Iterable[Series]
) -> str | None:
    """Why a formula is redefined although its text is not, if it is."""
    if len(plan.change.revised) <= len(plan.periods) / 2:
        return None
    ids = [one.id for one in members]
    changed = redefinitions.changed_members(connection, series.id, ids)
    if not changed:
        return None
    return f"its members got another unit, or were loaded anew: {listed(changed)}"


def is_converted(connection: Connection, series: Series, plan: Plan) -> bool:
    """Whether every price is multiplied by exactly one factor: a change of unit."""
    factor = plan.change.unit_factor
    if factor == 1:
        return False
    old = prices.load_prices(connection, [series.id])[series.id]
    new = plan.values[np.searchsorted(plan.periods, old.periods)]
    return np.allclose(new, old.values * factor, _SAME_PRICE, atol=0)


def undo_if_reverted(
    connection: Connection, series: Series, derived: Observations
) -> datetime:
    """Undoes any redefinitions since the series last had the prices `derived`.

    Returns the time from which its forecasts were made for other prices.
    """
    for one in redefinitions.standing(connection, series.id):
        _, old, new = np.intersect1d(
            to_days(one.periods), derived.periods, return_indices=True
        )
        if len(old) == len(one.periods) and np.allclose(
            one.values, derived.values[new], _SAME_PRICE, atol=0
        ):
            redefinitions.undo_from(connection, series.id, one.version)
            return one.stored_at
    return EVER


def undo_removals(connection: Connection, series: Series, plan: Plan) -> None:
    """Undoes each removal whose prices `plan` has finished bringing back, unchanged."""
    if not plan.withdrawn:
        return
    changed = set(plan.change.periods.tolist())
    present = dict(zip(plan.periods.tolist(), plan.values.tolist(), strict=True))
    removals = {one.withdrawn_by for one in plan.withdrawn if one.period in changed}
    for removal in filter(None, removals):
        is_back = (
            isclose(present.get(one.period, nan), one.value, rel_tol=_SAME_PRICE)
            for one in plan.withdrawn
            if one.withdrawn_by == removal
        )
        if all(is_back):
            revisions.mark_undone(connection, series.id, removal)
