"""Layouts that have a plausible wrong reading."""

import json
from datetime import UTC, date, datetime

import pytest

from tests.service.sources.samples import (
    dated,
    only,
    prices,
    read,
    refusal,
    valued,
    warnings,
    workbook,
)

DAYS = {"2024-01-15": 10, "2024-01-16": 11}
MONTHS = {"2024-01-01": 10, "2024-02-01": 11}


def cube(value):
    metals = {"index": {"ZN": 1, "SN": 0}, "label": {"SN": "Tin", "ZN": "Zinc"}}
    axes = {
        "metal": {"category": metals},
        "time": {"category": {"index": ["2024-01", "2024-02"]}},
    }
    return json.dumps(
        {"id": ["metal", "time"], "size": [2, 2], "value": value, "dimension": axes}
    )


@pytest.mark.parametrize("value", [[10, 11, None, 3], {"0": 10, "1": 11, "3": 3}])
def test_json_stat_gives_its_values_and_not_their_positions(value):
    assert prices(cube(value)) == {"Tin": MONTHS, "Zinc": {"2024-02-01": 3}}


@pytest.mark.parametrize("value", [[10, 11, 12], {"4": 1}, {"x": 1}])
def test_json_stat_whose_values_do_not_fit_its_axes_is_refused(value):
    assert "do not agree" in refusal(cube(value))


@pytest.mark.parametrize(
    "content",
    [
        "Date,Quantity,Price,Value\n2024-01-15,2,10,20\n2024-01-16,2,11,22\n",
        "Date,Qty,Unit Price,Value\n2024-01-15,2,10,20\n2024-01-16,2,11,22\n",
        "Open\tClose\tVolume\n2024-01-15\t1\t10\t5\n2024-01-16\t1\t11\t5\n",
        '"Date" "Price" "Other"\n"1" 2024-01-15 10 7\n"2" 2024-01-16 11 7\n',
        "Time,Open,Latest,Open Int\n2024-01-15,1,10,5\n2024-01-16,1,11,5\n",
        "Date,Min_x0020_Price,Modal_x0020_Price\n2024-01-15,1,10\n2024-01-16,1,11\n",
        "Date,Tin,Change on last year\n15012024,10,1\n16012024,11,2\n",
        'Date,Price\n="2024-01-15",="10"\n="2024-01-16",="11"\n',
        "Date,Price\n2024-01-15¹,10\n2024-01-16,11²\n2024-01-17, $-  \n"
        "2024-01-18,(D)\n",
        "MTU,Price\n15.01.2024 00:00 - 15.01.2024 01:00,10\n"
        "16.01.2024 00:00 - 16.01.2024 01:00,11\n",
        '{"series": [{"id": "A", "data": [["20240116", 11], ["20240115", 10]]}]}',
        "日期,开盘价,收盘价\n2024/1/15,1,10\n2024/1/16,1,11\n".encode("gbk"),
    ],
)
def test_the_price_is_told_from_its_neighbours(content):
    assert only(content) == DAYS


def test_names_above_columns_lined_up_with_spaces_stay_whole():
    text = (
        "Date        Tin price  Zinc\n2024-01-15  10         1\n"
        "2024-01-16  11         2\n"
    )
    assert prices(text)["Tin price"] == DAYS


def test_a_series_is_named_by_its_title_and_not_by_a_later_row_of_metadata():
    assert prices("Title,Tin\nPreUnit,\nUnit,Pence\n2024 JAN,10\n2024 FEB,11\n") == {
        "Tin": MONTHS
    }


def test_the_corner_of_a_table_with_periods_across_does_not_hide_its_names():
    assert prices("TIME,2024-01,2024-02\nSpain,10,11\nItaly,1,2\n")["Spain"] == MONTHS


def test_a_crop_year_turns_at_january():
    table = "Year,Nov,Dec,Jan,Feb\n{},8,9,10,11\n"
    assert only(table.format("2023/24")) == {"2023-11-01": 8, "2023-12-01": 9, **MONTHS}
    assert "Write both" in refusal(table.format("2023"))
    assert "calendar years" in refusal(
        "Crop year,Month,Price\n2023,Dec,9\n2023,Jan,10\n"
    )


def test_years_across_and_months_down_are_one_series():
    found = only("Month,2023,2024\nJan,1,10\nFeb,2,11\nMar,3,\nApr,4,\n")
    assert found == {f"2023-0{month}-01": month for month in (1, 2, 3, 4)} | MONTHS


