import pytest

from tests.service.sources.samples import only, prices, read, refusal, warnings

DAYS = {"2024-01-02": 10, "2024-01-03": 11}
MONTHS = {"2024-01-01": 10, "2024-02-01": 11}


@pytest.mark.parametrize(
    "text",
    [
        "value,date\n11,2024-01-03\n10,2024-01-02\n",
        "2024-01-02,10\n2024-01-03,11\n",
        ",date,value\n0,2024-01-02,10\n1,2024-01-03,11\n",
        "Tin, January 2024\n2024-02-01\n\nDate,Value\n\n2024-01-02,10\n,\n"
        "2024-01-03,11\n\nSource: 2 desks\n",
        "Date,Open,High,Low,Close,Adj Close,Volume\n2024-01-02,1,2,3,10,4,5\n"
        "2024-01-03,1,2,3,11,4,5\n",
        "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen\n2024-01-02,1,2,3,10,5\n"
        "2024-01-03,1,2,3,11,5\n",
        "日期,开盘,收盘\n2024年1月2日,1,10\n2024年1月3日,1,11\n",
        "Date,Last,Settle,Change\n2024-01-02,1,10,0.1\n2024-01-03,2,11,0.1\n",
        "updated,day,price_usd\n2024-05-01,2024-01-02,10\n2024-05-02,2024-01-03,11\n",
        "Year,Month,Day,Price\n2024,1,2,10\n2024,1,3,11\n",
        "date,value\n2024-01-02,10\ndate,value\n2024-01-03,11\n2024-01-03,11.0\n",
    ],
)
def test_a_table_with_one_generic_price_is_named_after_its_file(text):
    assert prices(text) == {"prices": DAYS}


@pytest.mark.parametrize(
    "text",
    [
        "Year,Month,Price\n2024,1,10\n2024,2,11\n",
        "Jahr;Monat;Preis\n2024;Januar;10\n;Februar;11\n",
        "Series Id,Year,Period,Value\nA,2024,M01,10\nA,2024,M02,11\nA,2024,M13,10.5\n",
        "Series Id:,A\n\nYear,Jan,Feb,Mar,Apr,Annual\n2024,10,11,,,10.5\n",
        '"Title","Tin"\n"Release date","14-02-2025"\n"2024","9"\n"2024 Q1","8"\n'
        '"2024 JAN","10"\n"2024 FEB","11"\n',
        "MSN,YYYYMM,Value,Column_Order\nA,202401,10,1\nA,202402,11,1\nA,202413,9,1\n",
        "DATAFLOW,LAST UPDATE,geo,TIME_PERIOD,OBS_VALUE\n"
        "X,01/03/24 11:00:00,DE,2024-01,10\nX,01/03/24 11:00:00,DE,2024-02,11\n",
        "freq,unit,geo\\TIME_PERIOD\t2024-01 \t2024-02 \t2024-03 \n"
        "M,EUR,DE\t10 \t11 p\t: \n",
        ";2024;;;\n;Januar;Februar;März;April\nZinn;10;11;...;...\n",
    ],
)
def test_the_layouts_of_statistics_offices_give_their_months(text):
    assert only(text) == MONTHS


def test_periods_across_the_columns_give_a_series_per_row():
    text = (
        "Prices\nCode,Commodity,Unit,2024,2024M01,2024M02\nT,Tin,USD/t,9,10,11\n"
        "Z,Zinc,USc/lb,1,2,3\n"
    )
    assert prices(text) == {"Tin": MONTHS, "Zinc": {"2024-01-01": 2, "2024-02-01": 3}}
    assert [one.unit for one in read(text).series] == ["USD/t", "USc/lb"]
    assert (
        prices(text, columns=["Tin"]) == prices(text, columns=["T"]) == {"Tin": MONTHS}
    )
    assert "Did you mean 'Zinc'" in refusal(text, columns=["Zink"])


def test_delivery_months_as_headers_are_not_periods():
    assert prices("Date,Mar 2024,Jun 2024\n2024-01-02,10,10\n2024-01-03,11,11\n") == {
        "Mar 2024": DAYS,
        "Jun 2024": DAYS,
    }


