"""Tables as statistical agencies print them."""

import pytest

from service.series.calendars import Frequency
from tests.service.sources.samples import (
    only,
    prices,
    read,
    refusal,
    warnings,
    workbook,
)

MONTHS = {"2024-01-01": 10, "2024-02-01": 11}
WINTER = {"2023-11-01": 8, "2023-12-01": 9, **MONTHS}


def test_a_label_written_once_holds_for_its_block():
    text = (
        "Port,Season,Nov,Dec,Jan,Feb\nEast,2021/22,,,,\n,2022/23,1,2,3,4\n"
        ",2023/24,8,9,10,11\nWest,2022/23,5,5,5,5\n,2023/24,6,6,6,6\n"
    )
    found = prices(text)
    assert list(found) == ["East", "West"]
    assert len(found["East"]) == 8
    assert found["East"].items() >= WINTER.items()
    assert prices(text, where={"Port": "East"}) == {"East": found["East"]}


def test_an_empty_cell_that_is_a_kind_of_its_own_is_not_filled():
    text = "date,grade,price\n2024-01,Organic,1\n2024-01,,10\n2024-02,Organic,2\n2024-02,,11\n"
    assert only(text, where={"grade": ""}) == MONTHS
    assert list(only(text, where={"grade": "Organic"}).values()) == [1, 2]


def test_a_label_in_the_middle_of_its_block_is_not_guessed_at():
    text = "Port,Date,Price\n" + "".join(
        f"{port * (month == 2)},2024-0{month},{price}\n"
        for price, port in enumerate("AB", 1)
        for month in (1, 2, 3)
    )
    assert "'Port' is empty in rows 2, 4, 5, 7" in refusal(text)
    assert "--" not in refusal(text)
    assert "which were not read" in warnings(text, where={"Port": "A"})


def test_headings_within_headings_name_their_rows():
    text = (
        "Date,Price\nWheat\nGulf\n2024-01,1\nLakes\n2024-01,10\nPage 2\n"
        "Lakes (continued)\n2024-02,11\nMaize\nGulf\n2024-01,3\n"
    )
    found = prices(text)
    assert list(found) == ["Wheat Gulf", "Wheat Lakes", "Maize Gulf"]
    assert found["Wheat Lakes"] == MONTHS


def test_each_grid_is_dated_by_its_own_header():
    text = (
        "Rye\nYear,Oct,Nov,Dec,Jan\n2023/24,1,2,3,4\n\n"
        "Oats\nYear,Nov,Dec,Jan,Feb\n2023/24,8,9,10,11\n"
    )
    assert prices(text)["Oats"] == WINTER


def test_grids_with_no_year_in_common_are_not_joined_in_silence():
    text = (
        "{}\nYear,Jan,Feb,Mar,Apr\n2023,1,2,3,4\n{}\nYear,Jan,Feb,Mar,Apr\n2024,10,11\n"
    )
    assert "--series-column heading" in warnings(text.format("Tin", "Zinc"))
    assert prices(text.format("Tin", "Zinc"), series_column="heading")["Zinc"] == MONTHS
    assert "Row 5 starts another grid" in warnings(text.format("", ""))


@pytest.mark.parametrize(
    "text",
    [
        "Season,Oats\n2023/24,\nNovember,8\nDecember,9\nJanuary,10\nFebruary,11\n",
        "Season;Oats\n2023/24 1/;\nFeb;11\nJan;10\nDec;9\nNov;8\n",
        "Crop year,Month,Oats\n2023-24,Nov,8\n2023-24,Dec,9\n2023-24,Jan,10\n2023-24,Feb,11\n",
        "Month,2023/24,2024/25\nNov,8,\nDec,9,\nJan,10,\nFeb,11,\n",
        ",2023/24,,,\n,Nov,Dec,Jan,Feb\nOats,8,9,10,11\n",
    ],
)
def test_months_of_a_crop_year_turn_at_january(text):
    assert only(text) == WINTER


def test_a_crop_year_that_is_cut_off_starts_like_its_neighbour():
    text = "Season,Oats\n2010/11\nFeb,1\n2011/12\nNov,2\nDec,3\nJan,4\nFeb,5\n2012/13\nNov,6\n"
    assert list(only(text)) == [
        *("2011-02-01", "2011-11-01", "2011-12-01"),
        *("2012-01-01", "2012-02-01", "2012-11-01"),
    ]
    assert "second year begins" in refusal("Season,Oats\n2023/24\nQ1,1\nQ2,2\n")


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("Peas, dried 2", "Peas, dried"),
        ("Peas, 2 kg 2 3", "Peas, 2 kg"),
        ("Peas (3)", "Peas"),
        ("Peas 1/ (Kansas)", "Peas (Kansas)"),
        ("Peas¹", "Peas"),
        ("Peas\n(split)", "Peas (split)"),
        ("Split\xa0pe\u200bas", "Split peas"),
        ("Peas 4", "Peas 4"),
        ("Diesel No. 2", "Diesel No. 2"),
        ("Timber, m³", "Timber, m³"),
    ],
)
def test_footnotes_and_odd_spaces_are_no_part_of_a_name(written, name):
    footer = "\n2,Dried.\n3. Hulled.\n"
    for text in (
        f'Item,2024-01,2024-02\n"{written}",10,11\n',
        f'Date,"{written}"\n2024-01,10\n2024-02,11\n',
        f'Date,Item,Price\n2024-01,"{written}",10\n2024-02,"{written}",11\n',
    ):
        assert prices(text + footer) == {name: MONTHS}
        assert list(prices(text + footer, rename={written: "mine"})) == ["mine"]
        assert list(prices(text + footer, known={written: Frequency.MONTHLY})) == [
            written
        ]


