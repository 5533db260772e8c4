from datetime import date

import numpy as np
import pytest

from service.series.calendars import Calendar, Frequency
from service.sources.holidays import calendar_for
from tests.service.sources.samples import dated, only, read, refusal, warnings, workbook


def periods(*dates, **options):
    return list(only(dated(*dates), **options))


def frequency(*dates, **options):
    return read(dated(*dates), **options).series[0].frequency


@pytest.mark.parametrize(
    "text",
    [
        "2022-03-30",
        "2022/3/30",
        "2022.03.30",
        "20220330",
        "30/03/2022",
        "3/30/2022",
        "30.03.2022",
        "Mar 30, 2022",
        "30-Mar-22",
        "30MAR2022",
        "March 30th, 2022",
        "Wed, 30 Mar 2022",
        "2022-Mar-30",
        "30. März 2022",
        "30 de marzo de 2022",
        "30 марта 2022",
        "2022年3月30日",
        "2022년 3월 30일",
        "2022-03-30T23:30:00-05:00",
        "2022-03-30 00:30:00+0900",
        "3/30/2022 4:00:00 PM",
        "2022-03-30T01:00Z",
        "44650",
        "44650.75",
        "1648641600",
        "1648641600000",
        "2022-03-30*",
        "2022-03-30 (p)",
    ],
)
def test_a_day_is_read_however_it_is_written(text):
    assert periods(text) == ["2022-03-30"]


@pytest.mark.parametrize(
    "text",
    [
        "1960M10",
        "1960-M10",
        "1960-10",
        "10/1960",
        "196010",
        "Oct 1960",
        "1960 October",
        "Oct-60",
        "Okt. 1960",
        "1960.10",
    ],
)
def test_a_month_is_read_however_it_is_written(text):
    assert (periods(text), frequency(text)) == (["1960-10-01"], "monthly")


@pytest.mark.parametrize(
    "text",
    ["2024-Q2", "2024Q2", "Q2 2024", "2Q24", "Q2-24", "2024 T2", "2. Quartal 2024"],
)
def test_a_quarter_is_read_however_it_is_written(text):
    assert (periods(text), frequency(text)) == (["2024-04-01"], "quarterly")


def test_a_numbered_week_starts_on_its_monday():
    assert periods("2025-W01", "2025-W02") == ["2024-12-30", "2025-01-06"]


def test_one_date_settles_the_order_for_the_whole_column():
    assert periods("01/02/2024", "13/02/2024") == ["2024-02-01", "2024-02-13"]
    assert (
        periods("17/01/24", "16/01/24")
        == periods("24/01/17", "24/01/16")
        == ["2024-01-16", "2024-01-17"]
    )
    assert periods("01/02/2024", "01/13/2024") == ["2024-01-02", "2024-01-13"]


def test_firsts_of_months_over_years_settle_the_order():
    months = np.arange("2022-01", "2024-01", dtype="datetime64[M]").tolist()
    for pattern in ("%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y"):
        assert periods(*(month.strftime(pattern) for month in months)) == list(
            map(str, months)
        )


def test_an_ambiguous_order_is_refused_until_it_is_named_or_known():
    dates = [f"01/{month:02}/2024" for month in range(1, 13)]
    assert "2024-02-01 (--date-order dmy) or 2024-01-02 (--date-order mdy)" in refusal(
        dated(*dates)
    )
    assert periods(*dates, date_order="mdy")[-1] == "2024-01-12"
    assert periods(*dates, known={"prices": Frequency.MONTHLY})[-1] == "2024-12-01"


@pytest.mark.parametrize(
    ("dates", "options", "cause"),
    [
        (["13/01/2024", "01/14/2024"], {}, "no one order"),
        (
            ["01/14/2024"],
            {"date_order": "dmy"},
            "Row 2: '01/14/2024' is not a date with the day first",
        ),
        (
            ["2024-02-28", "2024-02-30", "2024-03-01"],
            {},
            "Row 3: '2024-02-30' is not a date",
        ),
        (
            ["2024-13-01", "2024-02-01", "2024-03-01"],
            {},
            "Row 2: '2024-13-01' is not a date",
        ),
        (["2024-01-01", "2024-02-01", "2024-03-01", "12345"], {}, "Row 5"),
        (
            ["2024-01-01", "not a date", "2024-03-01"],
            {},
            "Row 3: 'not a date' is not a date",
        ),
        (["Jan 02", "Jan 03", "Jan 04"], {}, "without a year"),
        (["2021", "2022", "2023"], {}, "yearly"),
        (["2021-12-31", "2022-12-31", "2023-12-31"], {}, "yearly"),
        (["2024-01", "2024-02"], {"frequency": "daily"}, "dated by month"),
    ],
)
def test_doubtful_dates_are_refused(dates, options, cause):
    assert cause in refusal(dated(*dates), **options)


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    cells = [date(2024, 11, 1), date(2024, 12, 1), "15/01/2024", "16/01/2024"]
    assert "swapped" in refusal(
        workbook({"Data": [["date", "tin"], *([cell, 1] for cell in cells)]})
    )


