"""Periods that are numbered, or written apart from their year."""

import babel.dates
import pytest

from service.series.calendars import Frequency
from service.sources.tables.cells import date_cell
from tests.service.sources.samples import dated, only, prices, refusal, warnings

QUARTERS = {"2023-07-01": 1, "2023-10-01": 2, "2024-01-01": 3, "2024-04-01": 4}
MONTHS = {"2023-11-01": 1, "2023-12-01": 2, "2024-01-01": 3, "2024-02-01": 4}


def quarters(header, spelling):
    periods = [(2023, 3), (2023, 4), (2024, 1), (2024, 2)]
    rows = (
        f"{spelling.format(*period)},{price}\n"
        for price, period in enumerate(periods, 1)
    )
    return f"{header},Price\n" + "".join(rows)


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("Year,Period", "{},{}"),
        ("Année,Période", "{},0{}"),
        ("Year,Quarter", "{},Qtr {}"),
        ("Period", "{}-{}"),
        ("Period", "{}.{}"),
        ("Period", "{}{}"),
        ("Quarter", "{}{}"),
        ("Quarter", "{}0{}"),
        ("Quarter no", "{1}/{0}"),
    ],
)
def test_numbered_quarters_are_not_months(header, spelling):
    assert only(quarters(header, spelling)) == QUARTERS


def test_four_months_of_each_year_stay_months_when_that_is_said():
    expected = ["2023-03-01", "2023-04-01", "2024-01-01", "2024-02-01"]
    assert list(only(quarters("Year,Month", "{},{}"))) == expected
    assert list(only(quarters("Period", "{}-0{}"))) == expected
    assert list(only(quarters("Year,Period", "{},{}"), frequency="monthly")) == expected


def test_a_few_numbered_periods_need_their_frequency():
    text = "Year,Period,Price\n2024,2,1\n2024,3,2\n"
    assert "--frequency monthly or --frequency quarterly" in refusal(text)
    assert list(only(text, frequency="quarterly")) == ["2024-04-01", "2024-07-01"]
    assert list(only(text, known={"prices": Frequency.QUARTERLY})) == [
        "2024-04-01",
        "2024-07-01",
    ]
    assert list(only(text, known={"prices": Frequency.MONTHLY})) == [
        "2024-02-01",
        "2024-03-01",
    ]
    assert list(only(text + "2024,5,3\n")) == ["2024-02-01", "2024-03-01", "2024-05-01"]


def test_quarters_may_be_roman_or_named_by_their_first_month():
    assert only("Year,Quarter,Price\n2023,III,1\n,IV,2\n2024,I,3\n,II,4\n") == QUARTERS
    assert list(only("Quarter,Price\n2024-01,1\n2024-04,2\n")) == [
        "2024-01-01",
        "2024-04-01",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "KW;Preis\n01/2024;1\n02/2024;2\n",
        "Week No,Price\n2024-01,1\n2024-02,2\n",
        "Jahr;KW;Preis\n2024;1;1\n2024;2;2\n",
        "Week,Price\n45292,1\n45299,2\n",
    ],
)
def test_numbered_weeks_are_not_months(text):
    assert only(text) == {"2024-01-01": 1, "2024-01-08": 2}


@pytest.mark.parametrize(
    "text",
    [
        "Row Labels,Price\n2023,9\nNov,1\nDec,2\n2024,9\nJan,3\nFeb,4\nGrand Total,9\n",
        "Row Labels,Price\n2023,\nQtr4,9\nNov,1\nDec,2\n2024,\nQtr1,9\nJan,3\nFeb,4\n",
        "Years,Date,Price\n2023,Nov,1\n,Dec,2\n2023 Total,,9\n2024,Jan,3\n,Feb,4\n"
        "2024 Total,,9\n",
        "Row Labels,1,2,3,4,5,6,7,8,9,10,11,12\n2023,,,,,,,,,,,1,2\n2024,3,4\n",
        "Period,Price\n2023 Nov,1\nDec,2\n2024 Jan,3\nFeb,4\n",
        "Year,Quarter,Month,Price\n2023,4,11,1\n2023,4,12,2\n2024,1,1,3\n2024,1,2,4\n",
    ],
)
def test_pivot_tables_and_reports_give_their_months(text):
    assert only(text) == MONTHS


