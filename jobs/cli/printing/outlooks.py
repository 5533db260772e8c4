"""Tables of outlooks, and of how past ones have fared."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING

from jobs.cli.printing.output import say
from jobs.cli.printing.tables import emit
from service.formatting import chance_text, number, range_text

if TYPE_CHECKING:
    from service.store.reports.outlooks import OutlookRow, OutlookTrackRecord


def print_outlooks(
    rows: Sequence["OutlookRow"],
    level: float = 80,
    above: float | None = None,
    troubles: Mapping[str, Sequence[str]] = MappingProxyType({}),
) -> None:
    """A table for each series, and one key to them all."""
    from service.store.reports.outlooks import by_series

    for name, own in by_series(rows).items():
        _print_outlook(own, level, above)
        cautions = [*troubles.get(name, ()), *own[0].cautions]
        warnings = [caution for caution in cautions if caution != "update"]
        if warnings:
            say(f"Take care: {', '.join(warnings)}. See wavecast status.", "yellow")
    if any(row.change is not None for row in rows):
        say(
            "The change is since last month, or last quarter for quarterly prices.",
            "dim",
        )
    if any(row.n_beyond_horizon for row in rows):
        say(
            "* Goes beyond the horizon, where the forecast stays flat "
            "and the range widens.",
            "dim",
        )


def _print_outlook(
    rows: Sequence["OutlookRow"], level: float, above: float | None
) -> None:
    first = rows[0]
    size = first.size
    columns = {
        "average of": [
            f"{row.label} *" if row.n_beyond_horizon else row.label for row in rows
        ],
        "forecast": [number(row.forecast, size) for row in rows],
        f"{level:g}% range": [range_text(*row.interval(level), size) for row in rows],
        f"{first.period_name}s known": [
            f"{row.n_known} of {row.n_periods}" for row in rows
        ],
    }
    if any(row.budget is not None for row in rows):
        columns["budget"] = [
            "" if row.budget is None else number(row.budget, size) for row in rows
        ]
        columns["chance above"] = [
            chance_text(row.chance_above_budget, row.is_certain) for row in rows
        ]
    if above is not None:
        columns[f"chance above {above:,.10g}"] = [
            chance_text(row.chance_above(above), row.is_certain) for row in rows
        ]
    if any(row.change is not None for row in rows):
        columns["change"] = [_change(row, size) for row in rows]
    unit = f", {first.unit}" if first.unit else ""
    made = f"{first.kind}, from data to {first.data_through}"
    title = f"Outlook for {first.series}{unit} ({made})"
    emit(list(columns), zip(*columns.values(), strict=True), "table", title)


def _change(row: "OutlookRow", size: float) -> str:
    """In percent. In the series' unit if a forecast is not above zero."""
    if row.change is None:
        return ""
    if row.relative_change is not None:
        return f"{row.relative_change:+z.1%}"
    return ("+" if row.change > 0 else "") + number(row.change, size)


def print_outlook_track_records(track_records: Sequence["OutlookTrackRecord"]) -> None:
    """Leaves out the scores that rest on too few different years or quarters."""
    rows = [
        (
            one.subject,
            made,
            scores.n,
            f"{scores.n_spans} {one.per}s",
            None if scores.usual_error is None else f"{scores.usual_error:.1%}",
            f"{scores.coverage_80:.0%}",
            f"{scores.coverage_95:.0%}",
        )
        for one in track_records
        for made, scores in one.by_kind.items()
        if not scores.is_too_early
    ]
    if rows:
        columns = ("for", "made", "n", "over", "usual error", "in 80%", "in 95%")
        emit(columns, rows, "table", "How past outlooks have fared")
        say("Those for this year or quarter are helped by the prices known.", "dim")
        early = [one.subject for one in track_records if one.pooled.is_too_early]
        if early:
            say(f"Too early to say: {', '.join(early)}.", "dim")