@pytest.mark.parametrize(
    "name",
    [
        "Café, 5%",
        "a/b",
        "=1+1",
        "NA",
        "007",
        "null",
        "2024",
        "Mar 2025",
        "a;b",
        "x'); DROP",
        "Low sulphur",
    ],
)
def test_series_names_stay_as_written(name):
    assert prices(
        f'series,date,value\n"{name} ",2024-01-02,10\n"{name}",2024-01-03,11\n'
    ) == {name: DAYS}
    assert prices(f'date,"{name}",tin\n2024-01-02,10,10\n2024-01-03,11,11\n') == {
        name: DAYS,
        "tin": DAYS,
    }


def test_one_name_in_two_spellings_is_joined_or_reported():
    text = "series,date,value\nCaf\xe9,2024-01-02,10\nCafe\u0301,2024-01-03,11\n"
    assert prices(text) == {"Café": DAYS}
    assert "'Café' and 'CAFÉ' are read as two" in warnings(
        text + "CAFÉ,2024-01-04,12\n"
    )


def test_a_column_is_found_by_any_header_row_and_keeps_one_name():
    top = "Metals\nUpdated on March 02, 2024\n,Tin **,Zinc \n,($/mt),($/kg)\n"
    body = "2024M01,10,…\n2024M02,11,1\n"
    with_codes = top + ",TIN_LME,ZINC_LME\n" + body
    for wanted in ("Tin", "tin **", "TIN_LME", "#2"):
        assert prices(with_codes, columns=[wanted]) == {"Tin": MONTHS}
    for edition in (with_codes, top + body):
        assert [(one.name, one.unit) for one in read(edition).series] == [
            ("Tin", "$/mt"),
            ("Zinc", "$/kg"),
        ]
    assert "Did you mean 'Zinc'" in refusal(with_codes, columns=["Zink"])


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("Date,Tin (USD/t)\n2024-01-02,1\n", "USD/t"),
        (";TIN\nEinheit;Euro je Tonne\n2024-01-02;1\n", "Euro je Tonne"),
        ("date,value\n,EUR per tonne\n2024-01-02,1\n", "EUR per tonne"),
        ("date,price,currency,unit\n2024-01-02,1,INR,kg\n", "INR/kg"),
        ("date,price\n2024-01-02,$1\n", "$"),
        ("date,Coal (Australia)\n2024-01-02,1\n", None),
    ],
)
def test_units_are_kept(text, unit):
    assert read(text).series[0].unit == unit
    assert read(text, unit="other").series[0].unit == "other"


def test_a_series_in_two_units_is_refused():
    assert "--where unit=kg" in refusal(
        "date,price,unit\n2024-01-02,1,kg\n2024-01-03,1000,t\n"
    )
    assert "mix '$', '€'" in refusal("date,price\n2024-01-02,$1\n2024-01-03,€1\n")


@pytest.mark.parametrize(
    "header",
    [
        "Price,Close,Open,Close,Open\nTicker,A,A,B,B\nDate,,,,\n",
        "Ticker,A,A,B,B\nPrice,Close,Open,Close,Open\nDate,,,,\n",
        ",A,,B,\nDate,Close,Open,Close,Open\n",
    ],
)
def test_quotes_of_several_tickers_give_each_close(header):
    text = header + "2024-01-02,10,1,20,2\n2024-01-03,11,1,21,2\n"
    assert prices(text) == {"A": DAYS, "B": {"2024-01-02": 20, "2024-01-03": 21}}
    assert prices(text, columns=["A"]) == {"A": DAYS}
    assert list(prices(text, columns=["Open"])) == ["A Open", "B Open"]


@pytest.mark.parametrize(
    "header",
    [
        "Commodity,tin,zinc\nData Type,USD,Index\nFrequency,Daily,Daily\n",
        ",tin,zinc\nBase period,2020=100,2015=100\nTime format code,P1D,P1D\n",
        "Title,Tin price,Zinc price\n\nSource,Bank,Bank\nSeries ID,tin,zinc\n",
        "id,label,description,link,notes\n\ndate,tin,zinc\n",
        "date,tin,zinc\n#date,#value+a,#value+b\n",
    ],
)
def test_rows_of_metadata_do_not_name_the_series(header):
    assert prices(header + "2024-01-02,10,10\n2024-01-03,11,11\n") == {
        "tin": DAYS,
        "zinc": DAYS,
    }


