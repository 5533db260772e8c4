"""withdraw, undo and reinstate: the acts that take prices back or put them back."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from jobs.loading.consequences import refresh_series
from jobs.loading.derived import ingest_derived
from jobs.loading.mistakes import absence, as_mistakes, gross_revisions, prices_text
from jobs.mending.acts import Act, acting_on
from jobs.mending.periods import pick_periods
from jobs.running.runtime import Report, Runtime
from jobs.settings.stored import settings_of
from service.errors import RefusedError
from service.formatting import command
from service.store.database import locks
from service.store.prices import catalogue, prices, revisions
from service.store.prices.mistakes import Mistake, log_mistakes
from service.store.prices.revisions import Load, RefusedFrom, Revision
from service.store.scores.rescaling import convert_results


def withdraw(runtime: Runtime, report: Report, name: str, typed: Sequence[str]) -> None:
    with acting_on(runtime, report, "withdraw", name) as act:
        connection, series = act.connection, act.series
        _refuse_derived(act)
        stored = _stored(act).periods.tolist()
        periods = pick_periods(typed, series.frequency, stored, f"{name} has no price")
        if len(periods) == len(stored):
            raise RefusedError(f"That is every price of {name}. {_or_remove(name)}")
        versions = revisions.of_periods(connection, series.id, periods)
        past = [one for one in versions if not one.is_undone]
        current = [one for one in past if one.known_until is None]

        version = revisions.new_version(
            connection, series.id, "withdraw", runtime.today()
        )
        revisions.replace_prices(connection, version, dict.fromkeys(periods, "anyone"))
        act.message = f"{prices_text(series, current)} withdrawn"
        first_loaded = min(one.loaded_at for one in past)
        removal = Mistake(
            periods[0],
            first_loaded,
            is_gross=False,
            reason=act.message,
            removed=periods,
        )
        gross = as_mistakes(series, _gross(act, past), "withdrawn")
        log_mistakes(connection, version, [*gross, removal])
        refresh_series(connection, runtime, [name])
    ingest_derived(runtime, report, may_wait=True)


def undo(runtime: Runtime, report: Report, name: str) -> None:
    """Takes back the last load that still stands, and restores what it revised."""
    with acting_on(runtime, report, "undo", name) as act:
        connection, series = act.connection, act.series
        _refuse_derived(act)
        last, *earlier = revisions.standing_loads(connection, series.id)
        if not earlier:
            raise RefusedError(
                f"{name} has had no load but its first. {_or_remove(name)}"
            )
        if last.unit_factor != 1:
            locks.wait_for(connection, locks.Lock.SERIES, series.id)
        revisions.mark_undone(connection, series.id, last.version)
        undone, restored = _undone_and_restored(act, last)
        removed = sorted({one.period for one in undone} - {r.period for r in restored})
        stored = _stored(act).periods.tolist()
        if not restored and set(stored) <= set(removed):
            raise RefusedError(f"That would leave {name} no price. {_or_remove(name)}")

        version = revisions.new_version(connection, series.id, "undo", runtime.today())
        refusals: dict[date, RefusedFrom | None] = dict.fromkeys(
            (one.period for one in undone), "configured sources"
        )
        revisions.replace_prices(connection, version, refusals, restored)
        in_old_unit = [replace(r, value=r.value / last.unit_factor) for r in undone]
        gross = _gross(act, in_old_unit)
        _refuse_gross(act, last)
        catalogue.set_unit(connection, series.id, last.unit_before)
        if last.unit_factor != 1:
            window = settings_of(series).rolling_window(series.frequency)
            convert_results(connection, series.id, window, divided_by=last.unit_factor)

        reason = f"a load of {name} from {last.source} was undone"
        whole = Mistake(
            undone[0].period,
            last.stored_at,
            is_gross=False,
            reason=reason,
            removed=removed,
        )
        log_mistakes(
            connection, version, [*as_mistakes(series, gross, "undone"), whole]
        )
        refresh_series(connection, runtime, [name])
        act.message = (
            f"the load from {last.source} of {last.stored_at:%Y-%m-%d %H:%M %Z} was "
            f"undone: {prices_text(series, undone)} taken back"
        )
        if restored:
            act.message += f", and {len(restored):,} that it had revised restored"
    ingest_derived(runtime, report, may_wait=True)


def _refuse_gross(act: Act, load: Load) -> None:
    """Nobody may load the gross errors of `load` again, nor those of later undone ones.

    The later ones are judged anew, since `load` may have made right prices look wrong.
    """
    connection, series_id = act.connection, act.series.id
    undone = [
        replace(one, value=one.value / load.unit_factor)
        if one.version == load.version
        else one
        for one in revisions.withdrawn(connection, [series_id])[series_id]
        if one.is_undone and one.refused_from and one.version >= load.version
    ]
    gross = _gross(act, undone)
    revisions.refuse(connection, series_id, undone, "configured sources")
    revisions.refuse(connection, series_id, gross, "anyone")


def _undone_and_restored(act: Act, load: Load) -> tuple[list[Revision], list[Revision]]:
    """The prices that a load brought, and those that it replaced."""
    connection, series = act.connection, act.series
    periods = revisions.periods_of(connection, series.id, load.version)
    versions = revisions.of_periods(connection, series.id, periods)
    undone = {one.period: one for one in versions if one.version == load.version}
    restored = [one for one in versions if one.known_until == load.stored_at]
    if not undone or len(restored) < load.n_revised:
        raise RefusedError(
            f"{series.name}'s last load cannot be undone, "
            "because retention has deleted "
            "the prices that it replaced. Load the right prices, or withdraw the wrong."
        )
    return list(undone.values()), restored


def reinstate(
    runtime: Runtime, report: Report, name: str, typed: Sequence[str]
) -> None:
    """Makes the price that was last taken back in each period current again."""
    with acting_on(runtime, report, "reinstate", name) as act:
        connection, series = act.connection, act.series
        _refuse_derived(act)
        withdrawn = revisions.withdrawn(connection, [series.id])[series.id]
        latest = {one.period: one for one in withdrawn if one.refused_from}
        lack = f"{name} has no withdrawn price"
        back = [
            latest[one] for one in pick_periods(typed, series.frequency, latest, lack)
        ]

        version = revisions.new_version(
            connection, series.id, "reinstate", runtime.today()
        )
        restored = [replace(one, version=version.number) for one in back]
        revisions.replace_prices(connection, version, {}, restored)
        revisions.refuse(connection, series.id, back, None)
        still_out = {
            r.withdrawn_by for r in withdrawn if r.refused_from and r not in back
        }
        for withdrawal in {one.withdrawn_by for one in back} - still_out:
            assert withdrawal is not None
            revisions.mark_undone(connection, series.id, withdrawal)

        act.message = f"{prices_text(series, back)} reinstated"
        taken_at = min(one.known_until for one in back if one.known_until)
        periods = _stored(act).periods
        missed = absence(periods, back[0].period, since=taken_at, reason=act.message)
        log_mistakes(connection, version, [missed])
        refresh_series(connection, runtime, [name])
    ingest_derived(runtime, report, may_wait=True)


def _stored(act: Act) -> prices.StoredPrices:
    return prices.load_prices(act.connection, [act.series.id])[act.series.id]


def _gross(act: Act, past: Sequence[Revision]) -> list[Revision]:
    now = _stored(act)
    return gross_revisions(now.periods, now.values, past)


def _refuse_derived(act: Act) -> None:
    name, settings = act.series.name, settings_of(act.series)
    if settings.formula:
        raise RefusedError(f"{name} is a formula. Mend its members, and it follows.")
    if settings.average_of:
        raise RefusedError(
            f"{name} is the average of {settings.average_of}. "
            "Mend that, and this follows."
        )


def _or_remove(name: str) -> str:
    return f"To delete the series: {command('remove', name)}"
