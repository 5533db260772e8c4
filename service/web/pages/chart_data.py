"""A chart as plain data, which static/charts.js draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from service.formatting import period_text
from service.series.calendars import Calendar, Frequency
from service.series.schedules import as_shown_by

Points = Mapping[date, float | None]


@dataclass(frozen=True)
class Line:
    label: str
    points: Points
    colour: str
    """The name of a CSS variable, which has a value for each theme."""
    width: float = 2
    dash: tuple[int, ...] = ()
    hidden: bool = False
    """True until the reader clicks its name in the legend."""
    has_end_dot: bool = False


@dataclass(frozen=True)
class Band:
    label: str
    lower: Points
    upper: Points
    colour: str


@dataclass(frozen=True)
class Mark:
    period: date
    kind: str
    """Either "flag" or "selection"."""
    text: str


@dataclass(frozen=True)
class Chart:
    y_label: str
    decimals: int
    lines: Sequence[Line]
    bands: Sequence[Band] = ()
    marks: Sequence[Mark] = ()
    notes: Mapping[date, str] = field(default_factory=dict)
    replayed: Mapping[date, bool] = field(default_factory=dict)
    origin: date | None = None
    """Where the forecast begins."""
    start: date | None = None
    """The first period in view when the chart opens."""
    from_zero: bool = False
    targets: Sequence[float] = ()

    def data(self, frequency: str) -> dict[str, Any]:
        """The JSON for charts.js. Lines and bands become columns of equal length."""
        periods = sorted({period for line in self.lines for period in line.points})

        def column(points: Mapping[date, Any]) -> list[Any]:
            return [points.get(period) for period in periods]

        return {
            "yLabel": self.y_label,
            "decimals": min(self.decimals, 20),
            "frequency": frequency,
            "days": [period.isoformat() for period in periods],
            "breaks": _off_seasons(periods, Frequency(frequency)),
            "labels": [period_text(period, frequency) for period in periods],
            "lines": [
                vars(line) | {"points": column(line.points)} for line in self.lines
            ],
            "bands": [
                vars(band) | {"lower": column(band.lower), "upper": column(band.upper)}
                for band in self.bands
            ],
            "marks": [
                vars(mark) | {"period": mark.period.isoformat()} for mark in self.marks
            ],
            "notes": column(self.notes) if self.notes else [],
            "replayed": column(self.replayed) if self.replayed else [],
            "origin": self.origin and self.origin.isoformat(),
            "start": self.start and self.start.isoformat(),
            "fromZero": self.from_zero,
            "targets": self.targets,
        }


def _off_seasons(periods: Sequence[date], frequency: Frequency) -> list[int]:
    """The places of the periods that an off-season follows. Lines break there.

    The first and last period stay joined to their neighbours, or they would not show.
    """
    days = np.array(periods[1:-1], dtype="datetime64[D]")
    if not days.size:
        return []
    calendar = as_shown_by(Calendar(frequency), days)
    return [
        int(at) + 1 for at in np.flatnonzero(calendar.steps_off(days[:-1], days[1:]))
    ]
