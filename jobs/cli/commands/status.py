"""`wavecast status`: the health of every series."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from jobs.cli.options import ConfigOption, DemoOption, SeriesOption, connected
from jobs.cli.printing.flags import print_flags, print_how_to_acknowledge
from jobs.cli.printing.output import say
from jobs.cli.printing.standings import print_standings
from jobs.cli.printing.tables import FormatOption, emit

if TYPE_CHECKING:
    from service.store.reports.episodes import Episode
    from service.store.reports.standings import Standing

_VERDICT_COLUMNS = (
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
    *(prefix + name for prefix in ("", "all_") for name in _VERDICT_COLUMNS),
    "relative_to_last_daily",
    "live_p_value",
    "is_live_significant",
    "all_live_p_value",
    "all_is_live_significant",
    "n_void",
    "n_withdrawn",
    "is_provisional",
    "acknowledged",
    "priced_at",
    "is_priced_at_inferred",
    "known_after_days",
    "relative_to_last_drivers",
)


def status(
    series: SeriesOption = None,
    config: ConfigOption = None,
    form: FormatOption = "table",
    demo: DemoOption = False,
) -> None:
    """Show each series' health, next forecast, and track record against naive."""
    from jobs.running.drivers import unused_daily_series
    from service.store.prices import catalogue
    from service.store.reports.episodes import episodes_of
    from service.store.reports.formulas import calculations
    from service.store.reports.job_log import cycle_and_source_failures, last_cycle
    from service.store.reports.standings import standings

    with connected(config, demo) as connection:
        known = catalogue.list_series(connection)
        names = list(known)
        if series:
            names = [one.name for one in catalogue.named(known, series)]
        found = standings(connection, names)
        if form != "table":
            emit(COLUMNS, [list(status_columns(one).values()) for one in found], form)
            return
        if names:
            print_standings(found, calculations(connection, names))
            _print_open_flags(episodes_of(connection, names, open_only=True))
        else:
            say("There are no series yet. Load some with: wavecast ingest FILE")
        for hint in [] if series else unused_daily_series(known):
            say(f"\n{hint}")
        for failure in cycle_and_source_failures(connection):
            prefix = "A source is failing: " if failure.source else ""
            say(prefix + failure.message, "red")
        cycle = last_cycle(connection)
        if cycle:
            started = cycle.started_at.astimezone()
            outcome = ", ".join(filter(None, (cycle.status, cycle.message)))
            say(f"\nLast cycle: {started:%Y-%m-%d %H:%M}, {outcome}")


def _print_open_flags(episodes: Sequence["Episode"]) -> None:
    new = [one for one in episodes if one.needs_attention]
    # `print_standings` has already listed the stale series, on one line.
    others = [one for one in new if one.lead.detector != "stale"]
    if others or not episodes:
        print_flags(
            others, "Open flags" if len(others) == len(new) else "Other open flags"
        )
    print_how_to_acknowledge(new)
    if len(new) < len(episodes):
        seen = [one for one in episodes if not one.needs_attention]
        print_flags(seen, "Acknowledged flags")


def status_columns(standing: "Standing") -> dict[str, object]:
    """One series' values for CSV and JSON, by column name.

    The verdict's columns are for one step ahead, or with `all_` for all horizons.
    """
    known = vars(standing) | vars(standing.one_step)
    known |= {f"all_{name}": value for name, value in vars(standing.all_steps).items()}
    known["health"] = standing.health
    known["acknowledged"] = ", ".join(standing.acknowledged) or None
    known["relative_to_last_daily"] = (
        standing.beyond_daily and standing.beyond_daily.relative_mae
    )
    known["relative_to_last_drivers"] = (
        standing.beyond_drivers and standing.beyond_drivers.relative_mae
    )
    return {column: known[column] for column in COLUMNS}
