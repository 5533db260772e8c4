"""The last step of every reading: spans, long gaps and series that have stopped."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from service.series.calendars import Calendar
from service.series.timeline import LONGEST_GAP, Timeline
from service.sources.notes import Notes, counted, listed
from service.sources.observations import Observations, Reading
from service.sources.options import ReadOptions

# Publishers lag each other by months, so a series has stopped only when it is this many long gaps behind.
_STOPPED = 2


def summarise(
    series: Sequence[Observations], options: ReadOptions, notes: Notes
) -> Reading:
    names = {one.name for one in series}
    if not options.series and (
        unused := [old for old, new in options.rename.items() if new not in names]
    ):
        notes.warn(
            f"Nothing was renamed for {listed(map(repr, unused))}: no such series was read."
        )
    spellings: dict[str, str] = {}
    for one in series:
        plain = unicodedata.normalize("NFKC", one.name).casefold().rstrip(".")
        if (
            first := spellings.setdefault(" ".join(plain.split()), one.name)
        ) != one.name:
            notes.warn(
                f"{first!r} and {one.name!r} are read as two series. If they are one, spell them alike.",
                "look-alikes",
            )
    latest = np.array([max(one.periods[-1] for one in series)])
    for one in series:
        periods, frequency = one.periods, one.frequency
        unit = f" in {one.unit}" if one.unit else ""
        notes.tell(
            f"{one.name}: {counted(len(periods), f'{frequency} price')}{unit}, "
            f"{periods[0]} to {periods[-1]}.",
            "series",
        )
        restarts = Timeline(periods, one.values, Calendar(frequency)).run_starts[1:]
        if restarts.size:
            gaps = listed(
                (
                    f"between {periods[start - 1]} and {periods[start]}"
                    for start in restarts
                ),
                3,
            )
            notes.warn(
                f"{one.name} has no prices {gaps}. A long gap is not bridged: "
                "forecasts use only what follows it.",
                "series with long gaps",
            )
        if (
            frequency.number(latest)[0] - frequency.number(periods[-1:])[0]
            > _STOPPED * LONGEST_GAP[frequency]
        ):
            notes.warn(
                f"{one.name} seems discontinued: it ends on {periods[-1]}, and others go on to {latest[0]}.",
                "discontinued series",
            )
    return Reading(tuple(series), notes.understood, notes.warnings)
