"""Works out what one series' delivered prices would change. It touches no database."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import compress

import numpy as np

from service.errors import RefusedError
from service.series.arrays import Bools, Days, Floats
from service.series.gross_errors import differ_much, were_gross_errors
from service.sources.observations import Observations
from service.sources.plausibility import (
    Suspicion,
    from_the_future,
    has_no_jump,
    merged_with,
    names_differ,
    suspect,
)
from service.sources.units import unit_factor
from service.store.database.bulk import to_days
from service.store.prices.catalogue import Series
from service.store.prices.prices import PriceChange, StoredPrices
from service.store.prices.revisions import Revision

# Two exports of one price may differ in the last digits of a double.
_SAME_PRICE = 1e-13


@dataclass(frozen=True, eq=False)
class Plan:
    change: PriceChange
    periods: Days
    values: Floats
    """With `periods`, the whole series after the change."""
    doubt: Suspicion | None = None
    """Why the load should be held."""
    n_converted: int = 0
    """The stored prices that a change of unit did not repeat, and so converts."""
    much_revised: Days = field(default_factory=lambda: to_days([]))
    """The periods whose old price may have been a gross error."""
    withdrawn: Sequence[Revision] = ()
    """All of the series' prices that were ever taken back."""
    refused: Sequence[Revision] = ()
    """Withdrawn prices that were delivered again, and are left out."""
    forgiven: Sequence[Revision] = ()
    """Undone prices that may be loaded again from now on."""


def plan_first_load(new: Observations, today: date) -> Plan:
    change = PriceChange(
        new.name, new.frequency, new.unit, new.periods, new.values, new.periods[:0]
    )
    doubt = from_the_future(new, np.datetime64(today))
    return Plan(change, new.periods, new.values, doubt)


def plan_load(
    new: Observations,
    series: Series,
    old: StoredPrices,
    *,
    withdrawn: Sequence[Revision],
    is_configured: bool,
    today: date,
    may_convert: bool = True,
) -> Plan:
    """`is_configured` says whether the source is read in every cycle.

    Without `may_convert`, prices that are all scaled alike are no change of unit.
    """
    if new.frequency is not series.frequency:
        raise RefusedError(
            f"{new.name} is stored as {series.frequency}, but these prices are "
            f"{new.frequency}. Load them under another name, with --series."
        )
    new, refused, forgiven = _without_withdrawn(new, withdrawn, is_configured)
    continued = _plan_continuation(new, series, old, today)
    if continued:
        return replace(
            continued, withdrawn=withdrawn, refused=refused, forgiven=forgiven
        )
    compared = _with_corrections(old, new)
    factor = may_convert and unit_factor(old.periods, compared, series.unit, new)
    if factor:
        converted = [replace(one, value=one.value * factor) for one in withdrawn]
        new, also_refused, _ = _without_withdrawn(new, converted, is_configured)
        refused += also_refused
    doubt = None
    if len(new.periods):
        doubt = suspect(old.periods, compared, series.unit, new)

    periods = merged_with(old.periods, new.periods)
    before = _on(periods, old.periods, old.values)
    delivered = _on(periods, new.periods, new.values)
    in_new_unit = before * (factor or 1)
    is_repeated = _are_same(delivered, before)
    values = np.where(np.isnan(delivered), in_new_unit, delivered)
    values[is_repeated] = before[is_repeated]
    is_changed, was_stored = values != before, ~np.isnan(before)
    change = PriceChange(
        name=new.name,
        frequency=new.frequency,
        unit=new.unit,
        periods=periods[is_changed],
        values=values[is_changed],
        revised=periods[is_changed & was_stored],
        unit_factor=factor or 1.0,
        unit_before=series.unit,
    )
    if len(change.periods):
        changed = replace(new, periods=change.periods, values=change.values)
        doubt = doubt or from_the_future(changed, np.datetime64(today))
    return Plan(
        change=change,
        periods=periods,
        values=values,
        doubt=doubt if len(change.periods) else None,
        n_converted=int(np.isnan(delivered).sum()) if factor else 0,
        much_revised=periods[differ_much(in_new_unit, values)],
        withdrawn=withdrawn,
        refused=refused,
        forgiven=forgiven,
    )


