"""`outlook`, its workbook, and what `show` and `status` say of outlooks and formulas."""

import csv
import io
import json
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from jobs import cycle
from jobs.cli.commands.status import COLUMNS
from jobs.cli.main import app
from service.errors import RefusedError
from service.workbook import charts
from tests.deployment import deployed
from tests.releases.command import wavecast
from tests.series import daily, monthly, walk

TIN = monthly(walk(70))  # To 2005-10.
ODD_NAMES = {
    "=1+1": "=2+2",
    "http://x": "mailto:a@b.c",
    "<r>&</r>": "007",
    "a!B1": None,
}
NAIVE = {"horizon": 2, "publish": "naive", "models": []}


@pytest.fixture(scope="module")
def stocked(databases):
    """Tin has two years of replays. `late` has prices but no forecast."""
    with deployed(databases) as service:
        service.configure(
            NAIVE,
            series={
                "tin": {"budget": {"2006": 125}},
                "in euros": {"formula": "tin / rate", "unit": "EUR/t"},
                "spread": {"formula": "tin - 500"},
            },
        )
        service.load("tin", TIN, unit="USD/t")
        service.load("rate", daily(walk(218, step=0.005) / 100, "2005-01-01"))
        for name, unit in ODD_NAMES.items():
            service.load(name, monthly(walk(10)), unit=unit)
        assert not service.do(cycle.replay, TIN.periods[45].item(), ["tin"]).failures
        replayed = service.do(
            cycle.replay, TIN.periods[-2].item(), ["in euros", "spread"]
        )
        assert not replayed.failures
        service.run()
        service.load("late", TIN)
        yield service


@pytest.fixture(scope="module")
def run(stocked):
    return lambda *arguments: wavecast(*arguments, database_url=stocked.url)


@pytest.fixture(scope="module")
def workbook(run, tmp_path_factory):
    path = tmp_path_factory.mktemp("workbook") / "budget.xlsx"
    run("outlook", "--output", path, "--level", 90, "--above", 130)
    return path


def year(service, label, name="tin"):
    query = "SELECT * FROM outlook WHERE series = %s AND label = %s"
    return service.query(query, name, label)[0]


def quantile(service, level):
    """Of tin's average in 2006."""
    query = """
        SELECT value FROM forecast_quantiles WHERE series = 'tin' AND per = 'year'
            AND first_period = '2006-01-01' AND quantile = %s
    """
    return service.column(query, level)[0]


def cells_of(shown, start):
    [line] = [line for line in shown.splitlines() if line.startswith(start)]
    return re.split(r" {2,}", line)


def table(sheet):
    """The rows under the headings, as cells by heading."""
    headings = [cell.value for cell in sheet[4]]
    return [dict(zip(headings, row, strict=True)) for row in sheet.iter_rows(min_row=5)]


def test_the_table_counts_known_months_and_marks_those_beyond_the_horizon(stocked, run):
    shown = run("outlook", "tin", "--per", "year")
    this_year = (TIN.values[60:].sum() + 2 * TIN.values[-1]) / 12
    assert cells_of(shown, "2005")[:2] == ["2005", f"{this_year:.1f}"]
    assert "10 of 12" in cells_of(shown, "2005")
    stored = year(stocked, "2006")
    assert cells_of(shown, "2006") == [
        "2006 *",
        f"{TIN.values[-1]:.1f}",
        f"{stored.lower_80:.1f} to {stored.upper_80:.1f}",
        "0 of 12",
        "125.0",
        f"{stored.chance_above_budget:.0%}",
        f"{TIN.values[-1] / TIN.values[-2] - 1:+.1%}",
    ]
    assert "* Goes beyond the horizon" in shown
    assert "-Q" not in shown


def test_a_change_below_zero_is_given_in_the_unit_and_not_in_percent(run):
    change = cells_of(run("outlook", "spread", "--per", "year"), "2006")[-1]
    assert change == f"{TIN.values[-1] - TIN.values[-2]:+.1f}"


