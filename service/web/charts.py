"""What each chart shows, as plain data. static/charts.js draws it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import cycle, groupby, product
from typing import Any

from service.forecasting.models.spec import MODEL_NAMES, PUBLISHED
from service.forecasting.numerics.significance import FEWEST_PAIRS
from service.forecasting.policy import NAIVE
from service.formatting import decimals, period_text
from service.store.reports.overview import Trend
from service.store.reports.rows import ViewRow
from service.store.reports.standings import Standing

Rows = Sequence[ViewRow]
Points = Mapping[date, float | None]

# The fan chart opens on this many prices for each step ahead.
_PRICES_PER_STEP = 4
_DASHES, _COLOURS = (
    ((), (6, 3), (2, 2)),
    ("orange", "green", "sky", "pink", "olive", "red"),
)
# A model has the same dash and colour on every page.
_LOOKS = dict(
    zip(
        (name for name in MODEL_NAMES if name != NAIVE),
        cycle(product(_DASHES, _COLOURS)),
    )
)


@dataclass(frozen=True)
class Line:
    label: str
    points: Points
    colour: str
    """A variable of the style sheet, which has a value for each theme."""
    width: float = 2
    dash: tuple[int, ...] = ()
    hidden: bool = False
    """True until the reader clicks its name in the key."""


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
    """"flag" or "selection"."""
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
    """The first period in view until the reader asks for more."""
    from_zero: bool = False
    targets: Sequence[float] = ()

    def data(self, frequency: str) -> dict[str, Any]:
        """Every line and band as a column, over the periods that any line has."""
        periods = sorted({period for line in self.lines for period in line.points})

        def column(points: Mapping[date, Any]) -> list[Any]:
            return [points.get(period) for period in periods]

        return {
            "yLabel": self.y_label,
            "decimals": min(self.decimals, 20),
            "frequency": frequency,
            "days": [period.isoformat() for period in periods],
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


def fan(standing: Standing, prices: Rows, forecast: Rows) -> Chart:
    history = _points(prices, "value")
    lines, bands = [Line("Price", history, "ink", 1.75)], []
    if origin := standing.origin:
        anchor = {origin: forecast[0].origin_price}
        lines.append(
            Line(
                "Forecast", anchor | _points(forecast, "forecast"), "blue", 2.5, (6, 3)
            )
        )
        for level in (95, 80):
            lower, upper = (
                anchor | _points(forecast, f"{end}_{level}")
                for end in ("lower", "upper")
            )
            bands.append(Band(f"{level}% range", lower, upper, f"band-{level}"))
    start = prices[-_PRICES_PER_STEP * max(len(forecast), 12) :][0].period
    places = decimals(standing.last_price)
    return Chart(
        _in_units("Price", standing), places, lines, bands, origin=origin, start=start
    )


def hindsight(standing: Standing, model: str, past: Rows) -> Chart:
    """Naive is drawn too: any forecast that trails the price looks good beside the price alone."""
    lines = [
        Line("Price", _points(past, "actual"), "ink", 1.75),
        Line(model, _points(past, "forecast"), "blue"),
        *(
            []
            if model == NAIVE
            else [Line(NAIVE, _points(past, "naive"), "grey", 1.25, (4, 3))]
        ),
    ]
    return Chart(
        _in_units("Price", standing),
        decimals(standing.last_price),
        lines,
        [
            Band(
                "80% range",
                _points(past, "lower_80"),
                _points(past, "upper_80"),
                "band-95",
            )
        ],
        notes={
            row.period: f"{'Live' if row.kind == 'live' else 'Replayed'} forecast from "
            + period_text(row.origin, standing.frequency)
            for row in past
        },
        replayed={row.period: row.kind != "live" for row in past},
    )


def rolling_error(
    standing: Standing, model: str, accuracy: Rows, flags: Rows, selections: Rows
) -> Chart:
    marks = [
        Mark(
            flag.period,
            "flag",
            f"Drift flag: {flag.model}, {flag.detector} ({flag.kind})",
        )
        for flag in flags
        if flag.model
    ]
    marks += [
        Mark(one.origin, "selection", f"Selection: {one.cause} ({one.kind})")
        for one in selections[:-1]
    ]
    since = min([_settled(accuracy, model), *(mark.period for mark in marks)])

    def points(name: str) -> Points:
        return _points(_of_model(accuracy, name, since), "mae")

    others = sorted(
        {row.model for row in accuracy} - {model, NAIVE},
        key=lambda name: (name != PUBLISHED, name),
    )
    lines = [
        *([] if model == NAIVE else [Line(model, points(model), "blue", 2.5)]),
        Line(NAIVE, points(NAIVE), "grey", 2, (4, 3)),
        *(
            Line(name, points(name), _LOOKS[name][1], 1.5, _LOOKS[name][0], hidden=True)
            for name in others
        ),
    ]
    own = _of_model(accuracy, model, since)
    return Chart(
        _in_units("Mean absolute error", standing),
        decimals(max(row.mae for row in accuracy)),
        lines,
        marks=marks,
        from_zero=True,
        **_window(own),
    )


def rolling_coverage(model: str, accuracy: Rows) -> Chart:
    own = _of_model(accuracy, model, _settled(accuracy, model))
    lines = [
        Line(
            f"In the {level}% range",
            {row.period: 100 * getattr(row, f"coverage_{level}") for row in own},
            colour,
            2,
            dash,
        )
        for level, colour, dash in ((80, "blue", ()), (95, "orange", (6, 3)))
    ]
    return Chart(
        "Prices inside the range, %",
        0,
        lines,
        from_zero=True,
        targets=(80, 95),
        **_window(own),
    )


def decomposition(standing: Standing, components: Rows) -> dict[str, Chart]:
    """A chart for each component, by name."""
    charts = {}
    for name, group in groupby(components, lambda row: row.component):
        own = list(group)
        origin, is_log = own[0].origin, own[0].scale == "log"
        past = [row for row in own if not row.is_forecast]
        lines = [
            Line(name, _points(past, "value"), "ink", 1.5),
            Line("Forecast", _points(own[len(past) - 1 :], "value"), "blue", 2, (6, 3)),
        ]
        places = decimals(max(abs(row.value) for row in own))
        charts[name] = Chart(
            "Log price" if is_log else standing.unit or "Price",
            places,
            lines,
            origin=origin,
        )
    return charts


@dataclass(frozen=True)
class Sparkline:
    """SVG points, in a box of 120 by 36."""

    prices: str
    forecast: str
    band: str


def sparkline(trend: Trend) -> Sparkline:
    heights = trend.prices + trend.lower_80 + trend.upper_80
    top, spread = max(heights), max(heights) - min(heights)
    last, steps = (
        len(trend.prices) - 1,
        max(len(trend.prices) + len(trend.forecast) - 1, 1),
    )

    def points(values: Sequence[float], first: int) -> list[str]:
        return [
            f"{120 * place / steps:.1f},{2 + 32 * ((top - value) / spread if spread else 0.5):.1f}"
            for place, value in enumerate(values, first)
        ]

    forecast, lower, upper = (
        points(trend.prices[-1:] + ahead, last)
        for ahead in (trend.forecast, trend.lower_80, trend.upper_80)
    )
    return Sparkline(
        " ".join(points(trend.prices, 0)),
        " ".join(forecast),
        " ".join(upper + lower[::-1]),
    )


def _window(accuracy: Rows) -> dict[str, Any]:
    """A rolling figure counts as replayed for as long as any forecast behind it was."""
    return {
        "notes": {
            row.period: f"Over {row.n_live} live and {row.n - row.n_live} replayed"
            for row in accuracy
        },
        "replayed": {row.period: row.n_live < row.n for row in accuracy},
    }


def _of_model(rows: Rows, model: str, since: date) -> Rows:
    return [row for row in rows if row.model == model and row.period >= since]


def _settled(accuracy: Rows, model: str) -> date:
    """Where a rolling figure begins to rest on enough forecasts to be more than noise, or comes nearest to it."""
    own = _of_model(accuracy, model, date.min)
    enough = min(FEWEST_PAIRS, max((row.n for row in own), default=0))
    return next((row.period for row in own if row.n >= enough), date.min)


def _points(rows: Rows, column: str) -> dict[date, float | None]:
    return {row.period: getattr(row, column) for row in rows}


def _in_units(quantity: str, standing: Standing) -> str:
    return f"{quantity}, {standing.unit or 'source’s unit'}"