def test_prices_are_not_taken_for_serials():
    assert "no dates" in refusal("tin,zinc\n45000,1\n45001,2\n45002,3\n")
    assert (
        next(iter(only("t,zinc\n45000,1\n45001,2\n", date_column="t"))) == "2023-03-15"
    )


@pytest.mark.parametrize(
    ("dates", "expected", "first"),
    [
        (["2024-01-31", "2024-02-29", "2024-03-28"], "monthly", "2024-01-01"),
        (["2024-01-15", "2024-02-15", "2024-05-15"], "monthly", "2024-01-01"),
        (["2024-03-31", "2024-06-30", "2024-09-30"], "quarterly", "2024-01-01"),
        (["2024-01-05", "2024-01-12", "2024-01-26"], "weekly", "2024-01-01"),
        (["2024-01-05", "2024-01-08", "2024-01-09"], "daily", "2024-01-05"),
        (["2024-01-09", "2024-02-20", "2024-03-27"], "daily", "2024-01-09"),
    ],
)
def test_the_frequency_is_inferred_and_periods_are_first_days(dates, expected, first):
    assert (frequency(*dates), periods(*dates)[0]) == (expected, first)


def test_each_series_has_its_own_frequency():
    text = (
        "series,date,value\na,2024-01,1\na,2024-02,1\nb,2024-01-02,1\nb,2024-01-03,1\n"
    )
    assert [one.frequency for one in read(text).series] == ["monthly", "daily"]


def test_a_few_new_rows_take_the_stored_frequency():
    assert periods("2024-03-28", known={"prices": Frequency.MONTHLY}) == ["2024-03-01"]
    assert (
        frequency("2024-03-01", "2024-04-01", known={"prices": Frequency.DAILY})
        == "daily"
    )
    assert "--frequency" in warnings(dated("2024-03-28"))


def test_dates_that_contradict_the_stored_frequency_are_refused():
    assert "stored as monthly" in refusal(
        dated("2024-01-31", "2024-02-01"), known={"prices": Frequency.MONTHLY}
    )
    assert "stored as daily" in refusal(
        dated("2024-01"), known={"prices": Frequency.DAILY}
    )
    firsts = dated(*(f"2024-0{month}-01" for month in range(1, 5)))
    assert "stored as daily" in refusal(firsts, known={"prices": Frequency.DAILY})


def test_days_become_months_only_when_averaging_is_asked_for():
    text = dated("2024-01-30", "2024-01-31", "2024-02-01")
    assert "--duplicates average" in refusal(text, frequency="monthly")
    assert only(text, frequency="monthly", duplicates="average") == {
        "2024-01-01": 11.5,
        "2024-02-01": 13,
    }


def test_the_frequency_chooses_among_the_periods_of_a_mixed_file():
    text = dated("2024 Q1", "2024 JAN", "2024 FEB")
    assert only(text, frequency="quarterly") == {"2024-01-01": 11}
    assert "row 2" in warnings(text)


def test_long_gaps_discontinued_series_and_future_dates_are_reported():
    assert "between 2020-02-01 and 2020-10-01" in warnings(
        dated("2020-01", "2020-02", "2020-10")
    )
    assert not warnings(dated("2020-01", "2020-02", "2020-09"))
    assert "a seems discontinued" in warnings(
        "date,a,b\n2020-01,1,\n2020-02,1,\n2024-01,,1\n2024-02,,1\n"
    )
    assert "in the future" in warnings(dated("2204-01", "2204-02"))


def following(name, day, count):
    known = np.array([day], dtype="datetime64[D]")
    return list(map(str, calendar_for(Frequency.DAILY, name).following(known, count)))


def test_a_named_calendar_dates_the_next_trading_days():
    assert following("every_day", "2024-07-05", 1) == ["2024-07-06"]
    assert following("weekdays", "2024-07-03", 3) == [
        "2024-07-04",
        "2024-07-05",
        "2024-07-08",
    ]
    assert following("nyse", "2024-07-03", 1) == ["2024-07-05"]
    assert following("GB-ENG", "2024-03-28", 1) == ["2024-04-02"]
    assert following("SA", "2024-01-04", 1) == ["2024-01-07"]


def test_only_a_daily_series_has_trading_days():
    assert calendar_for(Frequency.MONTHLY, "NYSE") == Calendar(Frequency.MONTHLY)
    assert calendar_for(Frequency.DAILY, None) == Calendar(Frequency.DAILY)


def test_an_unknown_calendar_gets_a_suggestion():
    with pytest.raises(ValueError, match="Did you mean 'weekdays'"):
        calendar_for(Frequency.DAILY, "weekday")
