"""`wavecast backtest` and `wavecast models`."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import astuple, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from jobs.cli.files import AveragingOption, ReadFlags, with_read_flags
from jobs.cli.options import ConfigOption, SeriesOption, check_horizon, parse_day
from jobs.cli.printing.output import note, progress, say, warn
from jobs.cli.printing.tables import FormatOption, Row, emit

if TYPE_CHECKING:
    from service.forecasting.evaluation.backtest import Backtest
    from service.forecasting.evaluation.metrics import Scores

FORECAST_COLUMNS = (
    "series",
    "model",
    "origin",
    "horizon",
    "period",
    "forecast",
    "lower_80",
    "upper_80",
    "lower_95",
    "upper_95",
    "actual",
)


@with_read_flags
def backtest(
    files: Annotated[
        list[Path],
        typer.Argument(
            help="Prices, in any format that ingest reads; and curves, in tidy form.",
            metavar="FILE...",
            show_default=False,
        ),
    ],
    series: SeriesOption = None,
    model: Annotated[
        list[str] | None,
        typer.Option(
            help="A bare name runs as in the service; name(key=value,...) is fixed.",
            metavar="SPEC",
        ),
    ] = None,
    since: Annotated[
        str | None, typer.Option("--from", help="The first origin.", metavar="DATE")
    ] = None,
    horizon: Annotated[
        int | None, typer.Option(min=1, help="The furthest step ahead.")
    ] = None,
    frequency: AveragingOption = None,
    per: Annotated[
        Literal["year", "quarter"] | None,
        typer.Option(
            help="Test the averages of years or quarters, as outlook gives them."
        ),
    ] = None,
    forecasts: Annotated[
        bool, typer.Option("--forecasts", help="Print every forecast, not scores.")
    ] = False,
    config: ConfigOption = None,
    form: FormatOption = "table",
    *,
    flags: ReadFlags,
) -> None:
    """Test models on a file at rolling origins, from past data only. No database."""
    from jobs.cli.timelines import FileSeries
    from jobs.offline.backtest import Request, run_backtests
    from jobs.running.executors.opening import executor_for
    from jobs.settings.config import load_config
    from service.forecasting.evaluation.metrics import Scores, scores
    from service.forecasting.models.spec import NAIVE, PUBLISHED
    from service.forecasting.policy import always_on

    check_horizon(horizon)
    settings, day = load_config(config), parse_day(since) if since else None
    found = FileSeries(files, flags, settings)
    timelines = found.chosen(series or (), frequency)
    inputs = {name for one in timelines.values() for name in one.input_names}
    baselines = [NAIVE] if per else always_on(inputs)
    specs = list(dict.fromkeys(model or [*baselines, PUBLISHED]))
    request = Request(specs, day, horizon, per)
    if form == "table":
        note(
            f"Testing {', '.join(specs)} on {len(timelines):,} series. "
            "Progress moves as each test ends.",
            "dim",
        )
    with (
        executor_for(settings) as executor,
        progress("backtest") as on_progress,
    ):
        results = run_backtests(
            timelines, found.members(), request, settings, executor, on_progress
        )
    for name in sorted(timelines.keys() - {name for name, _ in results}):
        warn(f"{name} ends before {day}, and is left out.")
    for (name, spec), result in results.items():
        if result.stand_ins:
            warn(
                f"{name}, {spec}: at {result.stand_ins} of {len(result.origins)} "
                f"origins, {result.last_note}."
            )
    if forecasts:
        emit(FORECAST_COLUMNS, _forecast_rows(results), form)
        return
    scored = {key: scores(result) for key, result in results.items()}
    if not any(scored.values()):
        note(
            "No forecast has a price to be scored against. Give an earlier --from, "
            "or ask for --forecasts."
        )
    if form == "table":
        _print_summary(scored, results)
        _print_caveats(inputs, per)
    else:
        rows = (
            (*key, *astuple(one))
            for key, per_horizon in scored.items()
            for one in per_horizon
        )
        emit(("series", "model", *(field.name for field in fields(Scores))), rows, form)


def _forecast_rows(results: Mapping[tuple[str, str], "Backtest"]) -> Iterator[Row]:
    import numpy as np

    for key, result in results.items():
        figures = np.stack([result.forecasts, *result.bounds, result.actuals], axis=-1)
        for origin, periods, steps in zip(
            result.origins.tolist(), result.periods.tolist(), figures, strict=True
        ):
            for step, (period, numbers) in enumerate(
                zip(periods, steps.tolist(), strict=True), start=1
            ):
                if period:
                    yield (*key, origin, step, period, *numbers)


def _print_summary(
    scored: Mapping[tuple[str, str], list["Scores"]],
    results: Mapping[tuple[str, str], "Backtest"],
) -> None:
    from statistics import fmean

    def ratio(value: float | None) -> str:
        return "" if value is None else f"{value:.3f}"

    for name in dict.fromkeys(name for (name, _), found in scored.items() if found):
        own = {
            spec: per_horizon
            for (series, spec), per_horizon in scored.items()
            if series == name
        }
        horizons = [one.horizon for one in next(iter(own.values()))]
        # The first step, and those at a quarter, half and all of the horizon.
        shown = sorted({0, *(max(len(horizons) // n - 1, 0) for n in (4, 2, 1))})
        rows = []
        for spec, steps in own.items():
            ratios = [one.relative_mae for one in steps if one.relative_mae is not None]
            counts = [one.n for one in steps]
            covered = [
                fmean([getattr(one, f"coverage_{level}") for one in steps], counts)
                for level in (80, 95)
            ]
            at_steps = [ratio(steps[index].relative_mae) for index in shown]
            mean = ratio(fmean(ratios) if ratios else None)
            rows.append(
                (
                    spec,
                    steps[0].mae,
                    *at_steps,
                    mean,
                    *(f"{share:.0%}" for share in covered),
                )
            )
        origins = results[name, next(iter(own))].origins
        columns = (
            f"MAE h={horizons[0]}",
            *(f"h={horizons[index]}" for index in shown),
            "mean",
        )
        title = f"{name}: {len(origins)} origins from {origins[0]} to {origins[-1]}"
        emit(("model", *columns, "in 80%", "in 95%"), rows, "table", title)
    say(
        "\nUnder each h: MAE ÷ naive's, where below 1 is better. "
        "--format csv gives every horizon and score.",
        "dim",
    )


def _print_caveats(inputs: Collection[str], per: str | None) -> None:
    from service.series.curves import CURVE
    from service.series.drivers import DRIVERS
    from service.series.inputs import LINK

    if per:
        say(f"h counts the periods from the origin to the end of the {per}.", "dim")
    caveats = {
        DRIVERS: "Much of a gain from drivers is newer information: "
        "compare with last_drivers.",
        LINK: "With daily prices behind it, a gain over naive is newer information: "
        "compare with last_daily.",
        CURVE: "With a curve, a gain is what its makers knew: compare with curve.",
    }
    for name, caveat in caveats.items():
        if name in inputs:
            say(caveat, "dim")


def models(form: FormatOption = "table") -> None:
    """List the models and their options."""
    from service.forecasting.models.protocol import option_text
    from service.forecasting.models.registry import FAMILIES
    from service.forecasting.models.spec import PUBLISHED
    from service.forecasting.policy import default_policy
    from service.series.calendars import Frequency

    policies = {frequency: default_policy(frequency) for frequency in Frequency}
    listing = []
    for name, family in FAMILIES.items():
        on = " ".join(one for one in Frequency if name in policies[one].members)
        options = {
            f"{key}={option_text(field.default)}": field.description or ""
            for key, field in family.model_fields.items()
        }
        listing.append((name, on, options, family.summary))
    summary = "The weighted mean of a series' models: the one to use."
    listing.append((PUBLISHED, " ".join(Frequency), {}, summary))

    if form != "table":
        rows = [(name, on, " ".join(own), text) for name, on, own, text in listing]
        emit(("model", "on_by_default", "options", "description"), rows, form)
        return
    for name, on, options, summary in listing:
        say(f"{name}  (on by default: {on})" if on else name, "bold")
        say(f"  {summary}")
        for option, description in options.items():
            say(f"    {option:22} {description}", "dim")
