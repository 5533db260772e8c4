"""The series of a file, for the commands that need no database. Import it where it is used."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from jobs.cli.files import FrequencyName, ReadFlags, read_options
from jobs.cli.printing.output import note, warn
from jobs.settings.config import Config
from service.errors import RefusedError, suggestion
from service.series.averages import averaged
from service.series.calendars import Frequency
from service.series.inputs import LINK
from service.series.timeline import Timeline
from service.sources.files import read_file


def load_timelines(
    file: Path,
    series: Sequence[str] = (),
    flags: ReadFlags | None = None,
    frequency: FrequencyName | None = None,
    config: Config | None = None,
) -> dict[str, Timeline]:
    """The file's series, or those named. A `frequency` longer than a daily series' own averages it."""
    config, reading = config or Config(), read_file(file, read_options(flags or {}))
    for warning in reading.warnings:
        warn(warning)
    found = {
        one.name: Timeline(
            one.periods, one.values, config.calendar(one.name, one.frequency)
        )
        for one in reading.series
    }
    found |= _linked(found, config)
    timelines = {}
    for name in series or found:
        if name not in found:
            raise RefusedError(
                f"{file} has no series {name!r}. {suggestion(name, found)}"
            )
        timeline = found[name]
        if frequency and frequency != timeline.frequency:
            if timeline.frequency is not Frequency.DAILY:
                raise RefusedError(
                    f"{name} is {timeline.frequency}; --frequency averages daily prices only."
                )
            timeline = averaged(timeline.as_input(name), Frequency(frequency))
            note(
                f"{name}: {len(timeline)} {frequency} averages of {len(found[name])} daily prices."
            )
        if not len(timeline):
            raise RefusedError(
                f"{name} has no whole {timeline.frequency.unit} of prices to average."
            )
        daily = config.settings(name).daily
        if daily and LINK not in timeline.inputs:
            warn(
                f"{name} is tested without its link: {file} has no daily series {daily!r}."
            )
        timelines[name] = timeline
    return timelines


def _linked(found: dict[str, Timeline], config: Config) -> dict[str, Timeline]:
    """The series that the settings make from, or link to, a daily one of the same file."""
    dailies = {
        name: one for name, one in found.items() if one.frequency is Frequency.DAILY
    }
    linked = {}
    for name, settings in config.series.items():
        if settings.daily in dailies and name not in dailies:
            monthly = averaged(
                dailies[settings.daily].as_input(settings.daily), Frequency.MONTHLY
            )
            if name in found:
                linked[name] = replace(found[name], inputs=monthly.inputs)
            elif settings.average_of:
                linked[name] = monthly
    return linked