@pytest.mark.parametrize("name", ["3 Month", "Front month"])
def test_prices_that_could_be_serials_stay_prices(name):
    text = f",Spot,{name},Stock\n2024-01-02,25000,25100,7\n2024-01-03,25010,25110,7\n"
    assert prices(text) == {
        "Spot": {"2024-01-02": 25000, "2024-01-03": 25010},
        name: {"2024-01-02": 25100, "2024-01-03": 25110},
    }


def test_a_wide_table_gives_prices_only():
    text = (
        "No,Date,Tin,Tin stock,Zinc.Open,Zinc.Close,Average,Change,YoY,Note\n"
        "1,2024-01-02,1,2,3,4,5,6,7%,ok\n"
    )
    assert list(prices(text)) == ["Tin", "Zinc.Close", "Average"]
    assert list(prices(text, columns=["Tin stock"])) == ["Tin stock"]


def test_a_ticker_column_names_the_series():
    text = (
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>\nHG.F,D,20240102,000000,1,10\n"
        "HG.F,D,20240103,000000,1,11\n"
    )
    assert prices(text) == {"HG.F": DAYS}
    assert list(prices(text, columns=["open"])) == ["HG.F <OPEN>"]


def test_series_names_the_only_series_or_picks_one_of_several():
    wide = "date,tin,zinc\n2024-01-02,10,1\n2024-01-03,11,?\n"
    assert prices(wide, series="tin") == {"tin": DAYS}
    assert prices(wide, series="mine", columns=["tin"]) == {"mine": DAYS}
    assert "none is called 'mine'" in refusal(wide, series="mine")
    assert list(prices(wide, rename={"zinc": "Zn"})) == ["tin", "Zn"]
    assert "Two series" in refusal(wide, rename={"zinc": "tin"})
    assert "'lead'" in warnings(wide, rename={"lead": "Pb"})


MARKETS = (
    "date,market,price\n2024-01-02,North,10\n2024-01-02,South,20\n2024-01-03,North,11\n"
)


def test_different_prices_on_one_date_name_the_rows_and_the_differing_column():
    message = refusal(MARKETS)
    assert "10 in row 2, 20 in row 3" in message
    assert "--where market=North" in message
    assert only(MARKETS, duplicates="average") == {"2024-01-02": 15, "2024-01-03": 11}
    assert list(prices(MARKETS, series_column="market")) == ["North", "South"]


def test_two_choices_from_one_file_are_two_series():
    assert prices(MARKETS, where={"market": "North"}) == {"prices North": DAYS}
    assert prices(MARKETS, where={"Market": "north"}) == {"prices North": DAYS}
    assert list(prices(MARKETS, where={"market": "South"})) == ["prices South"]
    assert "Did you mean 'South'" in refusal(MARKETS, where={"market": "Suoth"})


def test_markets_that_take_turns_are_not_joined_in_silence():
    assert "different 'market'" in warnings(MARKETS.replace("02,South", "04,South"))


def test_tables_side_by_side_keep_their_own_dates():
    text = (
        "Date,Tin,,Date,Zinc\n2024-01-04,1,,2024-01-02,10\n"
        "2024-01-05,2,,2024-01-03,11\n"
    )
    assert "--date-column: '#1', '#4'" in refusal(text)
    assert prices(text, date_column="#4") == {"Zinc": DAYS}


def test_numbers_without_a_date_are_skipped_aloud():
    text = "date,value\nsoon,9\n2024-01-02,10\nTotal,10\n2024-01-03,11\nLatest,11\n,0\n"
    assert only(text) == DAYS
    assert "rows 2, 4, 6, 7" in warnings(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "date,tin\n2024-01-02,10\n\ndate,zinc\n2024-01-03,11\n",
            "Row 4 starts another table",
        ),
        ("date,value\n2024-01-02,999.5\n2024-01-03,1,000.5\n", "Row 3 has more cells"),
        ("date,tin,tin\n2024-01-02,1,2\n", "'#2', '#3'"),
        (
            "series,date,value\ntin,2024-01-02,1\n,2024-01-03,2\n",
            "names no series in row 3",
        ),
        ("date,volume\n2024-01-02,1\n", "--column: 'volume'"),
        (f"series,date,value\n{'x' * 501},2024-01-02,1\n", "up to 500"),
    ],
)
def test_a_doubtful_layout_is_refused(text, cause):
    assert cause in refusal(text)