def _plan_continuation(
    new: Observations, series: Series, old: StoredPrices, today: date
) -> Plan | None:
    """The plan of a load that repeats the last prices and goes on without a jump.

    None for any other load. Most loads are of this kind, and this short cut is several
    times faster than the rest of `plan_load`. A test holds both to the same plan.
    """
    n_repeated = int(new.periods.searchsorted(old.periods[-1], "right"))
    repeated = slice(max(0, len(old.periods) - n_repeated), None)
    added = replace(
        new, periods=new.periods[n_repeated:], values=new.values[n_repeated:]
    )
    values = np.concatenate([old.values, added.values])
    if not (
        np.array_equal(new.periods[:n_repeated], old.periods[repeated])
        and _are_same(new.values[:n_repeated], old.values[repeated]).all()
        and has_no_jump(values[len(old.values) - 1 :])
        and not names_differ(series.unit, new.unit)
    ):
        return None
    plan = plan_first_load(added, today)
    return replace(
        plan,
        change=replace(plan.change, unit_before=series.unit),
        periods=np.concatenate([old.periods, added.periods]),
        values=values,
    )


def without_periods(new: Observations, periods: Days) -> Observations:
    keep = ~np.isin(new.periods, periods)
    return replace(new, periods=new.periods[keep], values=new.values[keep])


def revised_periods(old: StoredPrices, new: Observations) -> Days:
    before = _on(new.periods, old.periods, old.values)
    return new.periods[~np.isnan(before) & ~_are_same(new.values, before)]


def _without_withdrawn(
    new: Observations, withdrawn: Sequence[Revision], is_configured: bool
) -> tuple[Observations, list[Revision], list[Revision]]:
    """Returns `new` without the refused prices, then `Plan.refused` and `forgiven`.

    An undone load may have had right prices beside the wrong ones. They may come again
    once any of the load has been corrected, or if a person loads them by hand.
    """
    withdrawn = [one for one in withdrawn if one.refused_from]
    if not withdrawn:
        return new, [], []
    delivered = _on(to_days(one.period for one in withdrawn), new.periods, new.values)
    is_same = _are_same(delivered, np.array([one.value for one in withdrawn]))
    is_corrected = ~is_same & ~np.isnan(delivered)
    corrected = {one.withdrawn_by for one in compress(withdrawn, is_corrected)}
    refused, forgiven = [], []
    for one, is_back in zip(withdrawn, is_same, strict=True):
        may_return = one.withdrawn_by in corrected or (is_back and not is_configured)
        if one.refused_from == "configured sources" and may_return:
            forgiven.append(one)
        elif is_back:
            refused.append(one)
    return without_periods(new, to_days(r.period for r in refused)), refused, forgiven


def _with_corrections(old: StoredPrices, new: Observations) -> Floats:
    """The stored values, corrected if all that `new` changes much were gross errors.

    Otherwise, putting a run of typos right would look like a change of unit.
    """
    delivered = _on(old.periods, new.periods, new.values)
    differs = differ_much(old.values, delivered)
    if not differs.any() or differs.all():
        return old.values
    corrected, periods = np.where(differs, delivered, old.values), old.periods[differs]
    were_errors = were_gross_errors(
        old.periods, corrected, changed=periods, at=periods, wrong=old.values[differs]
    )
    return corrected if were_errors.all() else old.values


def _on(wanted: Days, periods: Days, values: Floats) -> Floats:
    """The values for the periods `wanted`. NaN where there is none."""
    if not len(periods):
        return np.full(len(wanted), np.nan)
    known, sought = periods.view(np.int64), wanted.view(np.int64)
    found = np.minimum(np.searchsorted(known, sought), len(known) - 1)
    return np.where(known[found] == sought, values[found], np.nan)


def _are_same(one: Floats, other: Floats) -> Bools:
    return np.asarray(np.abs(one - other) <= _SAME_PRICE * np.abs(other))
