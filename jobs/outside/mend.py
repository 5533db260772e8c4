"""undo, withdraw, reinstate and remove, for outside forecasts."""

from collections.abc import Sequence
from datetime import date

from jobs.mending import prices
from jobs.mending.acts import Act, acting_on
from jobs.mending.periods import pick_periods
from jobs.running.outside_scores import score_if_free
from jobs.running.runtime import Report, Runtime
from service.errors import RefusedError, suggestion
from service.formatting import counted
from service.series.calendars import Frequency
from service.store.database import locks
from service.store.outside import editions
from service.store.outside.editions import Edition
from service.store.prices import catalogue, revisions


def undo_last_load(
    runtime: Runtime, report: Report, name: str, forecaster: str | None = None
) -> None:
    """Undoes the last load of prices, or a later one of forecasts made by hand.

    A configured source's forecasts do not count: a daily curve would always be last.
    """
    with runtime.engine.connect() as connection:
        [series] = catalogue.named(catalogue.list_series(connection), [name])
        of_forecasts = editions.standing_loads(connection, series.id)
        of_prices = revisions.standing_loads(connection, series.id)
    by_hand = next((one for one in of_forecasts if one.is_by_hand), None)
    if forecaster:
        undo(runtime, report, name, forecaster)
    elif by_hand and all(one.stored_at < by_hand.loaded_at for one in of_prices):
        undo(runtime, report, name, by_hand.forecaster)
    else:
        prices.undo(runtime, report, name)


def undo(runtime: Runtime, report: Report, name: str, forecaster: str) -> None:
    with acting_on(runtime, report, "undo", name) as act:
        stored = _editions(act, forecaster)
        loads = editions.standing_loads(act.connection, act.series.id)
        last = next((one for one in loads if one.forecaster == forecaster), None)
        if last is None:
            raise RefusedError(
                f"Every load of {forecaster}'s forecasts is undone already."
            )
        editions.undo_load(act.connection, act.series.id, last)
        undone = [one for one in stored if one.load_id == last.id]
        act.message = (
            f"the load from {last.source} of {last.loaded_at:%Y-%m-%d %H:%M %Z} was "
            f"undone: {_editions_text(undone)} taken back"
        )
    score_if_free(runtime, act.series)


def withdraw(
    runtime: Runtime, report: Report, name: str, typed: Sequence[str], forecaster: str
) -> None:
    """`typed` are the days on which the forecasts were made."""
    with acting_on(runtime, report, "withdraw", name) as act:
        standing = [one for one in _editions(act, forecaster) if one.stands]
        picked = _made_on(typed, standing, f"{forecaster} has no forecasts of {name}")
        editions.set_withdrawn(act.connection, act.series.id, picked, is_withdrawn=True)
        act.message = f"{_editions_text(picked)} withdrawn"


def reinstate(
    runtime: Runtime, report: Report, name: str, typed: Sequence[str], forecaster: str
) -> None:
    with acting_on(runtime, report, "reinstate", name) as act:
        stored = _editions(act, forecaster)
        withdrawn = [one for one in stored if one.is_latest and one.is_withdrawn]
        lack = f"{forecaster} has no withdrawn forecasts of {name}"
        picked = _made_on(typed, withdrawn, lack)
        editions.set_withdrawn(
            act.connection, act.series.id, picked, is_withdrawn=False
        )
        act.message = f"{_editions_text(picked)} reinstated"
    score_if_free(runtime, act.series)


def remove(
    runtime: Runtime, report: Report, name: str, forecaster: str, is_confirmed: bool
) -> None:
    with acting_on(runtime, report, "remove", name) as act:
        stored = _editions(act, forecaster)
        if not is_confirmed:
            raise RefusedError(
                f"This deletes {_editions_text(stored)} for good. Add --yes, or take "
                "them back with undo or withdraw."
            )
        locks.wait_for(act.connection, locks.Lock.SERIES, act.series.id)
        editions.remove_forecaster(act.connection, act.series.id, forecaster)
        act.message = f"{_editions_text(stored)} deleted"


def _editions(act: Act, forecaster: str) -> list[Edition]:
    stored = editions.load_editions(act.connection, act.series.id, forecaster)
    if not stored:
        hint = suggestion(
            forecaster, editions.forecasters(act.connection, act.series.id)
        )
        raise RefusedError(
            f"{act.series.name} has no forecasts by {forecaster!r}. {hint}"
        )
    return stored


def _made_on(
    typed: Sequence[str], available: Sequence[Edition], lack: str
) -> list[Edition]:
    for text in typed:
        try:
            list(map(date.fromisoformat, text.strip().split("..")))
        except ValueError:
            raise RefusedError(
                f"Cannot read the day {text!r}. Forecasts are named by the day on "
                "which they were made: write it like 2026-03-12, or FIRST..LAST."
            ) from None
    by_day = {one.made_on: one for one in available}
    return [by_day[day] for day in pick_periods(typed, Frequency.DAILY, by_day, lack)]


def _editions_text(some: Sequence[Edition]) -> str:
    count = sum(len(one.as_loaded) for one in some)
    first, last = some[0].made_on, some[-1].made_on
    when = f"on {first}" if first == last else f"from {first} to {last}"
    return f"{counted(count, 'forecast')} that {some[0].forecaster} made {when}"
