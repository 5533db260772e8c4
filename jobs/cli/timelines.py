"""The series of a file, for the commands that need no database. Slow to import."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from jobs.cli.curves import read_curves, with_curve
from jobs.cli.files import FrequencyName, ReadFlags, read_options
from jobs.cli.printing.output import note, warn
from jobs.settings.config import Config
from service.errors import RefusedError, suggestion
from service.series.averages import averaged
from service.series.calculation import calculated
from service.series.calendars import Frequency
from service.series.curves import CURVE
from service.series.drivers import refuse_too_many
from service.series.formulas.members import expand
from service.series.inputs import LINK, Input
from service.series.pricing_days import inference_text
from service.series.timeline import Timeline
from service.series.timing import AVERAGE
from service.sources.files import holds_forecasts, read_files


class FileSeries:
    """The series of some files, with those that the settings derive from them."""

    def __init__(
        self, files: Sequence[Path], flags: ReadFlags | None, config: Config
    ) -> None:
        self._files, self._config = ", ".join(map(str, files)), config
        options = read_options(flags or {})
        curve_files = []
        if len(files) > 1:
            curve_files = [one for one in files if holds_forecasts(one, options)]
        price_files = [one for one in files if one not in curve_files]
        reading = read_files(price_files or files, options, known={})
        for warning in reading.warnings:
            warn(warning)
        self.timelines: dict[str, Timeline] = {}
        for one in reading.series:
            settings = config.settings(one.name)
            calendar = settings.calendar_for(one.frequency)
            self.timelines[one.name] = Timeline(
                one.periods, one.values, calendar, timing=settings.timing
            )
        self.timelines |= _linked(self.timelines, config)
        curves = read_curves(curve_files, options, self.timelines, config)
        for name, curve in curves.items():
            self.timelines[name] = with_curve(self.timelines[name], curve)
        self._drivers: dict[str, Input | None] = {}
        self._broken_formulas: dict[str, str] = {}
        for name, settings in config.series.items():
            if settings.formula and name not in self.timelines:
                self._calculate(name, settings.formula)

    def _calculate(self, name: str, text: str) -> None:
        formula = expand(name, text, self._config.formula_of)
        known = self.timelines
        try:
            frequency = formula.frequency(
                {key: one.frequency for key, one in known.items()}
            )
            members = {
                key: known[own].as_input(own) for key, own in formula.inputs.items()
            }
            self.timelines[name] = calculated(formula.formula, members, frequency)
        except RefusedError as error:
            self._broken_formulas[name] = f"{name}: {error}"

    def chosen(
        self, names: Sequence[str] = (), frequency: FrequencyName | None = None
    ) -> dict[str, Timeline]:
        """Those named, or else all. `frequency` averages the daily ones."""
        if not names:
            for problem in self._broken_formulas.values():
                warn(f"{problem} It is left out.")
        timelines = {}
        for name in names or self.timelines:
            if name in self._broken_formulas:
                raise RefusedError(self._broken_formulas[name])
            if name not in self.timelines:
                hint = suggestion(name, self.timelines)
                raise RefusedError(f"{self._files} has no series {name!r}. {hint}")
            timeline = self.timelines[name]
            if frequency and frequency != timeline.frequency:
                timeline = _averages(name, timeline, Frequency(frequency))
            if not len(timeline):
                unit = timeline.frequency.unit
                raise RefusedError(f"{name} has no whole {unit} of prices to average.")
            _describe_link(
                name, timeline, self._config.settings(name).daily, self._files
            )
            timelines[name] = self._driven(name, timeline)
        return timelines

    def members(self) -> dict[str, Timeline]:
        """The series that formulas use."""
        formulas = [one for one in self.timelines.values() if one.formula]
        names = {member.series for one in formulas for member in one.inputs.values()}
        return {name: self._driven(name, self.timelines[name]) for name in names}

    def _driven(self, name: str, timeline: Timeline) -> Timeline:
        config, known = self._config, self.timelines
        others = (one for one in known if not config.settings(one).is_derived)
        names = config.settings(name).drivers_among(name, others)
        refuse_too_many(name, len(names))
        for driver in set(names) - self._drivers.keys():
            found = known.get(driver)
            self._drivers[driver] = found.as_input(driver) if found else None
            if not found:
                warn(f"{self._files} has no series {driver!r}. It drives nothing.")
        return timeline.driven_by({driver: self._drivers[driver] for driver in names})


def load_timelines(
    file: Path,
    series: Sequence[str] = (),
    flags: ReadFlags | None = None,
    frequency: FrequencyName | None = None,
    config: Config | None = None,
) -> dict[str, Timeline]:
    return FileSeries([file], flags, config or Config()).chosen(series, frequency)


def _averages(name: str, daily: Timeline, frequency: Frequency) -> Timeline:
    if daily.frequency is not Frequency.DAILY:
        raise RefusedError(
            f"{name} is {daily.frequency}; --frequency averages daily prices only."
        )
    timeline = averaged(daily.as_input(name), frequency)
    note(f"{name}: {len(timeline)} {frequency} averages of {len(daily)} daily prices.")
    return with_curve(timeline, daily.inputs.get(CURVE))


def _describe_link(name: str, timeline: Timeline, daily: str | None, file: str) -> None:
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
