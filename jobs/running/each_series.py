"""Finds the series that a job is for, and has them worked on."""

from collections.abc import Callable, Iterable, Sequence

from jobs.running.dispatch import Dispatcher, IsDue, Job
from jobs.running.drivers import unknown_drivers
from jobs.running.inputs import suppliers
from jobs.running.runtime import Report, Runtime
from jobs.running.series_work import Batch
from jobs.running.settings import apply_settings
from jobs.settings.stored import settings_of
from service.errors import suggestion
from service.store.prices import catalogue
from service.store.prices.catalogue import Series


def active_series(
    runtime: Runtime, report: Report, names: Sequence[str]
) -> tuple[list[Series], dict[str, Series]]:
    """The series that a command is for, and all that are stored.

    A command is for the series named, or else for all. Paused ones are left out.
    """
    apply_settings(runtime, report)
    with runtime.engine.connect() as connection:
        known = catalogue.list_series(connection)
    chosen = catalogue.named(known, names) if names else list(known.values())
    if names:
        paused = [one.name for one in chosen if one.is_paused]
        report.warnings += [f"{name} is paused; resume it first." for name in paused]
    stored_names = known.keys() | catalogue.present_names(known)
    told = stored_names | {work.series for work in report.failing}
    unknown = [name for name in runtime.config.series if name not in told]
    if not known:
        report.warnings.append(
            "There are no series yet. Load some with: wavecast ingest FILE"
        )
    elif unknown:
        hint = f" {suggestion(unknown[0], known)}" if len(unknown) == 1 else ""
        report.warnings.append(
            f"The settings name series that have no prices: {', '.join(unknown)}.{hint}"
        )
    active = [series for series in chosen if not series.is_paused]
    for series in active:
        if settings_of(series).drivers != "all":
            for warning in unknown_drivers(series, known):
                report.warn(warning)
    return active, known


def each_series(
    runtime: Runtime,
    report: Report,
    job: str,
    do_work: Callable[[Batch], None],
    names: Sequence[str] = (),
    is_due: IsDue = lambda series, known: True,
    with_members: bool = False,
    is_slow: bool = False,
) -> list[Series]:
    """Works on each series that `is_due`, and returns all that the command is for.

    `is_slow` says that no series is quick.
    """
    chosen, known = active_series(runtime, report, names)
    whole_job = Job(job, do_work, is_due, is_slow)
    work_on(runtime, report, whole_job, chosen, known, with_members)
    return chosen


def work_on(
    runtime: Runtime,
    report: Report,
    job: Job,
    chosen: Sequence[Series],
    known: dict[str, Series],
    with_members: bool,
) -> None:
    """A series' results commit together or not at all, and its failure stops no other.

    Formulas come last, since they use their members' forecasts. `with_members` adds
    those members to the series that are chosen.
    """
    formulas = [one.name for one in chosen if settings_of(one).formula]
    others = {one.name: one for one in chosen if not settings_of(one).formula}
    for name in formulas if with_members else ():
        members = suppliers(name, settings_of(known[name]), known).values()
        others |= {
            one.name: one
            for one in members
            if one.frequency is known[name].frequency and not one.is_paused
        }

    def dispatch(series: Iterable[Series]) -> None:
        due = [one for one in series if job.is_due(one, known)]
        if due:
            Dispatcher(runtime, report, job, known, due).run()

    dispatch(others.values())
    if formulas:
        with runtime.engine.connect() as connection:
            known = catalogue.list_series(connection)
        # A formula that could not be calculated has been reported once already.
        failed = {work.series for work in report.failing}
        dispatch(
            known[name] for name in formulas if name in known and name not in failed
        )
