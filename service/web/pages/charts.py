"""The charts on a series' page."""

from collections.abc import Sequence
from datetime import date
from itertools import cycle, groupby, product

from service.forecasting.models.spec import MODEL_NAMES, NAIVE, PUBLISHED
from service.forecasting.numerics.significance import FEWEST_PAIRS
from service.formatting import decimals, period_text
from service.series.calendars import Frequency
from service.series.outside import values_for
from service.store.reports.episodes import Episode
from service.store.reports.outside import Forecaster
from service.store.reports.rows import ViewRow
from service.store.reports.standings import Standing
from service.web.pages.chart_data import Band, Chart, Line, Mark, Points
from service.web.pages.wording import detector_title, model_title

Rows = Sequence[ViewRow]

# The fan chart opens on this many past prices for each step ahead.
_PRICES_PER_STEP = 4
_FEWEST_STEPS = 12

_SOLID, _LONG_DASH, _SHORT_DASH, _DOTTED = (), (6, 3), (4, 3), (2, 2)
_COLOURS = ("orange", "green", "sky", "pink", "olive", "red")
_OUTSIDE_COLOURS = ("red", "green", "pink", "olive")
# Each model has the same dash and colour on every page.
_MODEL_STYLES = dict(
    zip(
        (name for name in MODEL_NAMES if name != NAIVE),
        cycle(product((_SOLID, _LONG_DASH, _DOTTED), _COLOURS)),
    )
)


def fan(
    standing: Standing,
    prices: Rows,
    forecast: Rows,
    earlier: Points,
    others: Sequence[Forecaster],
) -> Chart:
    """Past prices, the forecast with its ranges, the one before, and outside ones."""
    final = [row for row in prices if not row.is_provisional]
    lines = [Line("Price", _points(final, "value"), "ink", width=1.75)]
    if len(final) < len(prices):
        provisional = _points([*final[-1:], *prices[len(final) :]], "value")
        lines.append(Line("Provisional price", provisional, "orange", has_end_dot=True))
    if earlier:
        lines.append(
            Line("Forecast before", earlier, "grey", width=1, dash=_SHORT_DASH)
        )
    bands = []
    if standing.origin:
        # The forecast and its intervals start from the price at the origin.
        anchor = {standing.origin: forecast[0].origin_price}
        points = anchor | _points(forecast, "forecast")
        label = "Forecast (update)" if standing.kind == "update" else "Forecast"
        lines.append(Line(label, points, "blue", width=2.5, dash=_LONG_DASH))
        for level in (95, 80):
            lower = anchor | _points(forecast, f"lower_{level}")
            upper = anchor | _points(forecast, f"upper_{level}")
            bands.append(Band(f"{level}% range", lower, upper, colour=f"band-{level}"))
    lines += _outside_lines(standing, forecast, others)
    prices_in_view = _PRICES_PER_STEP * max(len(forecast), _FEWEST_STEPS)
    return Chart(
        y_label=_with_unit("Price", standing),
        decimals=decimals(standing.last_price),
        lines=lines,
        bands=bands,
        origin=standing.origin,
        start=prices[-prices_in_view:][0].period,
    )


def _outside_lines(
    standing: Standing, forecast: Rows, others: Sequence[Forecaster]
) -> list[Line]:
    """Over the periods of wavecast's own forecast, the most recently made first."""
    frequency, periods = Frequency(standing.frequency), [row.period for row in forecast]
    lines: list[Line] = []
    for one in sorted(others, key=lambda one: one.made_on, reverse=True):
        points = values_for(one.newest, frequency, periods)
        if points and one.is_comparable:
            colour = _OUTSIDE_COLOURS[len(lines) % len(_OUTSIDE_COLOURS)]
            label = f"{one.name}, {one.made_on}"
            hidden = len(lines) >= len(_OUTSIDE_COLOURS)
            lines.append(Line(label, points, colour, dash=_DOTTED, hidden=hidden))
    return lines


def past_forecasts(standing: Standing, model: str, past: Rows) -> Chart:
    """A model's scored forecasts against the prices that followed.

    Naive is drawn too. Without it, any forecast that merely lags the price looks good.
    """
    lines = [
        Line("Price", _points(past, "actual"), "ink", width=1.75),
        Line(model_title(model), _points(past, "forecast"), "blue"),
    ]
    if model != NAIVE:
        naive = _points(past, "naive")
        lines.append(
            Line(model_title(NAIVE), naive, "grey", width=1.25, dash=_SHORT_DASH)
        )
    interval = Band(
        label="80% range",
        lower=_points(past, "lower_80"),
        upper=_points(past, "upper_80"),
        colour="band-95",
    )
    return Chart(
        y_label=_with_unit("Price", standing),
        decimals=decimals(standing.last_price),
        lines=lines,
        bands=[interval],
        notes={row.period: _origin_note(row, standing.frequency) for row in past},
        replayed={row.period: row.kind != "live" for row in past},
    )