def test_any_level_and_figure_agree_with_the_quantiles_in_sql(stocked, run):
    asked = "outlook", "tin", "--level", 90, "--above", quantile(stocked, 0.75)
    rows = json.loads(run(*asked, "--format", "json"))
    quarters = ["2005-Q4", *(f"2006-Q{number}" for number in range(1, 5))]
    assert [row["label"] for row in rows] == ["2005", "2006", *quarters]
    assert [
        rows[1][key] for key in ("lower", "upper", "chance_above")
    ] == pytest.approx([quantile(stocked, 0.05), quantile(stocked, 0.95), 0.25])
    as_csv = list(csv.DictReader(io.StringIO(run(*asked, "--format", "csv"))))
    assert list(as_csv[1]) == list(rows[1])
    assert float(as_csv[1]["upper_95"]) == year(stocked, "2006").upper_95


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--level", "0.9"], "For 90%, write 90"),
        (["--level", "100"], "from 1 to below 100"),
        (["--level", "nan"], "from 1 to below 100"),
        (["--above", "inf"], "give a price"),
        (["tinn"], "Did you mean 'tin'?"),
        (["late"], "no outlook yet for late. Make one with: wavecast run"),
        (["--output", "a.csv"], "must end in .xlsx"),
        (["--output", "a.xlsx", "--format", "csv"], "takes no --format csv"),
        (["tin", "--output", "absent/a.xlsx"], "cannot be written: No such file"),
        (["tin", "--output", "folder.xlsx"], "cannot be written: Is a directory"),
    ],
)
def test_a_wrong_call_is_refused_and_leaves_no_file(
    run, tmp_path, monkeypatch, arguments, message
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "folder.xlsx").mkdir()
    with pytest.raises(RefusedError, match=re.escape(message)):
        run("outlook", *arguments)
    assert [path.name for path in tmp_path.iterdir()] == ["folder.xlsx"]


def test_an_empty_database_says_how_to_start(service):
    with pytest.raises(RefusedError, match="wavecast ingest FILE"):
        wavecast("outlook", database_url=service.url)


def test_the_summary_holds_whole_figures_that_their_format_rounds(stocked, workbook):
    rows = table(openpyxl.load_workbook(workbook)["Summary"])
    place = [row["Series"].value for row in rows].index("tin")
    this_year, next_year = rows[place : place + 2]
    assert this_year["Last price"].value == pytest.approx(TIN.values[-1], rel=1e-12)
    assert next_year["Year"].value == "2006"
    expected = {
        "Forecast": TIN.values[-1],
        "Low": quantile(stocked, 0.05),
        "High": quantile(stocked, 0.95),
        "Budget": 125,
        "Chance above budget": year(stocked, "2006").chance_above_budget,
        "Change in a month": TIN.values[-1] / TIN.values[-2] - 1,
    }
    assert {key: next_year[key].value for key in expected} == pytest.approx(expected)
    assert next_year["Forecast"].number_format == "#,##0.0"
    assert next_year["Notes"].value == "12 of 12 months beyond the horizon"


def test_the_summary_says_that_a_last_price_is_provisional(service, tmp_path):
    service.configure(NAIVE)
    service.set_today("2000-10-15")
    service.load("tin", TIN, slice(10))
    service.run()
    wavecast("outlook", "--output", tmp_path / "a.xlsx", database_url=service.url)
    notes = table(openpyxl.load_workbook(tmp_path / "a.xlsx")["Summary"])[0]["Notes"]
    assert notes.value == "9 of 12 months known; last price provisional; update"


def test_the_years_and_quarters_are_the_rows_of_the_view(stocked, workbook):
    book = openpyxl.load_workbook(workbook)
    for per in ("Year", "Quarter"):
        written = {
            (row["Series"].value, row[per].value): row["95% high"].value
            for row in table(book[f"{per}s"])
            if row["Series"].value == "tin"
        }
        query = "SELECT * FROM outlook WHERE per = %s AND series = 'tin'"
        stored = stocked.query(query, per.lower())
        assert written == pytest.approx(
            {(o.series, o.label): o.upper_95 for o in stored}
        )


def test_names_and_units_stay_text_in_the_workbook(workbook):
    book = openpyxl.load_workbook(workbook)
    units = {row["Series"].value: row["Unit"].value for row in table(book["Years"])}
    assert ODD_NAMES.items() <= units.items()
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]


