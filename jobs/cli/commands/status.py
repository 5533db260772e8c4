"""`wavecast status`: the health of every series."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from jobs.cli.options import ConfigOption, SeriesOption, connected
from jobs.cli.printing.output import say
from jobs.cli.printing.tables import FormatOption, emit
from service.formatting import number, period_text, range_text

if TYPE_CHECKING:
    from service.store.reports.rows import ViewRow
    from service.store.reports.standings import Standing

_OF_A_VERDICT = (
    "n",
    "n_live",
    "relative_mae",
    "live_relative_mae",
    "p_value",
    "is_significant",
)
COLUMNS = (
    "series",
    "frequency",
    "unit",
    "last_period",
    "last_price",
    "is_stale",
    "is_paused",
    "origin",
    "kind",
    "next_period",
    "forecast",
    "lower_80",
    "upper_80",
    "is_outdated",
    "open_flags",
    "is_held",
    "failure",
    "source_failure",
    "health",
    *(prefix + name for prefix in ("", "all_") for name in _OF_A_VERDICT),
    "relative_to_last_daily",
)


def status(
    series: SeriesOption = None,
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Show each series' health, next forecast, and record against naive."""
    from service.store.prices import catalogue
    from service.store.reports.job_log import last_run, wider_failures
    from service.store.reports.series import flags_of
    from service.store.reports.standings import standings

    with connected(config) as connection:
        known = catalogue.list_series(connection)
        names = (
            [one.name for one in catalogue.named(known, series)]
            if series
            else list(known)
        )
        if form != "table":
            emit(
                COLUMNS,
                [list(flat(one).values()) for one in standings(connection, names)],
                form,
            )
            return
        if names:
            print_standings(standings(connection, names))
            flags = flags_of(connection, names, open_only=True)
            # Stale prices all say the same, and were listed on one line.
            others = [flag for flag in flags if flag.detector != "stale"]
            print_flags(
                others,
                "Open flags" if len(others) == len(flags) else "Other open flags",
            )
        else:
            say("There are no series yet. Load some with: wavecast ingest FILE")
        for failure in wider_failures(connection):
            say(
                f"A source is failing: {failure.message}"
                if failure.source
                else failure.message,
                "red",
            )
        if run := last_run(connection):
            outcome = ", ".join(filter(None, (run.status, run.message)))
            say(
                f"\nLast cycle: {run.started_at.astimezone():%Y-%m-%d %H:%M}, {outcome}"
            )


def flat(standing: "Standing") -> dict[str, object]:
    """Columns for programs. Those of the record are for one step ahead, or with `all_` for all steps."""
    known = vars(standing) | vars(standing.one_step)
    known |= {f"all_{name}": value for name, value in vars(standing.all_steps).items()}
    known["health"] = standing.health
    known["relative_to_last_daily"] = (
        standing.beyond_daily and standing.beyond_daily.relative_mae
    )
    return {column: known[column] for column in COLUMNS}


def print_daily_caveat(standing: "Standing") -> None:
    if standing.beyond_daily:
        say(
            f"{standing.series} also knows daily prices, so a gain over naive is newer information, not skill. "
            f"Against the last daily price, one step ahead: {standing.beyond_daily.words}."
        )


def print_standings(standings: Sequence["Standing"]) -> None:
    forecasts = [
        (
            f"{one.series} ({one.unit})" if one.unit else one.series,
            one.last_price,
            period_text(one.next_period, one.frequency),
            None if one.forecast is None else number(one.forecast, one.last_price),
            range_text(one.lower_80, one.upper_80, one.last_price),
            one.health,
        )
        for one in standings
    ]
    emit(
        ("series", "last price", "next", "forecast", "80% range", "health"),
        forecasts,
        "table",
        "Forecasts",
    )
    if scored := [one for one in standings if one.all_steps.n]:
        rows = [
            (
                one.series,
                one.all_steps.n,
                one.all_steps.n_live,
                one.one_step.words,
                one.all_steps.words,
            )
            for one in scored
        ]
        columns = ("series", "origins", "live", "one step ahead", "all horizons")
        emit(
            columns,
            rows,
            "table",
            "Errors of the published forecast, against repeating the last price",
        )
        for one in scored:
            print_daily_caveat(one)
        if any(one.all_steps.n > one.all_steps.n_live for one in scored):
            say(
                "Origins that are not live were replayed afterwards, from the prices up to each.",
                "dim",
            )
    else:
        say(
            "\nNo forecast has been scored yet. For a track record now: wavecast replay --from DATE"
        )
    if stale := [
        f"{one.series} (last {period_text(one.last_period, one.frequency)})"
        for one in standings
        if one.is_stale
    ]:
        say(f"\nNo recent price: {', '.join(stale)}", "yellow")
        say("  Check the source, or pause the series if it has ended.")
    for one in standings:
        if one.failure:
            say(f"{one.series} is failing: {one.failure}", "red")


def print_flags(flags: Sequence["ViewRow"], title: str) -> None:
    say(f"\n{title}" if flags else f"\n{title}: none", "bold")
    for flag in flags:
        steps = [flag.kind]
        steps += [f"re-selected {flag.reselected_origin}"] if flag.reselected_at else []
        steps += (
            [f"resolved {flag.resolved_origin or ''}".strip()]
            if flag.resolved_at
            else ["open"]
        )
        say(
            f"{flag.series}, {flag.period}, {flag.detector} ({', '.join(steps)})",
            "yellow",
        )
        say(f"  {flag.message}")