@pytest.mark.parametrize(
    ("head", "cells", "periods"),
    [
        ("week", ("2024-01", "2024-02"), ["2024-01-01", "2024-01-08"]),
        ("Datum", ("KW 01/2024", "KW 02/2024"), ["2024-01-01", "2024-01-08"]),
        ("quarter", ("2024-1", "2024-2"), ["2024-01-01", "2024-04-01"]),
        ("Perioden", ("2024KW01", "2024KW02"), ["2024-01-01", "2024-04-01"]),
        (
            "Perioden",
            ("2024MM01", "2024MM02", "2024JJ00"),
            ["2024-01-01", "2024-02-01"],
        ),
        (
            "Date",
            ("1990.09", "1990.1", "1990.11"),
            ["1990-09-01", "1990-10-01", "1990-11-01"],
        ),
    ],
)
def test_a_numbered_period_is_of_the_right_kind(head, cells, periods):
    assert list(only(dated(*cells).replace("date", head))) == periods


@pytest.mark.parametrize(
    "days",
    [
        [date(year, 1, month) for year in (2021, 2022) for month in range(1, 13)],
        [date(2024, month, year) for year in (21, 22) for month in range(1, 13)],
    ],
)
def test_months_that_a_spreadsheet_made_days_are_refused(days):
    assert "taken for days" in refusal(dated(*days))
    assert len(only(dated(*days), frequency="daily")) == 24


def test_text_with_a_point_beside_whole_thousands_is_ambiguous():
    rows = [["Datum", "Preis"], [date(2024, 1, 2), "8.430"], [date(2024, 1, 3), 8400]]
    assert "--decimal" in refusal(workbook({"Kupfer": rows}))


def test_a_yearly_series_does_not_stop_the_monthly_one_beside_it():
    text = "series,date,value\nA,2024-01,10\nA,2024-02,11\nB,2024,5\n"
    assert prices(text) == {"A": MONTHS}
    assert "B is skipped" in warnings(text)


def test_midnight_east_of_greenwich_is_pointed_out():
    def times(hour):
        return dated(
            *(
                int(datetime(2024, 1, day, hour, tzinfo=UTC).timestamp())
                for day in (7, 8, 9)
            )
        )

    assert "a period early" in warnings(times(23))
    assert not read(times(0)).warnings


def test_what_may_not_be_the_series_prices_is_pointed_out():
    assert "--missing=-999" in warnings(valued(80, -999, 81))
    assert "'Zinc' in row 4" in warnings(
        "Date,Price\n2024-01-15,1\nZinc,\n2024-01-16,300\n"
    )
    assert "one column out" in warnings(
        "Tin\tZinc\n2024-01-15\t1\t2\n2024-01-16\t1\t2\n"
    )


@pytest.mark.parametrize(
    "content",
    [
        "Date,Qty,Rate,Value\n2024-01-15,2,10,20\n2024-01-16,3,11,33\n",
        "Date,PO Number,Quantity,Net Price,Value (EUR)\n2024-01-15,71,2,10,20\n"
        "2024-01-16,72,3,11,33\n",
        "Datum;Menge;Einzelpreis;Wert\n2024-01-15;2;10;20\n2024-01-16;3;11;33\n",
        "Date,Quantity,Value\n2024-01-15,a sack,10\n2024-01-16,a sack,11\n",
        "Prompt Date,Date of deal,Price\n2024-04-15,2024-01-15,10\n"
        "2024-04-16,2024-01-16,11\n",
        "Settlement Date,Trade Date,Price\n2024-01-17,2024-01-15,10\n"
        "2024-01-18,2024-01-16,11\n",
        "Row Labels,Tin,Grand Total\n2024-01-15,10,10\n2024-01-16,11,11\n",
        "Date,PX_LAST,PX_SETTLE\n2024-01-15,1,10s\n2024-01-16,1,11s\n"
        "2024-01-17,1,#N/A Requesting Data...\n",
        "Date,VALUE,SYMBOL\n2024-01-15,10,\n2024-01-16,11,r\n2024-01-17,,\n",
    ],
)
def test_a_business_export_gives_its_price_on_the_day_it_was_struck(content):
    assert only(content) == DAYS


def test_a_line_total_is_not_read_unasked():
    text = "Date,Qty,Value\n2024-01-15,2,20\n2024-01-16,3,33\n"
    assert "--column" in refusal(text)
    assert list(only(text, columns=["Value"]).values()) == [20, 33]


def test_the_lot_that_a_price_is_for_belongs_to_its_unit():
    text = (
        "Date,Net Price,Crcy,Per,OUn\n2024-01-15,830,EUR,100,KG\n"
        "2024-01-16,8250,EUR,{},KG\n"
    )
    assert read(text.format(100)).series[0].unit == "EUR/100 KG"
    assert "'100' in row 2, '1000' in row 3" in refusal(text.format(1000))


def test_part_numbers_name_series_and_material_costs_do_not():
    rows = "".join(
        f"{4711 + day % 2},2024-01-{day},{day}\n" for day in (15, 16, 17, 18)
    )
    assert prices("Material,Date,Price\n" + rows)["4711"] == {
        "2024-01-16": 16,
        "2024-01-18": 18,
    }
    costs = "Date,Material,Labour\n2024-01-15,4711,1\n2024-01-16,4712,2\n"
    assert list(prices(costs)) == ["Material", "Labour"]


