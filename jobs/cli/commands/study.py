"""`wavecast study`: the paper's grid on a file, calibration beside validation."""

import csv
import dataclasses
import re
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from jobs.cli.files import AveragingOption, FileArgument, ReadFlags, with_read_flags
from jobs.cli.options import ConfigOption, SeriesOption, check_horizon, parse_day
from jobs.cli.printing.output import note, progress, say, warn
from jobs.cli.printing.tables import Format, FormatOption, emit
from service.errors import FailedError, RefusedError, sentence, suggestion
from service.formatting import csv_cell

if TYPE_CHECKING:
    from jobs.offline.study import Findings
    from service.forecasting.models.families.wavelet_arima import WaveletArima
    from service.study.results import Study

_REPORT, _BEST, _GRID = "report.html", "best.csv", "grid.csv"
_LEVEL_RANGE = re.compile(r"([1-9])(?:-([1-9]))?")


def _method_option(name: str, text: str, **more: Any) -> Any:
    return typer.Option(name, help=text, rich_help_panel="The method", **more)


@with_read_flags
def study(
    file: FileArgument,
    series: SeriesOption = None,
    start: Annotated[
        str | None,
        typer.Option(
            "--from",
            help="The first origin. Default: the 412th from the end.",
            metavar="DATE",
        ),
    ] = None,
    horizon: Annotated[
        int | None,
        typer.Option(min=1, help="Periods ahead. Default: 12 months, 20 trading days."),
    ] = None,
    frequency: AveragingOption = None,
    metric: Annotated[
        Literal["mae", "rmse"], typer.Option(help="The error to choose and test by.")
    ] = "mae",
    validate_all: Annotated[
        bool,
        typer.Option(
            "--validate-all", help="Validate the whole grid, not only the winners."
        ),
    ] = False,
    transform: Annotated[
        list[str] | None,
        _method_option("--transform", "Only modwt, or only dwt.", metavar="NAME"),
    ] = None,
    wavelet: Annotated[
        list[str] | None,
        _method_option("--wavelet", "Only these, such as haar,la12.", metavar="LIST"),
    ] = None,
    levels: Annotated[
        list[str] | None,
        _method_option("--levels", "Only these, such as 1-4,6.", metavar="LIST"),
    ] = None,
    padding: Annotated[
        str,
        _method_option(
            "--padding", "reflection, periodic, zero, constant or forecast."
        ),
    ] = "reflection",
    window: Annotated[
        int, _method_option("--window", "The values each ARIMA is fitted to.")
    ] = 100,
    max_order: Annotated[
        int, _method_option("--max-order", "The highest AR and MA order, up to 15.")
    ] = 5,
    engine: Annotated[
        str, _method_option("--engine", "native, or pmdarima, which is far slower.")
    ] = "native",
    workers: Annotated[
        int | None, typer.Option(min=1, help="Processes. Default: one per core.")
    ] = None,
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            help="The folder for the report and CSV files.",
            metavar="FOLDER",
        ),
    ] = Path("wavecast-study"),
    config: ConfigOption = None,
    form: FormatOption = "table",
    *,
    flags: ReadFlags,
) -> None:
    """Run the wavelet-ARIMA paper's experiment.

    Shows calibration, which sees the future, beside validation.
    """
    import numpy as np

    from jobs.cli.timelines import load_timelines
    from jobs.offline.study import run_studies
    from jobs.running.executors.opening import executor_for
    from jobs.settings.config import load_config
    from service.forecasting.policy import default_policy
    from service.study.design import Design

    check_horizon(horizon)
    models = _model_grid(
        transforms=_split_commas(transform),
        wavelets=_split_commas(wavelet),
        levels=_split_commas(levels),
        padding=padding,
        window=window,
        max_order=max_order,
        engine=engine,
    )
    first = None if start is None else np.datetime64(parse_day(start))
    settings = load_config(config)
    timelines = load_timelines(file, series or (), flags, frequency, settings)
    designs = {
        name: Design(
            models=models,
            horizon=horizon or default_policy(one.frequency).horizon,
            metric=metric,
            first_origin=first,
            validates_all=validate_all,
        )
        for name, one in timelines.items()
    }
    _check_writable(output, file)
    if models[0].is_slow:
        searches = sum(
            one.searches * len(one.origins(timelines[name]))
            for name, one in designs.items()
        )
        warn(
            f"{engine} takes about a second for each of at "
            f"least {searches:,} ARIMA searches."
        )
    settings = settings.model_copy(update={"workers": workers or settings.workers})
    with executor_for(settings) as executor, progress("Studying") as on_progress:
        findings = run_studies(timelines, designs, executor, on_progress)
    for name, reason in findings.skipped.items():
        warn(f"{name} is left out: {reason}.")
    if findings.studies:
        _print_studies(findings.studies, form)
        _write_results(output, file, findings)
        note(f"Wrote {output / _REPORT}, with {_BEST} and {_GRID} beside it.")
    if findings.failed:
        raise FailedError(
            " ".join(
                f"The study of {name} failed. {why}"
                for name, why in findings.failed.items()
            )
        )