@pytest.mark.parametrize(
    "text",
    [
        "Year,Month,Price\n2023,Nov,1\n,Dec,2\n,Jan,3\n2024,Feb,4\n",
        "Month,Price\n2023 Nov,1\nDec,2\nJan,3\n2024 Feb,4\n",
    ],
)
def test_a_year_is_not_carried_over_new_year(text):
    assert "Row 4: 'Jan' is not a date" in refusal(text)


def test_a_year_written_once_serves_each_series_below_it():
    rows = "".join(
        f",{month},{metal},{month}\n"
        for metal in ("Tin", "Zinc")
        for month in range(1, 13)
    )
    found = prices("Year,Month,Metal,Price\n2023" + rows)
    assert found["Zinc"] == {f"2023-{month:02}-01": month for month in range(1, 13)}


def test_years_that_turn_in_april_are_refused():
    rows = [
        f"{year},{month % 12 + 1},1" for year in (2022, 2023) for month in range(3, 15)
    ]
    assert "Row 14: '2023M4' starts a year" in refusal(
        "\n".join(["Year,Month,Price", *rows])
    )
    assert "calendar years" in refusal("\n".join(["Year,Month,Price", *reversed(rows)]))


def test_numbered_quarters_may_run_down_beside_their_years():
    assert only("Quarter,2023,2024\n1,,3\n2,,4\n3,1,\n4,2,\n") == QUARTERS


def test_fiscal_periods_are_pointed_out():
    assert "calendar year" in warnings(quarters("Fiscal quarter", "{}-Q{}"))


@pytest.mark.parametrize("day", ["15/01/2567", "1402/10/25"])
def test_dates_of_another_calendar_are_refused(day):
    assert "Gregorian" in refusal(f"date,price\n{day},1\n")


@pytest.mark.parametrize(
    "text",
    [
        "Date,Open,High,Low,Close\n2024-01-15,1,2,3,4\n",
        "Date,Tin,Zinc,Lead,Gold\n15 Jan 2024,1,2,3,4\n",
    ],
)
def test_the_month_names_of_other_languages_are_loaded_only_when_needed(
    text, monkeypatch
):
    asked, names = set(), babel.dates.get_month_names
    monkeypatch.setattr(date_cell, "_months", date_cell._months.__wrapped__)
    monkeypatch.setattr(
        babel.dates, "get_month_names", lambda *how: asked.add(how[-1]) or names(*how)
    )
    assert prices(text)
    assert asked <= {"en", "en_GB"}


@pytest.mark.parametrize(
    "weeks",
    [
        ("23-27 Dec 2024", "30 Dec - 3 Jan 2025"),
        ("Dec 23-27, 2024", "Dec 30-Jan 3, 2025"),
        ("2024 Dec-23 to Dec-27", "2024 Dec-30 to Jan- 3"),
        ("23.12.-29.12.2024", "30.12.-05.01.2025"),
    ],
)
def test_a_week_may_have_its_year_at_one_end_only(weeks):
    assert only(dated(*weeks)) == {"2024-12-23": 11, "2024-12-30": 12}


@pytest.mark.parametrize(
    "text",
    [
        dated("Dec 2023", "Jan 2024", "Feb"),
        dated("012.2023", "001.2024", "002.2024"),
        "Date,Reference month,Price\n"
        "2024-01-15,2023-12,11\n2024-02-15,2024-01,12\n2024-03-15,2024-02,13\n",
    ],
)
def test_a_price_gets_the_month_that_it_is_for(text):
    assert only(text) == {"2023-12-01": 11, "2024-01-01": 12, "2024-02-01": 13}


@pytest.mark.parametrize(
    ("dates", "reason"),
    [
        (["Nov", "Dec", "2022", "Jan", "Feb", "2023"], "no year above it applies"),
        ([f"2023M{(n + 6) % 12 + 1}" for n in range(12)], "not to be calendar years"),
        ([f"2024-{week:02}" for week in range(1, 16)], "nor '2024-14'"),
    ],
)
def test_periods_that_would_be_misdated_are_refused_without_offering_to_drop_them(
    dates, reason
):
    message = refusal(dated(*dates))
    assert reason in message
    assert "remove" not in message
