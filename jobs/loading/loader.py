"""The steps of a load: plan it, hold it if it is doubted, and store it."""

from collections.abc import Mapping, Sequence

import numpy as np
from sqlalchemy import Connection

from jobs.loading.consequences import follow_up, refresh_series
from jobs.loading.plan import (
    Plan,
    plan_first_load,
    plan_load,
    revised_periods,
    without_periods,
)
from jobs.running.runtime import Entry, Report, Runtime, now
from jobs.running.settings import apply_settings_locked
from jobs.running.staleness import awaited_day
from service.errors import RefusedError
from service.formatting import counted
from service.sources.observations import Observations
from service.store.database import locks
from service.store.database.bulk import to_date
from service.store.operations import failures, runs
from service.store.operations.failures import Work
from service.store.prices import price_flags, prices, revisions
from service.store.prices.catalogue import Series


class Loader:
    """One source's load, in a transaction that holds `Lock.PRICES`."""

    def __init__(
        self,
        connection: Connection,
        runtime: Runtime,
        source: str,
        known: Mapping[str, Series],
    ) -> None:
        self.report = Report()
        """What to tell, once the transaction has committed."""
        self.connection, self.runtime = connection, runtime
        self.source, self.known = source, known
        self._labels = [one.label for one in runtime.config.sources]
        self._started = now()

    def plan(
        self, delivered: Sequence[Observations], may_convert: bool = True
    ) -> list[Plan]:
        today = self.runtime.today()
        ids = [self.known[one.name].id for one in delivered if one.name in self.known]
        stored = prices.load_prices(self.connection, ids)
        withdrawn = revisions.withdrawn(self.connection, ids)
        plans = []
        for one in delivered:
            series = self.known.get(one.name)
            if series is None:
                plans.append(plan_first_load(one, today))
                continue
            plan = plan_load(
                self._without_overruled(one, series, stored[series.id]),
                series,
                stored[series.id],
                withdrawn=withdrawn[series.id],
                is_configured=self.source in self._labels,
                today=today,
                may_convert=may_convert,
            )
            plans.append(plan)
        return plans

    def _without_overruled(
        self, new: Observations, series: Series, old: prices.StoredPrices
    ) -> Observations:
        """Where two configured sources differ, the one listed later wins.

        Otherwise each would revise the other in every cycle.
        """
        source, labels = self.source, self._labels
        later = labels[labels.index(source) :] if source in labels else []
        later = [label for label in later if label != source]
        revised = revised_periods(old, new) if later else new.periods[:0]
        if revised.size:
            theirs = prices.periods_from(self.connection, series.id, later)
            revised = np.intersect1d(revised, theirs)
        if not revised.size:
            return new
        self.report.warnings.append(
            f"{source} differs from a source listed after it on {len(revised):,} of "
            f"{new.name}'s prices, from {revised[0]}. The later source's are kept."
        )
        return without_periods(new, revised)

    def hold_if_doubted(self, plans: Sequence[Plan]) -> None:
        """Commits a flag on each stored series that is doubted, and refuses."""
        messages = []
        for plan in plans:
            name, doubt = plan.change.name, plan.doubt
            if doubt is None:
                continue
            message = (
                f"Nothing was loaded from {self.source}, because in {name} "
                f"{doubt.reason}. Correct the source or, if it is right, run wavecast "
                "ingest again with --accept."
            )
            if plan.n_converted:
                message += (
                    " That also multiplies its "
                    f"{counted(plan.n_converted, 'other price')} by "
                    f"{plan.change.unit_factor:.6g}."
                )
            messages.append(message)
            if name in self.known:
                price_flags.hold(
                    self.connection,
                    self.known[name].id,
                    self.source,
                    period=to_date(doubt.period),
                    factor=doubt.factor,
                    limit=doubt.limit,
                    message=message,
                )
        if messages:
            self.connection.commit()
            raise RefusedError("\n".join(messages))

    def store(self, plans: Sequence[Plan]) -> dict[str, prices.Version]:
        """Returns the new version of each series that changed."""
        connection, known, source = self.connection, self.known, self.source
        changing = [plan for plan in plans if len(plan.change.periods)]
        for plan in changing:
            if plan.change.unit_factor != 1:  # Its results change too.
                locks.wait_for(
                    connection, locks.Lock.SERIES, known[plan.change.name].id
                )
        changes = [plan.change for plan in changing]
        versions = prices.save_prices(connection, changes, source, self.runtime.today())
        awaited = {
            versions[one.change.name].series_id: awaited_day(
                one.change.frequency, one.periods
            )
            for one in changing
        }
        price_flags.set_awaited_from(connection, awaited)
        stored = [
            (plan, known[plan.change.name])
            for plan in plans
            if plan.change.name in known
        ]
        for plan, series in stored:
            follow_up(connection, series, plan, versions.get(series.name))

        others = [label for label in self._labels if label != source]
        if price_flags.release(connection, [series.id for _, series in stored], others):
            failures.end(connection, Work("ingest", source=source))
        if changing:
            apply_settings_locked(connection, self.runtime, self.report)
            self.report.warnings += refresh_series(connection, self.runtime, versions)
        entries = [
            Entry("ingest", plan.change.name, _describe(plan)) for plan in changing
        ]
        done = [(Work(one.job, one.series, source), one.message) for one in entries]
        runs.log_runs(connection, self._started, done)
        self.report.entries += entries
        return versions


def _describe(plan: Plan) -> str:
    change = plan.change
    counts = {
        "new": len(change.periods) - len(change.revised),
        "revised": len(change.revised) - plan.n_converted,
        "converted": plan.n_converted,
    }
    what = " and ".join(f"{count:,} {word}" for word, count in counts.items() if count)
    first, last = change.periods[[0, -1]]
    if first == last:
        return f"{what} {change.frequency} price for {first}"
    return f"{what} {change.frequency} prices from {first} to {last}"
