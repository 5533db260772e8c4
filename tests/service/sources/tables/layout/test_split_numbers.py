import pytest

from tests.service.sources.samples import only, prices, read, refusal, warnings


def table(header, *rows):
    return (
        header
        + "\n"
        + "".join(f"2024-01-{day:02},{row}\n" for day, row in enumerate(rows, 1))
    )


@pytest.mark.parametrize(
    ("text", "cut"),
    [
        (table("date,price,note", "999.5,", "1,001.5,", "998,"), "Row 3: '1,001.5'"),
        (table("date,price,note", "999.5", "1,101.5", "998"), "Row 3: '1,101.5'"),
        (table("date,price,volume", "999.5,", "1,101", "998,"), "Row 3: '1,101'"),
        (table("date,price,other", "$999.50", "$1,101.50"), "Row 3: '$1,101.50'"),
        (table("date,price,unit", "999.5,t", "1,101.5,t"), "Row 3: '1,101.5'"),
        (table("date,open,close,volume", "999,998,", "1,101,997"), "Row 3: '1,101'"),
        (table("date,price,note", "8,301.5", "8,250.25"), "Row 2: '8,301.5'"),
        (table("date,price,volume", "8,301.5", "8,050.25"), "Row 2: '8,301.5'"),
        (table("date,price,note", "13,", "12,5,"), "Row 3: '12,5'"),
        (
            table("date,series,price,volume", "gas,2.5,", "tin,25,100,", '"a,b",3,'),
            "Row 3: '25,100'",
        ),
        (
            table("date,price,volume", *["999.5"] * 9, "1,101.5", *["998"] * 9),
            "Row 11: '1,101.5'",
        ),
        ("2024-01-01,999.5\n2024-01-02,1,101.5\n", "Row 2: '1,101.5'"),
        ("name,2024-01,2024-02,2024-03\ntin,999.5,1,101.5,998.5\n", "Row 2: '1,101.5'"),
        ("Year,Jan,Feb,Mar,Apr\n2023,999.5,1,101.5,998.5,997.5\n", "Row 2: '1,101.5'"),
    ],
)
def test_a_number_cut_by_its_comma_is_refused_with_its_row(text, cut):
    assert cut in refusal(text)
    assert "quotation marks" in refusal(text)


def test_one_cut_number_is_found_among_more_rows_than_are_sampled():
    rows = [
        f"{year}-{month:02},999.5"
        for year in range(1950, 2020)
        for month in range(1, 13)
    ]
    rows[500] = rows[500].replace("999.5", "1,101.5")
    assert "Row 502: '1,101.5'" in refusal("\n".join(["date,price,volume", *rows]))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (table("date,price,volume", "12,345", "13,", "12,101"), [12, 13, 12]),
        (table("date,price,other", "85,345.5", "86.5,346"), [85, 86.5]),
        (table("date,price,store", "12,001", "13,001", "12,002"), [12, 13, 12]),
        (table("date,price,status", "12,200", "13,200", "12,200"), [12, 13, 12]),
        (table("date,price,note", '"1,001.5",', "999,101"), [1001.5, 999]),
        (table("date,price,note", "12,dull, wet day", "13,"), [12, 13]),
        (
            table("date,price,volume,open interest", "9.5,2,450", "9.6,1200,"),
            [9.5, 9.6],
        ),
        (table("Open,Close", "120,121", "122,123"), [121, 123]),
        (table("date,price,volume", "8301,50,", "8302,51,"), [8301, 8302]),
    ],
)
def test_two_numbers_side_by_side_stay_two(text, expected):
    assert list(only(text).values()) == expected
    assert "cells" not in warnings(text)


def test_another_series_is_no_measure_for_a_price():
    text = table("date,series,price,stock", "gas,3,450", "aluminium,2400,")
    assert prices(text) == {"gas": {"2024-01-01": 3}, "aluminium": {"2024-01-02": 2400}}


def test_a_comma_after_every_row_may_be_a_habit_and_is_pointed_out():
    assert "Row 2: '85,345' was read as two" in warnings(
        table("date,a,b", "85,345,", "86,346,")
    )


def test_halves_that_could_be_codes_are_pointed_out():
    assert "Row 3: '8,050' was read as two" in warnings(
        table("date,price,lot", "8,120", "8,050", "7,990")
    )


def test_columns_split_by_spaces_do_not_slip_in_silence():
    assert "Row 2 has more cells" in refusal("Date Price\n2024-01-01 8 301.5\n")
    text = "Date  Tin  Zinc\n2024-01-01  1  2\n2024-01-02  {}  2\n"
    assert "fewer numbers in row 3" in warnings(text.format(""))
    assert not read(text.format("N/A") + "2024-01-03  1  2\n").warnings