def _origin_note(forecast: ViewRow, frequency: str) -> str:
    kind = "Live" if forecast.kind == "live" else "Replayed"
    return f"{kind} forecast from {period_text(forecast.origin, frequency)}"


def rolling_error(
    standing: Standing,
    model: str,
    accuracy: Rows,
    episodes: Sequence[Episode],
    selections: Rows,
) -> Chart:
    """Each model's rolling MAE. Only `model` and naive are visible at first."""
    marks = _event_marks(episodes, selections)
    since = min(
        [_first_reliable_period(accuracy, model), *(mark.period for mark in marks)]
    )

    def mae(name: str) -> Points:
        return _points(_of_model(accuracy, name, since), "mae")

    lines = []
    if model != NAIVE:
        lines.append(Line(model_title(model), mae(model), "blue", width=2.5))
    lines.append(Line(model_title(NAIVE), mae(NAIVE), "grey", dash=_SHORT_DASH))
    others = {row.model for row in accuracy} - {model, NAIVE}
    for name in sorted(others, key=lambda name: (name != PUBLISHED, name)):
        dash, colour = _MODEL_STYLES[name]
        title = model_title(name)
        lines.append(Line(title, mae(name), colour, width=1.5, dash=dash, hidden=True))
    rows = _of_model(accuracy, model, since)
    return Chart(
        y_label=_with_unit("Average miss", standing),
        decimals=decimals(max(row.mae for row in accuracy)),
        lines=lines,
        marks=marks,
        notes=_window_notes(rows),
        replayed=_partly_replayed(rows),
        from_zero=True,
    )


def _event_marks(episodes: Sequence[Episode], selections: Rows) -> list[Mark]:
    """Marks where drift began, and re-selections. `selections` are newest first."""
    marks = []
    for episode in episodes:
        flag = min((episode.lead, *episode.others), key=lambda one: one.period)
        if flag.model and not flag.is_void:
            about = f"{model_title(flag.model)}, {detector_title(flag.detector)}"
            text = f"Drift flag: {about} ({flag.kind})"
            marks.append(Mark(flag.period, "flag", text))
    for selection in selections[:-1]:
        text = f"Selection: {selection.cause} ({selection.kind})"
        marks.append(Mark(selection.origin, "selection", text))
    return marks


def rolling_coverage(model: str, accuracy: Rows) -> Chart:
    """The rolling share of prices that fell inside each of a model's intervals."""
    rows = _of_model(accuracy, model, since=_first_reliable_period(accuracy, model))
    inside_80 = {row.period: 100 * row.coverage_80 for row in rows}
    inside_95 = {row.period: 100 * row.coverage_95 for row in rows}
    return Chart(
        y_label="Prices inside the range, %",
        decimals=0,
        lines=[
            Line("In the 80% range", inside_80, "blue"),
            Line("In the 95% range", inside_95, "orange", dash=_LONG_DASH),
        ],
        notes=_window_notes(rows),
        replayed=_partly_replayed(rows),
        from_zero=True,
        targets=(80, 95),
    )


def decomposition(standing: Standing, components: Rows) -> dict[str, Chart]:
    """A chart for each wavelet component, by name."""
    charts = {}
    for name, group in groupby(components, lambda row: row.component):
        rows = list(group)
        past = [row for row in rows if not row.is_forecast]
        from_origin = rows[len(past) - 1 :]
        is_log = rows[0].scale == "log"
        charts[name] = Chart(
            y_label="Log price" if is_log else standing.unit or "Price",
            decimals=decimals(max(abs(row.value) for row in rows)),
            lines=[
                Line(name, _points(past, "value"), "ink", width=1.5),
                Line(
                    "Forecast", _points(from_origin, "value"), "blue", dash=_LONG_DASH
                ),
            ],
            origin=rows[0].origin,
        )
    return charts


def _window_notes(accuracy: Rows) -> dict[date, str]:
    return {
        row.period: f"Over {row.n_live} live and {row.n - row.n_live} replayed"
        for row in accuracy
    }


def _partly_replayed(accuracy: Rows) -> dict[date, bool]:
    """A rolling figure counts as replayed if any forecast in its window was."""
    return {row.period: row.n_live < row.n for row in accuracy}


def _of_model(rows: Rows, model: str, since: date) -> Rows:
    return [row for row in rows if row.model == model and row.period >= since]


def _first_reliable_period(accuracy: Rows, model: str) -> date:
    """The first period whose rolling window holds enough forecasts to be meaningful.

    If no window is that full, it is the first period with the fullest window.
    """
    rows = _of_model(accuracy, model, since=date.min)
    enough = min(FEWEST_PAIRS, max((row.n for row in rows), default=0))
    return next((row.period for row in rows if row.n >= enough), date.min)


def _points(rows: Rows, column: str) -> dict[date, float | None]:
    return {row.period: getattr(row, column) for row in rows}


def _with_unit(quantity: str, standing: Standing) -> str:
    return f"{quantity}, {standing.unit or 'source’s unit'}"
