"""The study's charts, as inline SVG. No chart contains text that a user supplied."""

import io
import re
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator

from service.series.arrays import Floats
from service.study.results import Study

# Okabe and Ito's colours, which stay distinct under common colour blindness.
_ORANGE, _BLUE, _GREEN, _GREY = "#d55e00", "#0072b2", "#009e73", "#6b7280"
_LINES: dict[str, dict[str, Any]] = {
    "calibration": {
        "label": "Calibration (uses future data)",
        "color": _ORANGE,
        "linestyle": (0, (3, 1.5)),
    },
    "validation": {"label": "Validation (past data only)", "color": _BLUE},
    "arima": {"label": "ARIMA", "color": _GREEN},
    "naive": {"label": "Naive", "color": _GREY},
}
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "wavecast",
    "font.family": "sans-serif",
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#9ca3af",
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e5e7eb",
    "xtick.color": "#4b5563",
    "ytick.color": "#4b5563",
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "date.converter": "concise",
}
_WIDTH = 9.6
"""Inches."""
# The heat map's colours run from 1 ÷ this to this many times naive's error.
_RATIO_RANGE = 6.0
_RATIO_COLOURS = LinearSegmentedColormap.from_list(
    "ratio", ["#4f9d94", "#f7f7f5", "#b08968"]
)


def charts(study: Study) -> dict[str, str]:
    """Every chart of one study, by name."""
    drawings = (
        by_horizon,
        by_configuration,
        by_level,
        over_time,
        last_forecast,
        decomposition,
    )
    with style.context(_STYLE, after_reset=True):
        return {draw.__name__: _svg(draw(study)) for draw in drawings}


def by_horizon(study: Study) -> Figure:
    figure = _figure(3.3)
    axes = figure.subplots()
    horizons = [outcome.horizon for outcome in study.outcomes]
    for name, line in _LINES.items():
        errors = [getattr(outcome, f"{name}_error") for outcome in study.outcomes]
        axes.plot(horizons, errors, marker="o", markersize=3.5, **line)
    axes.set(
        xlabel=f"{study.timeline.frequency.unit.capitalize()}s ahead",
        ylabel=_metric(study),
    )
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(20, integer=True, min_n_ticks=1))
    return _with_legend(figure, axes)


def by_configuration(study: Study) -> Figure:
    """The paper's Figure 5: error ÷ naive's, for each wavelet and number of levels."""
    naive = study.outcomes[0].naive_error
    wavelets, levels = _wavelets(study), _levels(study)
    panels = [
        (mode, transform)
        for mode in _modes(study)
        for transform in study.design.transforms
    ]
    figure = _figure(len(panels) * (0.75 + 0.19 * len(levels)))
    column = figure.subplots(len(panels), squeeze=False)[:, 0]
    for axes, (mode, transform) in zip(column, panels, strict=True):
        _draw_heat_map(axes, _grid(study, mode, transform), naive)
        axes.set_xticks(np.arange(len(wavelets)) + 0.5, wavelets, size=8)
        axes.set_yticks(np.arange(len(levels)) + 0.5, map(str, levels), size=8)
        axes.set(ylabel="Levels", ylim=(len(levels), 0))
        axes.set_title(
            f"{transform.upper()} · {_LINES[mode]['label']}",
            color=_LINES[mode]["color"],
        )
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        axes.grid(visible=False)
    return figure


def _draw_heat_map(axes: Axes, errors: Floats, naive: float) -> None:
    """Colours and labels each cell with error ÷ naive's. The lowest is bold."""
    ratios = errors / naive if naive else np.ones_like(errors)
    axes.pcolormesh(
        np.clip(ratios, 1 / _RATIO_RANGE, _RATIO_RANGE),
        cmap=_RATIO_COLOURS,
        norm=LogNorm(1 / _RATIO_RANGE, _RATIO_RANGE),
        edgecolors="white",
        linewidth=0.5,
    )
    for (row, column), error in np.ndenumerate(errors):
        decimals = 2 if error < 10 * naive else 0
        label = axes.text(
            column + 0.5,
            row + 0.55,
            f"{error / naive:.{decimals}f}" if naive else "–",
            ha="center",
            va="center",
            size=7,
            weight="bold" if error == errors.min() else "normal",
        )
        label.set_in_layout(False)


def by_level(study: Study) -> Figure:
    """The paper's Figure 6: the errors' mean and deviation over the wavelets."""
    figure = _figure(2.9)
    [row] = figure.subplots(1, len(study.design.transforms), sharey=True, squeeze=False)
    levels = _levels(study)
    for axes, transform in zip(row, study.design.transforms, strict=True):
        for mode in _modes(study):
            errors = _grid(study, mode, transform)
            axes.errorbar(
                levels,
                errors.mean(axis=1),
                yerr=errors.std(axis=1),
                marker="o",
                markersize=3.5,
                capsize=3,
                **_LINES[mode],
            )
        for name in ("arima", "naive"):
            axes.axhline(
                getattr(study.outcomes[0], f"{name}_error"),
                linewidth=1.1,
                **_LINES[name],
            )
        axes.set(title=transform.upper(), xlabel="Levels", xticks=levels)
    row[0].set_ylabel(_metric(study))
    row[0].set_ylim(bottom=0)
    return _with_legend(figure, row[0])