def test_numbers_that_tell_labels_apart_are_not_footnotes():
    text = "Item,2024-01,2024-02\nSugar 1,1,2\nSugar 2,3,4\n1 Raw.\n2 White.\n"
    assert list(prices(text)) == ["Sugar 1", "Sugar 2"]


def test_a_label_is_chosen_as_a_person_types_it():
    text = 'date,grade,price\n2024-01,"Feed\n(bulk)",10\n2024-02,Feed\xa0(bulk),11\n2024-01,Seed,1\n'
    assert prices(text, where={"grade": "Feed (bulk)"}) == {
        "prices Feed (bulk)": MONTHS
    }


def test_several_columns_name_a_series_in_the_order_given():
    text = "date,town,item,price\n2024-01,A,Rye,1\n2024-01,B,Rye,2\n2024-01,A,Oats,3\n"
    assert list(prices(text, series_column=["item", "town"])) == [
        "Rye A",
        "Rye B",
        "Oats A",
    ]


def test_a_row_of_units_and_a_row_of_regions_describe_the_periods_between_them():
    text = (
        "Region,North,,South,\nItem,Jan 2024,Feb 2024,Jan 2024,Feb 2024\n,Dollars,,,\n"
        "Rye,10,11,1,2\n,Cents,,,\nOats,3,4,5,6\n"
    )
    assert prices(text)["Rye North"] == MONTHS
    assert {one.name: one.unit for one in read(text).series} == {
        "Rye North": "Dollars",
        "Rye South": "Dollars",
        "Oats North": "Cents",
        "Oats South": "Cents",
    }


def test_names_at_different_heights_are_all_read():
    text = ",All,,,\n,,Food,,\n,,,Rye,Oats\n2024M01,1,2,3,4\n2024M02,1,2,3,4\n"
    assert list(prices(text)) == ["All", "Food", "Rye", "Oats"]


@pytest.mark.parametrize(
    ("text", "units"),
    [
        (",Dollar,Pound\n,USD,GBP\n2024-01-02,150,190\n", [None, None]),
        (",米ドル\n,USD\n2024-01-02,150\n", [None]),
        (",Brent,Gas\n,USD,EUR\n2024-01-02,80,30\n", ["USD", "EUR"]),
        ("Day,Price [EUR/MWh],Currency\n2024-01-02,1,EUR\n", ["EUR/MWh"]),
        ("Day,Price (per tonne),Currency\n2024-01-02,1,EUR\n", ["EUR per tonne"]),
        ("Day,Tin USD/t,EUR/USD\n2024-01-02,1,2\n", ["USD/t", None]),
    ],
)
def test_a_unit_is_whole_and_is_never_the_good_itself(text, units):
    assert [one.unit for one in read(text).series] == units


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Date,Price,Tin,Zinc\n2024-01-02,1,2,3\n", "Only 1 of 3 numbers"),
        ("Item,2024-01,2O24-02,2024-03\nTin,1,2,3\n", "under '2O24-02'"),
        ("Year,Jan,Feb,Mar,Apr\n2023,1,2,3,4\n2O24,1,2,3,4\n", "no date: row 3"),
    ],
)
def test_numbers_that_look_like_prices_are_not_left_in_silence(text, warning):
    assert warning in warnings(text)


def test_the_rest_of_a_quote_is_left_without_a_warning():
    text = "Date,Open,High,Low,Close,Adj Close,Volume\n2024-01-02,1,2,3,4,5,6\n2024-01-03,1,2,3,4,5,6\n"
    assert not warnings(text)


def months(head, first=1):
    return [
        ["Month", head],
        *([f"2024-0{month}", first + month] for month in (1, 2, 3)),
    ]


QUARTERS = [["Season", "Q1", "Q2", "Q3", "Q4"], ["2022/23", 1, 2, 3, 4]]


def test_every_other_sheet_is_listed_and_those_of_prices_first():
    sheets = {f"Area {number}": months(f"Acres {number}") for number in range(30)}
    reading = read(workbook(sheets | {"Table 31": months("Farm price")}))
    assert "Read the sheet 'Area 0'." in reading.understood
    (warning,) = reading.warnings
    assert warning.startswith("Sheets of prices not read: 'Table 31'.")
    assert "'Area 29'" in warning
    assert "--sheet 'Table 31'" in warning


def test_a_sheet_that_is_refused_gives_way_only_to_a_sheet_of_prices():
    content = workbook({"Stocks": QUARTERS, "Prices": months("Rye")})
    assert list(prices(content)) == ["Rye"]
    assert "'Stocks'" in warnings(content)
    message = refusal(workbook({"Prices": QUARTERS, "Stocks": months("Rye")}))
    assert message.startswith("Sheet 'Prices': ")
    assert "--sheet Stocks" in message


def test_a_first_row_with_a_mistyped_date_is_not_taken_for_the_header():
    text = "Season,Oats\n2023/24,\nOctobr,7.5\nNov,8.0\nDec,9.0\nJan,10.0\nFeb,11.0\n"
    assert prices(text) == {"Oats": WINTER}
    assert "no date: row 3" in warnings(text)


def test_labels_may_stand_right_of_the_periods():
    text = "2024-01,2024-02,Item,Unit\n10,11,Rye,EUR/t\n1,2,Oats,EUR/kg\n"
    assert prices(text)["Rye"] == MONTHS
    assert [one.unit for one in read(text).series] == ["EUR/t", "EUR/kg"]
