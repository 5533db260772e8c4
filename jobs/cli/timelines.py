"""The series of a file, for the commands that need no database. Slow to import."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from jobs.cli.files import FrequencyName, ReadFlags, read_options
from jobs.cli.printing.output import note, warn
from jobs.settings.config import Config
from service.errors import RefusedError, suggestion
from service.series.averages import averaged
from service.series.calendars import Frequency
from service.series.inputs import LINK
from service.series.pricing_days import inference_text
from service.series.timeline import Timeline
from service.series.timing import AVERAGE
from service.sources.files import read_file


def load_timelines(
    file: Path,
    series: Sequence[str] = (),
    flags: ReadFlags | None = None,
    frequency: FrequencyName | None = None,
    config: Config | None = None,
) -> dict[str, Timeline]:
    """The file's series, or those named. `frequency` averages the daily ones."""
    config, reading = config or Config(), read_file(file, read_options(flags or {}))
    for warning in reading.warnings:
        warn(warning)
    found = {}
    for one in reading.series:
        settings = config.settings(one.name)
        calendar = settings.calendar_for(one.frequency)
        found[one.name] = Timeline(
            one.periods, one.values, calendar, timing=settings.timing
        )
    found |= _linked(found, config)
    timelines = {}
    for name in series or found:
        if name not in found:
            hint = suggestion(name, found)
            raise RefusedError(f"{file} has no series {name!r}. {hint}")
        timeline = found[name]
        if frequency and frequency != timeline.frequency:
            timeline = _averages(name, timeline, Frequency(frequency))
        if not len(timeline):
            unit = timeline.frequency.unit
            raise RefusedError(f"{name} has no whole {unit} of prices to average.")
        _describe_link(name, timeline, config.settings(name).daily, file)
        timelines[name] = timeline
    return timelines


def _averages(name: str, daily: Timeline, frequency: Frequency) -> Timeline:
    if daily.frequency is not Frequency.DAILY:
        raise RefusedError(
            f"{name} is {daily.frequency}; --frequency averages daily prices only."
        )
    timeline = averaged(daily.as_input(name), frequency)
    note(f"{name}: {len(timeline)} {frequency} averages of {len(daily)} daily prices.")
    return timeline


def _describe_link(
    name: str, timeline: Timeline, daily: str | None, file: Path
) -> None:
    if daily is None:
        return
    pricing_day = int(timeline.pricing_days[-1])
    if LINK not in timeline.inputs:
        warn(
            f"{name} is tested without its link: {file} has no daily series {daily!r}."
        )
    elif timeline.timing.priced_at is None and pricing_day != AVERAGE:
        note(f"{name}: {inference_text(pricing_day, timeline.frequency, daily)}.")


def _linked(found: Mapping[str, Timeline], config: Config) -> dict[str, Timeline]:
    """The series that the settings average from, or link to, the file's daily ones."""
    dailies = {
        name: one.as_input(name)
        for name, one in found.items()
        if one.frequency is Frequency.DAILY
    }
    linked = {}
    for name in config.series:
        settings = config.settings(name)
        if settings.daily not in dailies or name in dailies:
            continue
        daily = dailies[settings.daily]
        if name in found:
            linked[name] = replace(found[name], inputs={LINK: daily})
        elif settings.average_of:
            delay = settings.timing.known_after_days
            linked[name] = averaged(daily, Frequency.MONTHLY, delay)
    return linked
