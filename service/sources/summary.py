"""The last step of every reading: reports spans, long gaps and stopped series."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from service.formatting import counted, listed
from service.series.calendars import Calendar
from service.series.schedules import awaited_from
from service.series.timeline import LONGEST_GAP, Timeline
from service.sources.notes import Notes
from service.sources.observations import Observations, Reading
from service.sources.options import ReadOptions

# Publishers lag each other by months. A series counts as stopped only when it is this
# many times LONGEST_GAP behind the others.
_STOPPED = 2


def summarise(
    series: Sequence[Observations], options: ReadOptions, notes: Notes
) -> Reading:
    warn_of_names([one.name for one in series], options, notes)
    latest = np.array([max(one.periods[-1] for one in series)])
    for one in series:
        periods, frequency = one.periods, one.frequency
        unit = f" in {one.unit}" if one.unit else ""
        notes.tell(
            f"{one.name}: {counted(len(periods), f'{frequency} price')}{unit}, "
            f"{periods[0]} to {periods[-1]}.",
            "series",
        )
        restarts = Timeline(periods, one.values, Calendar(frequency)).history_starts[1:]
        if restarts.size:
            spans = [f"between {periods[i - 1]} and {periods[i]}" for i in restarts]
            gaps = listed(spans, shown=3)
            notes.warn(
                f"{one.name} has no prices {gaps}. A long gap is not bridged: "
                "forecasts use only what follows it.",
                "series with long gaps",
            )
        awaited = awaited_from(Calendar(frequency), periods)
        behind = frequency.number(latest)[0] - frequency.number(np.array([awaited]))[0]
        if behind > _STOPPED * LONGEST_GAP[frequency]:
            notes.warn(
                f"{one.name} seems discontinued: it ends on {periods[-1]}, and others "
                f"go on to {latest[0]}.",
                "discontinued series",
            )
    return Reading(tuple(series), notes.understood, notes.warnings)


def warn_of_names(names: Sequence[str], options: ReadOptions, notes: Notes) -> None:
    """Of a --rename that had no effect, and of names that look alike."""
    unused = [old for old, new in options.rename.items() if new not in names]
    if unused and not options.series:
        notes.warn(
            f"Nothing was renamed for {listed(map(repr, unused))}: no such series was "
            "read."
        )
    spellings: dict[str, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        first = spellings.setdefault(" ".join(plain.split()), name)
        if first != name:
            notes.warn(
                f"{first!r} and {name!r} are read as two series. If they are one, "
                "spell them alike.",
                "look-alikes",
            )