def over_time(study: Study) -> Figure:
    """The paper's Figure 7: errors over time, with a panel for each method."""
    step = study.outcomes[0].horizon - 1
    actuals = study.final.actuals[:, step]
    scored = np.isfinite(actuals)
    figure = _figure(3.9)
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    for axes, (name, line) in zip(panels.flat, _LINES.items(), strict=True):
        errors = np.abs(actuals - study.forecasts[name][:, step])[scored]
        marker = "o" if len(errors) == 1 else ""
        axes.plot(
            study.origin_periods[scored],
            errors,
            color=line["color"],
            linewidth=0.8,
            marker=marker,
        )
        axes.set_title(line["label"], color=line["color"])
    panels[0, 0].set_ylim(bottom=0)
    figure.supylabel("Absolute error", size=9)
    return figure


def last_forecast(study: Study) -> Figure:
    """The paper's Figure 8: forecasts from the last origin with the most actuals."""
    prices_after = np.isfinite(study.final.actuals).sum(axis=1)
    row = np.flatnonzero(prices_after == prices_after.max())[-1]
    origin = int(study.origins[row])
    timeline, horizon = study.timeline, study.design.horizon
    scored = np.isfinite(study.final.actuals[row])
    periods = np.append(
        timeline.periods[origin], timeline.history(origin).future(horizon)[scored]
    )
    first = max(timeline.history_start(origin), origin - max(horizon, 6))
    shown = slice(first, np.searchsorted(timeline.periods, periods[-1], side="right"))
    figure = _figure(3.1)
    axes = figure.subplots()
    axes.plot(
        timeline.periods[shown],
        timeline.values[shown],
        color="#111827",
        linewidth=2.2,
        label="Price",
    )
    for name, line in _LINES.items():
        axes.plot(
            periods,
            np.append(timeline.values[origin], study.forecasts[name][row, scored]),
            **line,
        )
    axes.axvline(periods[0], color="#d1d5db", linewidth=1, zorder=0)
    axes.set_ylabel("Price")
    return _with_legend(figure, axes)


def decomposition(study: Study) -> Figure:
    """The paper's Figure 4: the components, with and without future data."""
    parts = study.decomposition
    figure = _figure(0.6 + 0.95 * len(parts.names))
    column = figure.subplots(len(parts.names), sharex=True)
    rows = zip(
        column[::-1], parts.names, parts.with_future, parts.past_only, strict=True
    )
    for axes, name, with_future, past_only in rows:
        axes.plot(
            parts.periods, with_future, **_LINES["calibration"] | {"linewidth": 1.3}
        )
        axes.plot(parts.periods, past_only, **_LINES["validation"] | {"linewidth": 1.1})
        axes.set_ylabel(name, rotation=0, weight="bold", ha="right", va="center")
        axes.yaxis.set_major_locator(MaxNLocator(3))
    figure.align_ylabels()
    return _with_legend(figure, column[0])


def _modes(study: Study) -> dict[str, Floats]:
    """The losses of the whole grid, in each mode that has them."""
    modes = {"calibration": study.calibration_losses}
    if study.validation_losses is not None:
        modes["validation"] = study.validation_losses
    return modes


def _wavelets(study: Study) -> list[str]:
    return list(dict.fromkeys(model.wavelet for model in study.design.models))


def _levels(study: Study) -> list[int]:
    return sorted({model.levels for model in study.design.models})


def _grid(study: Study, mode: str, transform: str) -> Floats:
    """One transform's errors at the first horizon. Shape (levels, wavelets)."""
    errors = study.grid_errors(_modes(study)[mode], study.outcomes[0].horizon)
    own = errors[[model.transform == transform for model in study.design.models]]
    return own.reshape(len(_wavelets(study)), -1).T


def _metric(study: Study) -> str:
    return study.design.metric.upper()


def _figure(height: float) -> Figure:
    return Figure(figsize=(_WIDTH, height), layout=ConstrainedLayoutEngine(h_pad=0.07))


def _with_legend(figure: Figure, axes: Axes) -> Figure:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper left", ncols=5)
    return figure


def _svg(figure: Figure) -> str:
    """The <svg> element alone, without its XML prologue, namespaces, ids or font.

    HTML needs none of the first three, and the page supplies the font.
    """
    text = io.StringIO()
    figure.savefig(
        text,
        format="svg",
        metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")),
    )
    svg = text.getvalue()
    svg = re.sub(
        r' xmlns(:xlink)?="[^"]*"| id="[a-zA-Z.\d]+_\d+"|font-family: [^;"]*;?', "", svg
    )
    return re.sub(r"\s+", " ", svg[svg.index("<svg") :])
