"""Stores all of a source's outside forecasts, or none."""

import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import timedelta

from sqlalchemy import Connection

from jobs.outside.plan import Plan, plan_load
from jobs.running.outside_scores import score_if_free
from jobs.running.runtime import Entry, Report, Runtime, now
from service.errors import RefusedError, suggestion
from service.forecasting.evaluation.scoreboard import other_unit_text
from service.formatting import command, counted, listed
from service.series.outside import OutsideForecasts, is_stray, joined, span_label
from service.sources.forecasts.reader import describe
from service.sources.observations import DeliveredForecasts
from service.sources.plausibility import names_differ
from service.store.database import locks
from service.store.database.bulk import to_date
from service.store.operations import runs
from service.store.operations.failures import Work
from service.store.outside import editions
from service.store.prices import catalogue
from service.store.prices.catalogue import Series

# Our date is UTC's. Further east it may be tomorrow already.
_TIME_ZONES = timedelta(days=1)


def load_forecasts(
    runtime: Runtime,
    report: Report,
    delivered: Sequence[DeliveredForecasts],
    forecaster: str,
    source: str,
) -> bool:
    """Returns whether anything changed. Only stored series take forecasts."""
    started, done = now(), Report()
    is_by_hand = source not in [one.label for one in runtime.config.sources]
    last_day = to_date(max(one.forecasts.made_on[-1] for one in delivered))
    if last_day > runtime.today() + _TIME_ZONES:
        raise RefusedError(
            f"Nothing was loaded from {source}: it has forecasts made on {last_day}, "
            "which has not come. Check --made-on and --date-order."
        )
    changed = []
    with runtime.engine.begin() as connection:
        locks.wait_for(connection, locks.Lock.PRICES)
        known = catalogue.list_series(connection)
        for series, one in _with_their_series(delivered, known, source, done):
            _refuse_look_alike(connection, series, forecaster)
            stored = editions.load_editions(connection, series.id, forecaster)
            plan = plan_load(one, stored, is_by_hand)
            done.warnings += _warnings(plan, series, forecaster)
            if not plan.editions:
                continue
            if names_differ(series.unit, one.unit):
                done.warn(
                    f"{forecaster}'s forecasts are in {one.unit}, and {series.name} is "
                    f"in {series.unit}. They are not converted."
                )
            editions.save_load(
                connection,
                series.id,
                plan.editions,
                replaced=plan.replaced,
                forecaster=forecaster,
                source=source,
                is_by_hand=is_by_hand,
                unit=one.unit,
            )
            message = f"by {forecaster}: {describe(joined(plan.delivered))}"
            done.entries.append(Entry("ingest", series.name, message))
            changed.append(series)
        logged = [
            (Work(one.job, one.series, source), one.message) for one in done.entries
        ]
        runs.log_runs(connection, started, logged)
    if changed or is_by_hand:
        report.add(done)
    for series in changed:
        factor = score_if_free(runtime, series).get(forecaster)
        if factor:
            report.warn(f"{series.name}: {other_unit_text(forecaster, factor)}")
    return bool(changed)


def _with_their_series(
    delivered: Sequence[DeliveredForecasts],
    known: Mapping[str, Series],
    source: str,
    report: Report,
) -> list[tuple[Series, DeliveredForecasts]]:
    """A name may be a series' earlier one, or differ from it in case."""
    names = catalogue.present_names(known) | {name: name for name in known}
    in_any_case = defaultdict(set)
    for written, present in names.items():
        in_any_case[written.casefold()].add(present)
    found: dict[str, DeliveredForecasts] = {}
    unknown = []
    for one in delivered:
        alike = list(in_any_case[one.series.casefold()])
        name = names.get(one.series) or (alike[0] if len(alike) == 1 else None)
        if name is None:
            unknown.append(one.series)
        elif name in found:
            raise RefusedError(
                f"{source} has both {found[name].series} and {one.series}, which are "
                f"the one series {name}. Choose one with --series."
            )
        else:
            found[name] = one
    if unknown:
        lack = f"there is no series {listed(map(repr, unknown))}"
        flag = "--series NAME"
        if len(delivered) > 1:
            flag = f"--rename {shlex.quote(f'{unknown[0]}=NAME')}"
        remedy = f"Load its prices first, or say which series is meant with {flag}."
        if not found:
            hint = suggestion(unknown[0], known)
            raise RefusedError(
                f"Nothing was loaded from {source}: {lack}. {hint} {remedy}"
            )
        report.warn(f"Some forecasts of {source} were skipped: {lack}. {remedy}")
    return [(known[name], one) for name, one in found.items()]


def _refuse_look_alike(connection: Connection, series: Series, forecaster: str) -> None:
    names = {one.forecaster for one in editions.standing_loads(connection, series.id)}
    for name in names - {forecaster}:
        if name.casefold() == forecaster.casefold():
            raise RefusedError(
                f"{series.name} has forecasts by {name!r}. Spell {forecaster!r} like "
                "that, or give it quite another name."
            )


def _warnings(plan: Plan, series: Series, forecaster: str) -> list[str]:
    found, whose = [], f"{forecaster}'s forecasts of {series.name}"
    undo = command("undo", series.name, options=["--forecasts-by", forecaster])
    if plan.revised:
        days = listed(str(one.made_on) for one in plan.revised)
        found.append(
            f"This changes {whose} that were made on {days}. If it is no correction "
            f"but a later edition, take it back and give its own day: {undo}"
        )
    if plan.left_out:
        found.append(
            f"{whose} from {counted(len(plan.left_out), 'day')} were taken back, and "
            f"stay out: {listed(map(str, plan.left_out))}."
        )
    strays = [stray for one in plan.editions for stray in _strays(one)]
    if strays:
        found.append(
            f"Some of {whose} are far from the others of their day: "
            f"{listed(strays, 3)}. If that is a mistake, load the right ones, or: "
            f"{undo}"
        )
    return found


def _strays(edition: OutsideForecasts) -> list[str]:
    far = edition[is_stray(edition.values)]
    return [
        f"{value:g} for {span_label(*span)} on {edition.made_on[0]}"
        for span, value in zip(far.spans, far.values, strict=True)
    ]