def test_a_charts_stacked_areas_end_at_the_published_bounds(stocked, run, tmp_path):
    run("outlook", "spread", "--per", "quarter", "--output", tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert "Years" not in book.sheetnames
    heights = [row[3:] for row in book["Chart data"].iter_rows(values_only=True)]
    bounds = stocked.query("""
        SELECT lower_95, lower_80, upper_80, upper_95 FROM latest_forecasts
        WHERE series = 'spread' ORDER BY horizon
    """)
    np.testing.assert_allclose(np.cumsum(heights[-2:], axis=1), bounds)
    prices = [row["Price"].value for row in table(book["Prices"])]
    np.testing.assert_allclose(prices[:-2], TIN.values[-48:] - 500)


def test_with_many_series_only_the_charts_are_cut_short(run, tmp_path, monkeypatch):
    monkeypatch.setattr(charts, "MOST_CHARTS", 2)
    path = tmp_path / "a.xlsx"
    path.write_text("An earlier file.")
    run("outlook", "--output", path)
    book = openpyxl.load_workbook(path)
    assert book["Charts"]["A2"].value.startswith("The first 2 of 8 series.")
    assert len(table(book["Years"])) == 2 * 8
    with zipfile.ZipFile(path) as archive:
        assert sum(name.startswith("xl/charts/") for name in archive.namelist()) == 2


def test_the_guide_gives_the_databases_own_record_once_it_is_long_enough(
    stocked, workbook
):
    guide = dict(openpyxl.load_workbook(workbook)["How to read"].values)
    # The quarter under way is the one that begins by the month after the origin.
    inside = stocked.query("""
        SELECT inside_80, inside_95 FROM outlook_history
        WHERE per = 'quarter' AND kind = 'replay' AND is_scored AND actual IS NOT NULL
            AND first_period > origin + interval '1 month'
    """)
    held_80, held_95 = np.mean(inside, axis=0)
    assert guide["Later quarters, replayed"].startswith(
        f"The 80% range held {held_80:.0%} of the time, and the 95% range "
        f"{held_95:.0%}: {len(inside)} outlooks"
    )
    assert guide["This year, replayed"].startswith("Too early to say")
    assert guide["in euros"] == "tin / rate"


def test_show_gives_the_outlook_first_and_the_usual_error_in_percent(run):
    shown = run("show", "tin")
    assert shown.index("Outlook for tin") < shown.index("Published forecast")
    errors = np.abs(np.diff(TIN.values[45:]))
    usual = np.mean(errors / TIN.values[46:])
    assert f"{usual:.1%} ({errors.mean():.3f}) at 1 month ahead" in shown
    assert "later quarters" in shown
    assert "Too early to say: this year, next year." in shown
    assert shown.count("next year") == 1


def test_a_formula_shows_its_members_and_no_selection(run):
    shown = run("show", "in euros")
    assert "Formula: tin / rate\nMembers: tin; rate." in shown
    assert not re.search("select|weight|Configurations", shown)
    document = json.loads(run("show", "in euros", "--format", "json"))
    assert (document["members"], document["selection"]) == (["tin", "rate"], [])
    assert len(document["outlook"]) == 7
    caveats = re.findall("The members of (.*) know daily prices", run("status") + shown)
    assert caveats == ["in euros"] * 2


def test_a_formulas_update_is_explained_once(run):
    shown = run("show", "in euros")
    assert "This forecast is an update" in shown
    assert "Note:" not in shown


def test_the_manual_names_every_command_and_column(run):
    manual = (Path(__file__).parents[4] / "docs/reference/commands.md").read_text()
    named = set(re.findall(r"[\w-]+", " ".join(re.findall("`([^`\n]+)`", manual))))
    commands = [
        one.name or one.callback.__name__.replace("_", "-")
        for group in (app, app.registered_groups[0].typer_instance)
        for one in group.registered_commands
    ]
    shown = json.loads(run("show", "tin", "--format", "json"))
    asked_for = list(shown["outlook"][0])[-6:]
    columns = [name.removeprefix("all_") for name in (*COLUMNS, *shown, *asked_for)]
    assert not {*commands, *columns} - named
