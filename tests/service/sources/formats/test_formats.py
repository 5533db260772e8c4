import gzip
import io
import json
from datetime import date, datetime, timedelta, timezone
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from service.errors import RefusedError
from service.sources import limits
from service.sources.files import read_file
from service.sources.options import ReadOptions
from tests.service.sources.samples import (
    only,
    prices,
    read,
    refusal,
    warnings,
    workbook,
    zipped,
)

CSV = "date,tin\n2024-01-02,10.5\n2024-01-03,1.125\n"
ROWS = [["date", "tin"], [date(2024, 1, 2), 10.5], [date(2024, 1, 3), 1.125]]
TIN = {"2024-01-02": 10.5, "2024-01-03": 1.125}
OBJECTS = [{"date": day, "tin": price} for day, price in TIN.items()]


def parquet(**columns):
    saved = io.BytesIO()
    pq.write_table(pa.table(columns), saved)
    return saved.getvalue()


def ods():
    def row(day, price):
        return (
            '<table:table-row><table:table-cell office:value-type="date" '
            f'office:date-value="{day}"/><table:table-cell office:value-type="float" '
            f'office:value="{price}"/></table:table-row>'
        )

    rows = "".join(row(*pair) for pair in TIN.items())
    body = f'<table:table table:name="Data">{rows}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{body}</office:document-content>",
        }
    )


FORMATS = {
    "xlsx": workbook({"Data": ROWS}),
    "xls": (Path(__file__).parent / "fixtures" / "tin.xls").read_bytes(),
    "ods": ods(),
    "gzip": gzip.compress(CSV.encode()),
    "zip with notes": zipped(
        {"README.txt": "Read me", "__MACOSX/._a.csv": b"\0", "data/a.csv": CSV}
    ),
    "zipped workbook": zipped({"a.xlsx": workbook({"Data": ROWS})}),
    "parquet": parquet(
        date=[date(2024, 1, 2), date(2024, 1, 3), date(2024, 1, 4)],
        tin=[10.5, 1.125, None],
    ),
    "html": (
        "Tin<table><tr><th>Date<th>tin"
        "<tr><td>2 Jan 2024<td>10.5<sup>1</sup><tr><td>3 Jan 2024<td>1.125</table>"
    ),
    "excel 2003 xml": '<?xml version="1.0"?><Workbook><Worksheet ss:Name="Data"><Table>'
    + "".join(
        f'<Row><Cell><Data ss:Type="DateTime">{day}T00:00:00.000</Data></Cell>'
        f'<Cell ss:Index="3"><Data ss:Type="Number">{price}</Data></Cell></Row>'
        for day, price in TIN.items()
    )
    + "</Table></Worksheet></Workbook>",
    "json objects": json.dumps(OBJECTS),
    "json envelope": json.dumps(
        {"count": 2, "links": [{"rel": "self"}], "result": {"rows": OBJECTS}}
    ),
    "json lines": "\n".join(map(json.dumps, OBJECTS)),
    "json by date": json.dumps(
        {
            "Meta": {"a": "b"},
            "Daily": {d: {"1. open": 9, "4. close": p} for d, p in TIN.items()},
        }
    ),
    "json columns": json.dumps(
        {
            "result": [
                {
                    "timestamp": [1704200000, 1704290000],
                    "quote": [{"close": [10.5, 1.125]}],
                }
            ]
        }
    ),
    "json numbered columns": json.dumps(
        {"date": dict(enumerate(TIN)), "tin": dict(enumerate(TIN.values()))}
    ),
    "json header and rows": json.dumps(
        {"set": {"column_names": ["Date", "tin"], "data": list(TIN.items())}}
    ),
    "json pairs": json.dumps({"prices": list(TIN.items())}),
    "json list of values": json.dumps(
        [{"d": day, "v": [price, None]} for day, price in TIN.items()]
    ),
    "excel's separator hint": "sep=;\n" + CSV.replace(",", ";"),
    "aligned with spaces": CSV.replace(",", "    "),
    "old mac line ends": CSV.replace("\n", "\r"),
    "a long line late": CSV + "\n" * 200 + "Source: a, b, c, d, e\n",
}


