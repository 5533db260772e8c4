"""Tables that compare series: their next forecasts, track records and problems."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from jobs.cli.printing.output import say
from jobs.cli.printing.series import (
    NOTHING_SCORED,
    print_left_out,
    print_newer_prices_caveat,
)
from jobs.cli.printing.tables import Row, emit
from service.formatting import number, period_text, range_text

if TYPE_CHECKING:
    from service.store.reports.formulas import Calculation
    from service.store.reports.standings import Standing


def print_standings(
    standings: Sequence["Standing"], formulas: Mapping[str, "Calculation"]
) -> None:
    _print_next_forecasts(standings)
    _print_track_records(standings, formulas)
    _print_problems(standings)


def _print_next_forecasts(standings: Sequence["Standing"]) -> None:
    columns = ("series", "last price", "next", "forecast", "80% range", "health")
    rows = [
        (
            f"{one.series} ({one.unit})" if one.unit else one.series,
            one.last_price,
            period_text(one.next_period, one.frequency)
            + (" (update)" if one.kind == "update" else ""),
            None if one.forecast is None else number(one.forecast, one.last_price),
            range_text(one.lower_80, one.upper_80, one.last_price),
            one.health,
        )
        for one in standings
    ]
    emit(columns, rows, "table", title="Forecasts")
    provisional = [one.series for one in standings if one.is_provisional]
    if provisional:
        say(f"The last price is provisional for: {', '.join(provisional)}", "yellow")
    if any(one.kind == "update" for one in standings):
        say(
            "An update uses provisional, daily or members' later prices, "
            "and is scored apart.",
            "dim",
        )


def _print_track_records(
    standings: Sequence["Standing"], formulas: Mapping[str, "Calculation"]
) -> None:
    scored = [one for one in standings if one.all_steps.n]
    if scored:
        columns = ("series", "origins", "live", "one step ahead", "all horizons")
        rows = [row for one in scored for row in _track_record_rows(one)]
        title = "Errors of the published forecast, against repeating the last price"
        emit(columns, rows, "table", title)
    else:
        say(f"\n{NOTHING_SCORED}")
    for one in standings:
        print_left_out(one)
    for one in scored:
        print_newer_prices_caveat(one, formulas.get(one.series))
    if any(one.all_steps.n > one.all_steps.n_live for one in scored):
        say(
            "Origins that are not live were replayed afterwards, "
            "from the prices up to each.",
            "dim",
        )


def _track_record_rows(standing: "Standing") -> list[Row]:
    first, every = standing.one_step, standing.all_steps
    rows: list[Row] = [
        (standing.series, every.n, every.n_live, first.words, every.words)
    ]
    if every.is_mixed:
        live = first.live.words, every.live.words
        rows.append(("  live alone", every.n_live, every.n_live, *live))
    return rows


def _print_problems(standings: Sequence["Standing"]) -> None:
    stale = [
        f"{one.series} (last {period_text(one.last_period, one.frequency)})"
        for one in standings
        if "stale" in one.states
    ]
    if stale:
        say(f"\nNo recent price: {', '.join(stale)}", "yellow")
        say("  Check the source, or pause the series if it has ended.")
    for one in standings:
        if one.failure:
            say(f"{one.series} is failing: {one.failure}", "red")