@pytest.mark.parametrize(
    "header", ["Date,Tin,Date.1,Zinc", "Date1,Tin,Date2,Zinc", "Tin,,Zinc,"]
)
def test_a_table_does_not_take_the_dates_of_the_one_beside_it(header):
    text = f"{header}\n2024-01-11,1,2024-01-15,10\n2024-01-12,2,2024-01-16,11\n"
    assert "side by side" in refusal(text)
    assert only(text, date_column="#3") == DAYS


def test_tables_side_by_side_never_land_in_one_series():
    text = (
        "Date,PX_LAST,,Date,PX_LAST\n2024-01-15,1,,2024-01-15,10\n"
        "2024-01-16,2,,2024-01-16,11\n"
    )
    assert list(prices(text, date_column="#1")) == ["prices #1"]
    assert prices(text, date_column="#4") == {"prices #4": DAYS}


@pytest.mark.parametrize("between", [0, 30])
def test_a_second_table_does_not_take_the_periods_across_the_first(between):
    rows = "".join(f"Tin {number},1.5,2.5\n" for number in range(between + 1))
    text = "Item,2023-11,2023-12\n" + rows + "Item,{}\nZinc,10,11\n"
    found = prices(text.format("2024-01,2024-02"))
    assert found["Zinc"] == MONTHS
    assert found["Tin 0"] == {"2023-11-01": 1.5, "2023-12-01": 2.5}


def test_periods_merged_over_several_numbers_are_refused():
    assert "several columns" in refusal(
        "Item,Jan-24,,Feb-24,\n,Qty,Price,Qty,Price\nTin,70,10,80,11\n"
    )
    assert only("Item,Jan-24,,Feb-24,\nTin,10,p,11,\n") == MONTHS


def test_changes_beside_a_price_are_not_series():
    assert (
        only(
            "Date,Tin,% chg on day,MoM,Tin y/y\n2024-01-15,10,1,1,1\n"
            "2024-01-16,11,1,1,1\n"
        )
        == DAYS
    )


@pytest.mark.parametrize("time", ["09", "0930", "093000"])
def test_a_date_run_together_with_its_time_is_no_unix_time(time):
    assert only(f"timestamp,price\n20240115{time},10\n20240116{time},11\n") == DAYS


@pytest.mark.parametrize(
    ("head", "first", "second"),
    [
        ("Week of", "2024-01-15", "2024-01-22"),
        ("Week ending", "2024-01-20", "2024-01-27"),
        ("Date", "2024-01-19", "2024-01-26"),
        ("Week starting", "2024-01-14", "2024-01-21"),
    ],
)
def test_a_column_for_each_weekday_is_one_daily_series(head, first, second):
    text = f"{head},Mon,Tue,Wed,Thu,Fri\n{first},10,11,,,\n{second},,,,,12\n"
    assert only(text) == DAYS | {"2024-01-26": 12}


def test_a_column_for_each_day_of_the_month_is_one_daily_series():
    header = ",".join(map(str, range(1, 32)))
    assert only(f"Month,{header}\n2024-01{',' * 15}10,11\n") == DAYS


def test_months_shown_as_days_are_restored_if_they_run_on():
    found = only(dated("Nov-00", "Dec-00", "1-Jan", "1-Feb"))
    assert list(found) == ["2000-11-01", "2000-12-01", "2001-01-01", "2001-02-01"]
    assert "no dates" in refusal(dated("1-Jan", "2-Jan", "3-Jan"))
    converted = [date(2024, month, year) for year in (1, 2) for month in range(1, 13)]
    assert "taken for days" in refusal(dated(date(2000, 12, 1), *converted))


def test_one_day_of_each_month_without_a_year_is_pointed_out():
    assert "as the month 2015-01" in warnings(dated("15-Jan", "15-Feb"))
    assert not warnings(dated("Jan-15", "Feb-15"))


def test_prices_in_32nds_are_not_taken_for_thousands_in_silence():
    assert "32nds" in warnings(valued("110'165", "110'200"))
    assert "32nds" in refusal(valued(*(f"11{n % 3}'{n:02}5" for n in range(12))))
    assert not warnings(valued("110'165", "110'400"))
    assert not warnings(valued("110'165", "110'200"), decimal="point")


def test_a_file_cut_inside_its_last_number_is_pointed_out():
    text = dated(*(f"2024-01-0{day}" for day in (2, 3, 4, 5)))
    assert "cut short" in warnings(text[:-2])
    assert not warnings(text[:-1])


def test_a_mistyped_price_is_not_offered_as_a_missing_one():
    assert "--missing" not in refusal(valued(10, "1O.5", 11))