@pytest.mark.parametrize("name", FORMATS)
def test_a_format_is_told_by_its_content(name):
    assert only(FORMATS[name]) == TIN


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"],
)
def test_names_survive_the_encoding(encoding):
    assert prices(CSV.replace("tin", "Café €").encode(encoding)) == {"Café €": TIN}


def test_a_legacy_code_page_is_guessed_aloud_and_can_be_named():
    russian = CSV.replace("date,tin", "Дата торгов,Олово первичное на бирже").encode(
        "cp1251"
    )
    assert prices(russian) == {"Олово первичное на бирже": TIN}
    assert "--encoding" in warnings(russian)
    assert prices(CSV.replace("tin", "Miedź").encode("cp1250"), encoding="cp1250") == {
        "Miedź": TIN
    }
    assert "not ascii text" in refusal(russian, encoding="ascii")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("铜价", "gbk"),
        ("螺纹钢", "gbk"),
        ("大豆", "gbk"),
        ("铜", "gbk"),
        ("淀粉", "gbk"),
        ("아연", "cp949"),
        ("구리", "cp949"),
        ("アルミ", "cp932"),
        ("白金價格", "big5"),
        ("Медь", "cp1251"),
        ("Зерно Мука", "cp1251"),
    ],
)
def test_one_short_name_shows_its_code_page(name, encoding):
    content = CSV.replace("tin", name).encode(encoding)
    assert prices(content) == {name: TIN}
    assert "--encoding" in warnings(content)


def test_json_keeps_every_series_of_a_nested_list():
    data = [
        {"year": "2024", "period": f"M0{month}", "value": str(month), "footnotes": [{}]}
        for month in (2, 1)
    ]
    reply = {
        "Results": {
            "series": [{"seriesID": name, "data": data} for name in ("A1", "B2")]
        }
    }
    months = {"2024-01-01": 1, "2024-02-01": 2}
    assert prices(json.dumps(reply)) == {"A1": months, "B2": months}
    assert prices(json.dumps({"tin": TIN, "zinc": TIN})) == {"tin": TIN, "zinc": TIN}
    rows = [{"date": day, "close": price} for day, price in TIN.items()]
    assert prices(json.dumps({"tin": rows, "zinc": rows})) == {"tin": TIN, "zinc": TIN}


def test_parquet_keeps_the_local_date_and_short_floats():
    tokyo = timezone(timedelta(hours=9))
    moments = pa.array(
        [datetime(2024, 1, day, tzinfo=tokyo) for day in (2, 3)],
        pa.timestamp("us", "+09:00"),
    )
    content = parquet(time=moments, tin=pa.array([0.1, 1.125], pa.float32()))
    assert only(content) == {"2024-01-02": 0.1, "2024-01-03": 1.125}


def test_html_cells_that_span_keep_the_columns_in_line():
    page = (
        "<table><tr><th rowspan=2>Date<th colspan=2>Tin<th colspan=2>Zinc<tr><th>"
        "cash<th>3m<th>cash<th>3m<tr><td>2024-01-02<td>1<td>2<td>3<td>4</table>"
    )
    found = {name: values["2024-01-02"] for name, values in prices(page).items()}
    assert found == {"Tin cash": 1, "Tin 3m": 2, "Zinc cash": 3, "Zinc 3m": 4}


def test_a_stored_number_is_not_reread_by_the_decimal_comma_of_text_cells():
    assert only(workbook({"Data": [ROWS[0], [ROWS[1][0], "10,5"], ROWS[2]]})) == TIN