def _split_commas(given: list[str] | None) -> list[str]:
    return [part.strip().lower() for text in given or () for part in text.split(",")]


def _model_grid(
    transforms: list[str],
    wavelets: list[str],
    levels: list[str],
    **options: object,
) -> "tuple[WaveletArima, ...]":
    from pydantic import ValidationError

    from service.forecasting.numerics.wavelets.filters import WAVELETS
    from service.forecasting.numerics.wavelets.transforms import TRANSFORMS
    from service.study.design import grid

    for kind, names, known in (
        ("transform", transforms, TRANSFORMS),
        ("wavelet", wavelets, WAVELETS),
    ):
        unknown = [name for name in names if name not in known]
        if unknown:
            raise RefusedError(
                f"There is no {kind} {unknown[0]!r}. {suggestion(unknown[0], known)}"
            )
    depths = {level for text in levels for level in _parse_levels(text)}
    try:
        return grid(transforms, wavelets, depths, **options)
    except ValidationError as error:
        problem = error.errors()[0]
        flag = str(problem["loc"][0]).replace("_", "-")
        raise RefusedError(
            f"--{flag} {problem['input']}: {sentence(problem['msg'])}"
        ) from None


def _parse_levels(text: str) -> range:
    """One level, such as 3, or a span of them, such as 1-4."""
    match = _LEVEL_RANGE.fullmatch(text)
    if match:
        first, last = int(match[1]), int(match[2] or match[1])
        if first <= last:
            return range(first, last + 1)
    raise RefusedError(f"--levels {text}: give levels from 1 to 9, such as 3 or 1-4.")


def _check_writable(folder: Path, source: Path) -> None:
    """Checks the output folder first, so that minutes of work are not lost."""
    try:
        nearest = next(
            path for path in (folder, *folder.absolute().parents) if path.exists()
        )
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise RefusedError(
            f"Cannot write to {folder}: {error.strerror}. Choose another --output."
        ) from None
    for path in (folder / name for name in (_REPORT, _BEST, _GRID)):
        if path.exists() and path.samefile(source):
            raise RefusedError(
                f"The results would overwrite {source}. Choose another --output."
            )


def _print_studies(studies: "Sequence[Study]", form: Format) -> None:
    from service.study.report import p_text
    from service.study.results import Outcome

    if form != "table":
        outcomes = [outcome for one in studies for outcome in one.outcomes]
        emit(_columns(Outcome), [list(vars(row).values()) for row in outcomes], form)
        return
    columns = (
        "horizon",
        "best",
        "calibration*",
        "validation",
        "ARIMA",
        "naive",
        "p vs ARIMA",
        "p vs naive",
    )
    for one in studies:
        rows = [
            (
                row.horizon,
                f"{row.transform}/{row.wavelet}/{row.levels}",
                row.calibration_error,
                row.validation_error,
                row.arima_error,
                row.naive_error,
                *map(p_text, (row.p_validation_vs_arima, row.p_validation_vs_naive)),
            )
            for row in one.outcomes
        ]
        periods = one.origin_periods
        title = (
            f"{one.series}: {one.design.metric.upper()} from {len(periods)} origins, "
            f"{periods[0]} to {periods[-1]}"
        )
        emit(columns, rows, form, title)
    say(
        "\n* Calibration uses future data: no real forecast can achieve it. "
        "Judge by validation."
    )
    say(
        "p: the Diebold-Mariano test of validation against that baseline; "
        "below 0.05, they differ."
    )


def _write_results(folder: Path, source: Path, findings: "Findings") -> None:
    from service.study.report import render_report
    from service.study.results import GridScore, Outcome

    studies = findings.studies
    outcomes = (row for one in studies for row in one.outcomes)
    grid_scores = (row for one in studies for row in one.grid_scores())
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _write_csv(folder / _BEST, Outcome, outcomes)
        _write_csv(folder / _GRID, GridScore, grid_scores)
        report = render_report(source.name, studies, findings.skipped | findings.failed)
        (folder / _REPORT).write_text(report, encoding="utf-8", errors="replace")
    except OSError as error:
        raise FailedError(
            f"Cannot write {error.filename or folder}: {error.strerror}."
        ) from None


def _write_csv(path: Path, row_type: type, rows: Iterable[object]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(_columns(row_type))
        writer.writerows(map(csv_cell, vars(row).values()) for row in rows)


def _columns(row_type: type) -> list[str]:
    return [field.name for field in dataclasses.fields(row_type)]
