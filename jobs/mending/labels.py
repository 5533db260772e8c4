"""rename and acknowledge: the acts that change no price."""

from dataclasses import replace

from jobs.mending.acts import acting_on
from jobs.running.runtime import Report, Runtime
from jobs.running.settings import apply_settings_locked
from service.errors import RefusedError
from service.formatting import command, counted
from service.store.prices import catalogue, price_flags
from service.store.results import flags


def rename(runtime: Runtime, report: Report, old: str, new: str) -> None:
    """Sources and settings that still use the old name go on applying to the series."""
    new = " ".join(new.split())
    if not new or not new.isprintable():
        raise RefusedError(f"{new!r} cannot be a name. Use some printable text.")
    with acting_on(runtime, report, "rename", old) as act:
        if new == old:
            raise RefusedError(f"{old} has that name already.")
        if new in act.known:
            raise RefusedError(
                f"There is a series {new!r} already. Choose another name, or delete "
                f"that one first: {command('remove', new)}"
            )
        heir = catalogue.present_names(act.known).get(new, old)
        if heir != old:
            report.warn(
                f"{new} was the earlier name of {heir}. Sources, settings and formulas "
                f"that use it now mean the series that was {old}."
            )
        catalogue.rename(act.connection, act.series, new)
        apply_settings_locked(act.connection, runtime, report)
        act.series = replace(act.series, name=new)
        act.message = f"{old} is now {new}. Prices that come as {old} are still its own"


def acknowledge(runtime: Runtime, report: Report, name: str, note: str | None) -> None:
    note = (note or "").strip() or None
    with acting_on(runtime, report, "acknowledge", name) as act:
        price_flags.review_stale_flags(act.connection, [act.series.id])
        seen = flags.acknowledge(act.connection, act.series.id, note)
        if not seen:
            report.warn(f"{name} has no open flag to acknowledge.")
            return
        act.message = f"{counted(seen, 'open flag')} marked as seen"
        if note:
            act.message += f". {note}"
