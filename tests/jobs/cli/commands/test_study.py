import csv
import io
import json
from contextlib import nullcontext

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from jobs.cli.commands.study import study
from jobs.running.executors.inline import InlineExecutor
from service.errors import RefusedError
from tests.studies import month, walk

PRICES = walk(40).round(2)
SMALL = (
    "--wavelet",
    "haar,D4",
    "--levels",
    "1-2",
    "--horizon",
    "2",
    "--from",
    "1972-07",
)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs the command on a file with one series, whose name looks like a formula.

    The workers and the report are replaced, since they have their own tests.
    """
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        "jobs.running.executors.opening.open_executor",
        lambda *_: nullcontext(InlineExecutor()),
    )
    monkeypatch.setattr(
        "service.study.report.render_report", lambda source, *_: f"report of {source}"
    )
    rows = "".join(
        f"=ore,{month(number)},{price}\n" for number, price in enumerate(PRICES)
    )
    (tmp_path / "grid.csv").write_text(f"series,date,value\n{rows}")
    app = typer.Typer()
    app.command()(study)
    return lambda *options: (
        CliRunner().invoke(app, ["grid.csv", *options], catch_exceptions=False).stdout
    )


def test_csv_is_printed_and_written_beside_the_grid_and_the_report(run, tmp_path):
    printed = run(*SMALL, "--format", "csv", "--output", "a/b")
    folder = tmp_path / "a" / "b"
    first, second = csv.DictReader(io.StringIO(printed))
    assert (first["series"], first["n"], second["n"]) == ("'=ore", "9", "8")
    assert first["calibration_uses_future_data"] == "true"
    assert float(first["naive_error"]) == pytest.approx(
        np.abs(np.diff(PRICES[30:])).mean()
    )
    assert (folder / "best.csv").read_text() == printed
    assert len((folder / "grid.csv").read_text().splitlines()) == 1 + 2 * 2 * 2 * 2
    assert (folder / "report.html").read_text() == "report of grid.csv"


def test_the_options_reach_the_configuration(run):
    options = (
        "--transform dwt --wavelet c6 --levels 2 --padding last "
        "--window 24 --max-order 2 --metric rmse"
    )
    rows = json.loads(run(*options.split(), "--format", "json"))
    assert len(rows) == 12
    assert (rows[0]["metric"], rows[0]["best_modwt"]) == ("rmse", None)
    assert rows[0]["configuration"] == (
        "wavelet_arima(transform=dwt,wavelet=c6,levels=2,"
        "padding=constant,window=24,max_order=2)"
    )


def test_the_table_says_that_calibration_uses_future_data(run):
    assert "Calibration uses future data" in run(*SMALL)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--wavelet la11", "no wavelet 'la11'"),
        ("--transform cwt", "no transform 'cwt'"),
        ("--levels 10", "--levels 10: give levels from 1 to 9"),
        ("--levels 4-2", "--levels 4-2"),
        ("--padding mirror", "--padding mirror: .*'reflection'"),
        ("--max-order 16", "--max-order 16: .* 15"),
        ("--horizon 9999", "--horizon 9999: the furthest"),
        ("--from 2030", "nothing to study"),
        ("--output grid.csv/out", "Cannot write to grid.csv/out"),
        ("--output .", "would overwrite grid.csv"),
    ],
)
def test_a_wrong_call_is_refused_and_writes_nothing(run, tmp_path, options, message):
    with pytest.raises(RefusedError, match=message):
        run(*options.split())
    assert [path.name for path in tmp_path.iterdir()] == ["grid.csv"]
