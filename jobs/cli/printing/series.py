"""The sections that describe a series: forecast, track record, settings and so on."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from jobs.cli.printing.output import say
from jobs.cli.printing.tables import emit
from service.formatting import counted, number, period_text, range_text

if TYPE_CHECKING:
    from service.forecasting.evaluation.diagnostics import Diagnostics
    from service.store.reports.formulas import Calculation
    from service.store.reports.rows import ViewRow
    from service.store.reports.standings import Standing
    from service.store.reports.track_records import HorizonTrackRecord, TrackRecord

NOTHING_SCORED = (
    "No forecast has been scored yet. "
    "For a track record now: wavecast replay --from DATE"
)
_MOST_CHANGES = 20
_OF_SELECTION = ("reselect", "review_after", "cool_down")


def print_heading(standing: "Standing", formula: "Calculation | None") -> None:
    unit = f", {standing.unit}" if standing.unit else ""
    say(f"{standing.series}: {standing.frequency}{unit}", "bold")
    if formula:
        say(f"Formula: {formula.text}")
        members = [
            name if exists else f"{name} (no such series now)"
            for name, exists in formula.members.items()
        ]
        say(f"Members: {'; '.join(members)}. Its forecast is the formula of theirs.")
    price = number(standing.last_price)
    period = period_text(standing.last_period, standing.frequency)
    if standing.is_provisional:
        period += ", provisional"
    say(f"Last price {price} for {period}. Health: {standing.health}.")
    say(standing.price_meaning, "dim")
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
    if first.kind == "update":
        say(standing.why_update, "dim")
        if standing.is_formula:
            return  # The note of a formula's update says the same.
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
        print_left_out(standing)
        return
    columns = (
        "model",
        "n",
        *(["weight at h=1"] if selection else []),
        "one step ahead",
        "all horizons",
        "in 80%",
        "in 95%",
    )
    weights = {row.model: row.weight for row in selection if row.horizon == 1}
    rows = []
    for model, track_record in track_records.items():
        weight = None if weights.get(model) is None else f"{weights[model]:.0%}"
        is_naive = model == "naive"
        rows.append(
            (
                model,
                track_record.all_steps.n,
                *([weight] if selection else []),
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
    say("naive repeats the last price. published is the forecast to use.", "dim")
    if published.is_mixed:
        _print_live_alone(track_records, published.n_live)
    print_left_out(standing)


def print_usual_errors(
    by_horizon: Sequence["HorizonTrackRecord"], period_name: str
) -> None:
    """At the nearest and the furthest step that have enough scored forecasts."""
    from service.forecasting.numerics.significance import FEWEST_PAIRS

    enough = [one for one in by_horizon if one.verdict.n >= FEWEST_PAIRS]
    parts = []
    for one in dict.fromkeys(enough[:1] + enough[-1:]):
        error = number(one.mae)
        if one.usual_error is not None:
            error = f"{one.usual_error:.1%} ({error})"
        parts.append(f"{error} at {counted(one.horizon, period_name)} ahead")
    if parts:
        say(f"Usual error of the published forecast: {'; '.join(parts)}.")


def _print_live_alone(track_records: Mapping[str, "TrackRecord"], count: int) -> None:
    from service.forecasting.numerics.significance import FEWEST_PAIRS

    if count < FEWEST_PAIRS:
        say(f"The live forecasts alone: too early, {count} scored.")
        return
    rows = [
        (model, one.all_steps.n_live, one.one_step.live.words, one.all_steps.live.words)
        for model, one in track_records.items()
        if model != "naive"
    ]
    columns = ("model", "n", "one step ahead", "all horizons")
    emit(columns, rows, "table", "The live forecasts alone")


def print_left_out(standing: "Standing") -> None:
    if standing.left_out:
        say(
            f"Left out of the track record of {standing.series}: {standing.left_out}.",
            "yellow",
        )


def print_versions(versions: Sequence["ViewRow"], frequency: str) -> None:
    made_by = [
        f"wavecast {one.version} ({counted(one.n, 'origin')}, "
        f"{period_text(one.first_origin, frequency)} to "
        f"{period_text(one.last_origin, frequency)})"
        for one in versions
    ]
    if made_by:
        say(f"The scored forecasts were made by {', '.join(made_by)}.", "dim")


def print_newer_prices_caveat(
    standing: "Standing", formula: "Calculation | None"
) -> None:
    if formula and formula.knows_daily_prices:
        say(
            f"The members of {standing.series} know daily prices, so a gain over naive "
            "may be newer information, not skill."
        )
    if standing.against_fair_baseline:
        say(
            f"{standing.series} also knows newer prices, so a gain over naive is "
            f"newer information, not skill. {standing.against_fair_baseline}"
        )


def print_changes(changes: Sequence["ViewRow"]) -> None:
    if not changes:
        return
    title = "Changes"
    if len(changes) > _MOST_CHANGES:
        title += f", the latest {_MOST_CHANGES} of {len(changes):,}"
    rows = [(one.changed_at, one.action, one.message) for one in changes]
    emit(("when", "action", "what was done"), rows[:_MOST_CHANGES], "table", title)


def print_settings(settings: Sequence["ViewRow"], is_formula: bool) -> None:
    if not settings:
        return
    file = settings[0].file
    rows = [
        (one.setting, "default" if one.is_default else "given", one.value)
        for one in settings
        if not (is_formula and one.is_default and one.setting in _OF_SELECTION)
    ]
    title = f"Settings in force, following {file or 'no file'}"
    emit(("setting", "from", "value"), rows, "table", title)


def print_configurations(selection: Sequence["ViewRow"]) -> None:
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
    if not rows:
        return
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
