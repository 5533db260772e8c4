"""The curves for a backtest, which has no database to take them from."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from jobs.cli.printing.output import note, warn
from jobs.settings.config import Config
from service.series.curves import CURVE, Curve
from service.series.inputs import Input
from service.series.outside import OutsideForecasts
from service.series.timeline import Timeline
from service.sources.files import read_files
from service.sources.observations import Reading
from service.sources.options import ReadOptions
from service.sources.providers.base import Context


def read_curves(
    files: Sequence[Path], options: ReadOptions, names: Collection[str], config: Config
) -> dict[str, Curve]:
    """By series: its forecasts in `files`, or else from its `curve`'s sources."""
    curves = {}
    if files:
        own = options.model_dump(include={"date_order", "decimal", "encoding"})
        reading = read_files(files, ReadOptions(forecasts_by=CURVE, **own), known={})
        for name, forecasts in _by_series([reading], options.rename).items():
            if name in names:
                forecaster = config.settings(name).curve or files[0].name
                curves[name] = Curve.of(forecaster, forecasts)
        if not curves:
            warn("The forecasts name none of these series. Match them with --rename.")
    wanted = {name: config.settings(name).curve for name in names if name not in curves}
    for forecaster in dict.fromkeys(filter(None, wanted.values())):
        sources = [one for one in config.sources if one.forecasts_by == forecaster]
        reads = [one.fetch(Context(config.folder)).read for one in sources]
        found = _by_series([read({}) for read in reads if read], {})
        for name in (name for name in wanted if wanted[name] == forecaster):
            if name in found:
                curves[name] = Curve.of(forecaster, found[name])
            else:
                warn(
                    f"{name} is tested without its curve: no file or source has "
                    f"{forecaster}'s forecasts of it."
                )
    for name, curve in curves.items():
        note(f"{name} has a curve from {curve.periods[0]} to {curve.periods[-1]}.")
    return curves


def with_curve(timeline: Timeline, curve: Input | None) -> Timeline:
    if curve is None:
        return timeline
    return replace(timeline, inputs={**timeline.inputs, CURVE: curve})


def _by_series(
    readings: Sequence[Reading], renamed: dict[str, str]
) -> dict[str, OutsideForecasts]:
    found: dict[str, OutsideForecasts] = {}
    for reading in readings:
        for warning in reading.warnings:
            warn(warning)
        for one in reading.forecasts:
            name = renamed.get(one.series, one.series)
            earlier = found.get(name)
            found[name] = (
                earlier.updated_by(one.forecasts) if earlier else one.forecasts
            )
    return found
