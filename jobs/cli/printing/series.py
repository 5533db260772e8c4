"""The sections that describe a series: forecast, track record, flags and so on."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from jobs.cli.printing.output import say
from jobs.cli.printing.tables import emit
from service.formatting import number, period_text, range_text

if TYPE_CHECKING:
    from service.forecasting.evaluation.diagnostics import Diagnostics
    from service.store.reports.rows import ViewRow
    from service.store.reports.standings import Standing
    from service.store.reports.track_records import TrackRecord

NOTHING_SCORED = (
    "No forecast has been scored yet. "
    "For a track record now: wavecast replay --from DATE"
)


def print_heading(standing: "Standing") -> None:
    unit = f", {standing.unit}" if standing.unit else ""
    say(f"{standing.series}: {standing.frequency}{unit}", "bold")
    price = number(standing.last_price)
    period = period_text(standing.last_period, standing.frequency)
    say(f"Last price {price} for {period}. Health: {standing.health}.")
    for failure in (standing.failure, standing.source_failure):
        if failure:
            say(failure, "red")


def print_forecast(forecast: Sequence["ViewRow"], standing: "Standing") -> None:
    if not forecast:
        say("\nThere is no forecast yet. Make one with: wavecast run")
        return
    rows = [
        (
            period_text(row.period, standing.frequency),
            number(row.forecast, standing.last_price),
            range_text(row.lower_80, row.upper_80, standing.last_price),
            range_text(row.lower_95, row.upper_95, standing.last_price),
        )
        for row in forecast
    ]
    first = forecast[0]
    title = (
        f"Published forecast for {standing.series} "
        f"({first.kind}, from data to {first.data_through})"
    )
    emit(("period", "forecast", "80% range", "95% range"), rows, "table", title)
    if standing.is_outdated:
        say(standing.why_outdated, "yellow")
    for remark in dict.fromkeys(row.note for row in forecast if row.note):
        say(f"Note: {remark}.", "dim")


def print_track_records(
    standing: "Standing",
    track_records: Mapping[str, "TrackRecord"],
    selection: Sequence["ViewRow"],
    period_name: str,
) -> None:
    if not track_records:
        say(f"\n{NOTHING_SCORED}")
        return
    columns = (
        "model",
        "n",
        "weight at h=1",
        "one step ahead",
        "all horizons",
        "in 80%",
        "in 95%",
    )
    weights = {row.model: row.weight for row in selection if row.horizon == 1}
    rows = []
    for model, track_record in track_records.items():
        weight = weights.get(model)
        is_naive = model == "naive"
        rows.append(
            (
                model,
                track_record.all_steps.n,
                None if weight is None else f"{weight:.0%}",
                "" if is_naive else track_record.one_step.words,
                "" if is_naive else track_record.all_steps.words,
                f"{track_record.coverage_80:.0%}",
                f"{track_record.coverage_95:.0%}",
            )
        )
    published = standing.all_steps
    replayed = published.n - published.n_live
    title = (
        f"Errors against naive over {published.n} {period_name}s: "
        f"{published.n_live} live, {replayed} replayed"
    )
    emit(columns, rows, "table", title)
    if replayed and published.live_size:
        say(
            "The live forecasts of published alone, over all horizons: "
            f"{published.live_size}, untested."
        )
    print_daily_caveat(standing)


def print_daily_caveat(standing: "Standing") -> None:
    if standing.beyond_daily:
        say(
            f"{standing.series} also knows daily prices, so a gain over naive is "
            "newer information, not skill. Against the last daily price, "
            f"one step ahead: {standing.beyond_daily.words}."
        )


def print_flags(flags: Sequence["ViewRow"], title: str) -> None:
    say(f"\n{title}" if flags else f"\n{title}: none", "bold")
    for flag in flags:
        history = _flag_history(flag)
        say(f"{flag.series}, {flag.period}, {flag.detector} ({history})", "yellow")
        say(f"  {flag.message}")


def _flag_history(flag: "ViewRow") -> str:
    events = [flag.kind]
    if flag.reselected_at:
        events.append(f"re-selected {flag.reselected_origin}")
    if flag.resolved_at:
        events.append(f"resolved {flag.resolved_origin or ''}".strip())
    else:
        events.append("open")
    return ", ".join(events)


def print_configurations(selection: Sequence["ViewRow"]) -> None:
    if not selection:
        return
    rows = []
    groups = groupby(selection, lambda row: (row.model, row.configuration))
    for (model, configuration), group in groups:
        if configuration == model:  # It has no options to show.
            continue
        horizons = [row.horizon for row in group]
        span = str(horizons[0])
        if len(horizons) > 1:
            span += f"-{horizons[-1]}"
        prefix = "published = " if model == "published" else ""
        rows.append((span, prefix + configuration.replace(",", ", ")))
    first = selection[0]
    title = f"Configurations, selected at {first.origin} ({first.cause}, {first.kind})"
    emit(("horizons", "configuration"), rows, "table", title)


def print_diagnostics(diagnostics: "Diagnostics", period_name: str) -> None:
    rows = [
        (
            scale.label,
            f"{scale.share:.1%}",
            None if scale.share_of_changes is None else f"{scale.share_of_changes:.1%}",
        )
        for scale in diagnostics.scales
    ]
    title = "Each scale's share of the variance"
    if diagnostics.is_log:
        title += " (in logarithms)"
    emit(("cycles of", "prices", "changes"), rows, "table", title)
    if diagnostics.memories:
        say("\nLong memory (d = 0 is none)", "bold")
    for memory in diagnostics.memories:
        estimate = f"d = {memory.d:.2f} ± {memory.margin:.2f}"
        say(f"  Of {memory.of}: {estimate}; {memory.meaning}.")
        if memory.sliding:
            span = f"{memory.sliding[0]:.2f} to {memory.sliding[1]:.2f}"
            say(f"    Over any {memory.window} {period_name}s: {span}.", "dim")
