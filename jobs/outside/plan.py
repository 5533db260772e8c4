"""Works out what delivered outside forecasts would change. It touches no database."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from service.series.arrays import Floats
from service.series.outside import OutsideForecasts
from service.sources.observations import DeliveredForecasts
from service.store.outside.editions import Edition

# Two exports of one figure may differ in the last digits of a double.
_SAME_VALUE = 1e-13


@dataclass
class Plan:
    editions: list[OutsideForecasts] = field(default_factory=list)
    """For each day that changes, all of its forecasts after the change."""
    delivered: list[OutsideForecasts] = field(default_factory=list)
    """For the same days, the forecasts that the source gave."""
    replaced: list[Edition] = field(default_factory=list)
    revised: list[Edition] = field(default_factory=list)
    """Those of `replaced` in which a value changes."""
    left_out: list[date] = field(default_factory=list)
    """The days whose forecasts were taken back, and have come again unchanged."""


def plan_load(
    delivered: DeliveredForecasts, stored: Sequence[Edition], is_by_hand: bool
) -> Plan:
    """`stored` are all of the forecaster's editions of the series, by day and age."""
    by_day = {
        day: delivered.forecasts[rows]
        for day, rows in delivered.forecasts.rows_by_day().items()
    }
    latest = {one.made_on: one for one in stored if one.is_latest}
    refused = [one for one in latest.values() if one.is_withdrawn]
    if not is_by_hand:
        refused += _undone_and_not_corrected(stored, by_day)
    refused_on: dict[date, list[Edition]] = {}
    for one in refused:
        refused_on.setdefault(one.made_on, []).append(one)
    days = sorted({*latest, *refused_on})

    plan = Plan()
    for day, new in by_day.items():
        # Forecasts that name no day are not new just because another day has come.
        at = bisect_right(days, day)
        seen_on = days[at - 1] if delivered.is_day_assumed and at else day
        old = latest.get(seen_on)
        if old and old.stands and _repeats(new, old):
            continue
        if any(_repeats(new, one) for one in refused_on.get(seen_on, ())):
            plan.left_out.append(seen_on)
            continue
        old = latest.get(day)
        plan.delivered.append(new)
        if old:
            plan.replaced.append(old)
        if old and old.stands:
            plan.editions.append(old.forecasts.updated_by(new))
            if _revises(new, old):
                plan.revised.append(old)
        else:
            plan.editions.append(new)
    return plan


def _undone_and_not_corrected(
    stored: Sequence[Edition], delivered: dict[date, OutsideForecasts]
) -> list[Edition]:
    """An undone load may have had right editions too.

    They may come again once the source has corrected any of that load.
    """
    undone = [one for one in stored if one.is_undone]
    corrected = {
        one.load_id
        for one in undone
        if one.made_on in delivered and _revises(delivered[one.made_on], one)
    }
    return [one for one in undone if one.load_id not in corrected]


def _repeats(new: OutsideForecasts, old: Edition) -> bool:
    return bool(np.allclose(new.values, _old_values(new, old), _SAME_VALUE, atol=0))


def _revises(new: OutsideForecasts, old: Edition) -> bool:
    before = _old_values(new, old)
    is_shared = ~np.isnan(before)
    return not np.allclose(new.values[is_shared], before[is_shared], _SAME_VALUE, 0)


def _old_values(new: OutsideForecasts, old: Edition) -> Floats:
    """The edition's values for the spans of `new`, as loaded. NaN where it has none."""
    stored = old.as_loaded
    by_span = dict(zip(stored.spans, stored.values.tolist(), strict=True))
    return np.array([by_span.get(span, np.nan) for span in new.spans])
