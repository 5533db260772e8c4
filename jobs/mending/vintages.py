"""A series' prices as they stood at an earlier time, but without the mistakes.

Work that is done again must not see the ordinary revisions that came after it. That
would be a look-ahead, and would give other evidence than the series really had.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import groupby, pairwise
from math import isclose

import numpy as np

from jobs.running.series_work import SeriesWork
from jobs.settings.stored import averaged_from
from service.series.arrays import Days, Floats
from service.series.averages import averages
from service.series.gross_errors import differ_much
from service.series.inputs import LINK, Input
from service.series.timeline import Timeline
from service.store.prices import catalogue, revisions
from service.store.prices.revisions import Revision

# Converting a price to another unit changes its last digits.
_SAME_PRICE = 1e-12


@dataclass(frozen=True)
class _Revised:
    at: datetime
    period: date
    old_value: float


class Vintages:
    """The series of `work`, at any time from `since` on."""

    def __init__(self, work: SeriesWork, since: datetime) -> None:
        self._work = work
        source = averaged_from(work.series, catalogue.present_names(work.known))
        link = work.suppliers.get(LINK)
        self._is_average = link is not None and link.name == source
        # A derived series' own revisions do not show which came from a mistake. An
        # average is worked out again. A formula keeps its present prices.
        is_formula = bool(work.settings.formula)
        self._own = (
            [] if source or is_formula else _revised(work, work.series.id, since)
        )
        self._of_inputs = {
            name: [] if is_formula else _revised(work, one.id, since)
            for name, one in work.suppliers.items()
        }
        self._of_drivers = {
            name: _revised(work, one.id, since) for name, one in work.drivers.items()
        }
        self._by_count = {0: work}

    def at(self, time: datetime) -> SeriesWork:
        """Times with no revision between them give the same object."""
        every = (self._own, *self._of_inputs.values(), *self._of_drivers.values())
        count = sum(one.at > time for revised in every for one in revised)
        if count not in self._by_count:
            self._by_count[count] = replace(self._work)
            self._by_count[count].timeline = self._timeline_at(time)
        return self._by_count[count]

    def _timeline_at(self, time: datetime) -> Timeline:
        now = self._work.timeline
        inputs = {
            name: _input_before(self._of_inputs.get(name, ()), time, one)
            for name, one in now.inputs.items()
        }
        values = _before(self._own, time, now.periods, now.values)
        if self._is_average:
            periods, means = averages(inputs[LINK], now.frequency)
            _, own, theirs = np.intersect1d(now.periods, periods, return_indices=True)
            values[own] = means[theirs]
        drivers = {
            name: one and _input_before(self._of_drivers[name], time, one)
            for name, one in self._work.driver_inputs.items()
        }
        return replace(now, values=values, inputs=inputs).driven_by(drivers)


def _revised(work: SeriesWork, series_id: int, since: datetime) -> list[_Revised]:
    """A series' ordinary revisions, the newest first."""
    versions = revisions.changed_since(work.connection, series_id, since)
    found = [
        _Revised(new.loaded_at, old.period, old.value)
        for _, own in groupby(versions, key=lambda one: one.period)
        for old, new in pairwise(_right_versions(list(own)))
        if not _are_same(old, new)
    ]
    return sorted(found, key=lambda one: one.at, reverse=True)


def _right_versions(versions: Sequence[Revision]) -> list[Revision]:
    """One period's versions, except those later taken back or changed by much."""
    right = []
    for one in versions:
        last_alike = next(new for new in reversed(versions) if _are_same(one, new))
        is_far = differ_much(np.array(one.value), np.array(versions[-1].value))
        if last_alike.withdrawn_by is None and not is_far:
            right.append(one)
    return sorted(right, key=lambda one: one.loaded_at)


def _are_same(one: Revision, other: Revision) -> bool:
    return isclose(one.value, other.value, rel_tol=_SAME_PRICE)


def _before(
    revised: Sequence[_Revised], time: datetime, periods: Days, values: Floats
) -> Floats:
    """`values`, without the revisions after `time`."""
    values = values.copy()
    for one in revised:
        if one.at > time:
            values[periods == np.datetime64(one.period)] = one.old_value
    return values


def _input_before(revised: Sequence[_Revised], time: datetime, one: Input) -> Input:
    return replace(one, values=_before(revised, time, one.periods, one.values))