def test_the_data_sheet_is_found_and_the_others_are_named():
    days = [[date(2024, 1, day), day] for day in range(1, 11)]
    content = workbook(
        {
            "Old": [["date", "tin"], *days],
            "Cover": [["Issued", "2024-02-01", 1]],
            "Metals": [["date", "tin"], *days[:9]],
            "Grains": [["date", "oats"], *days],
        },
        hidden=["Old"],
    )
    assert len(prices(content)["tin"]) == 9
    assert "'Grains'" in warnings(content)
    assert (
        list(prices(content, columns=["oats"]))
        == list(prices(content, sheet="grains"))
        == ["oats"]
    )
    assert "Did you mean 'Grains'" in refusal(content, sheet="Grain")


def test_a_zip_of_two_tables_needs_a_choice():
    content = zipped({"a.csv": CSV, "b.csv": CSV.replace("tin", "zinc")})
    assert "--sheet: a.csv, b.csv" in refusal(content)
    assert prices(content, sheet="b.csv") == {"zinc": TIN}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("date,value\n", "no prices"),
        ("date,value\n2024-01-02,.\n", "price"),
        ("year,month\n2024,1\n", "dates but no prices"),
        (b"%PDF-1.7", "a PDF"),
        (bytes(range(256)), "binary"),
        ("<!DOCTYPE html><html><body>Too many requests</body></html>", "error page"),
        ('{"error_message": "Bad key"}', "Bad key"),
        (json.dumps(OBJECTS)[:-9], "cut short"),
        ("[" * 5000, "nested"),
        (
            "date,Café crème brûlée\n".encode() + b"2024-01-02,1\n\xe9",
            "UTF-8 except in line 3",
        ),
        ("<table><tr><td>2024-01-02<td>10", "cut short"),
        (FORMATS["gzip"][:-9], "cut short"),
        (FORMATS["xlsx"][:-99], "cut short"),
        (FORMATS["xls"][:999], "damaged"),
        (FORMATS["parquet"][:-9], "cut short"),
        (zipped({"a": zipped({"b": zipped({"c": CSV})})}), "inside an archive"),
        (CSV + '2024-01-04,"12', "row 4 is never closed"),
        (
            'date,value,note\n2024-01-02,1,"a\n2024-01-03,2,b\n2024-01-04,3,c"\n',
            "row 2 takes in",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 24 else "",
)
def test_unreadable_content_is_refused_with_its_cause(content, cause):
    assert cause in refusal(content)


def test_a_file_beyond_the_size_limit_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(RefusedError, match=r"huge\.csv: .* limit of 256 MB"):
        read_file(path, ReadOptions())


@pytest.mark.parametrize(
    "pack", [gzip.compress, lambda content: zipped({"a.csv": content})]
)
def test_an_archive_beyond_the_unpacked_limit_is_refused(pack, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MEGABYTE)
    assert "unpacks to more than" in refusal(pack(b"0" * (limits.MEGABYTE + 1)))


def test_too_many_columns_or_cells_are_refused():
    assert "16,385 columns" in refusal("2024-01-02" + ",1" * limits.MAX_COLUMNS)
    assert "columns; the limit" in refusal("<table><tr><td colspan=999999999>1</table>")
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    saved = io.BytesIO()
    book.save(saved)
    assert "1,048,576 rows and 16,384 columns" in refusal(saved.getvalue())


def test_the_reading_says_what_it_understood():
    assert read(
        "Tin\nDatum;Schluss;Volumen\n13.01.2024;1,5;7\n14.01.2024;-;7\n15.01.2024;2;7\n"
        "Ende\n"
    ).understood == (
        "Dates are from 'Datum', prices from 'Schluss'; the data start in row 3.",
        "Other numbers, not read: 'Volumen'. Choose with --column.",
        "Skipped 1 row with neither date nor price: row 6.",
        "Dates such as '13.01.2024' have the day first.",
        "Numbers have a decimal comma.",
        "Skipped 1 cell with no price.",
        "prices: 2 daily prices, 2024-01-13 to 2024-01-15.",
    )
