import csv
import gzip
import io
import json
import random
from contextlib import suppress

import numpy as np
import pytest

from service.errors import RefusedError
from tests.service.sources.samples import as_dict, read, workbook, zipped

NAMES = [
    "tin",
    "Café, 5%",
    "a/b",
    'say "x"',
    "=1+1",
    "NA",
    "007",
    "a;b",
    "Crude oil, Brent",
]
DAY_PATTERNS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%b %d, %Y",
    "%d-%b-%y",
    "%Y%m%d",
    "%Y-%m-%dT23:00-05:00",
]
MONTH_PATTERNS = ["%YM%m", "%Y-%m", "%b %Y", "%m/%Y"]
MARKS = [("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ","), ("'", ".")]


def random_table(rng):
    """Rows of text in a random dialect, and the prices that they hold."""
    monthly = rng.random() < 0.5
    first = np.datetime64("1985-01", "M") + rng.randrange(400)
    steps = np.arange(rng.randrange(30, 45))
    days = (
        first + steps if monthly else np.busday_offset(first, steps, roll="forward")
    ).tolist()
    pattern = rng.choice(DAY_PATTERNS + MONTH_PATTERNS * monthly)
    thousands, point = rng.choice(MARKS)
    sign, missing = (
        rng.choice(["", "", "$", "€ "]),
        rng.choice(["", ".", "-", "…", "N/A", "null"]),
    )
    truth = {
        name: {
            day: rng.choice([1, 1, 1, -1]) * rng.randrange(1, 10**7) / 100
            for day in days
            if rng.random() < 0.95
        }
        for name in rng.sample(NAMES, rng.randint(1, 3))
    }

    def cell(name, day):
        if day not in truth[name]:
            return missing
        return sign + f"{truth[name][day]:,.2f}".translate(
            {ord(","): thousands, ord("."): point}
        )

    heading, order = (
        rng.choice(["date", "DATE", "Fecha", "Datum"]),
        days[:: rng.choice([1, -1])],
    )
    if rng.random() < 0.5:
        rows = [
            [heading, *truth],
            *(
                [day.strftime(pattern), *(cell(name, day) for name in truth)]
                for day in order
            ),
        ]
    else:
        rows = [["series", heading, "value"]]
        rows += [
            [name, day.strftime(pattern), cell(name, day)]
            for name in truth
            for day in order
        ]
    places = rng.sample(range(len(rows[0])), len(rows[0]))
    expected = {
        name: {str(day): price for day, price in found.items()}
        for name, found in truth.items()
    }
    return [[row[place] for place in places] for row in rows], expected


def delimited(rows, rng):
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=rng.choice(",;\t|"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(rows)
    return text.getvalue().encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    )


def saved(rows, rng):
    kind = rng.choice(["text"] * 6 + ["gzip", "zip", "json", "html", "xlsx"])
    if kind == "json":
        return json.dumps(
            {"data": [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]}
        ).encode()
    if rng.random() < 0.5:
        rows = [["Price report"], [], *rows, [], ["Source: our own desk"]]
    if kind == "html":
        body = "".join("<tr>" + "".join(f"<td>{cell}" for cell in row) for row in rows)
        return f"<table>{body}</table>".encode()
    # openpyxl would store =1+1 as a formula.
    if kind == "xlsx" and not any("=1+1" in row for row in rows):
        return workbook({"Notes": [["Read me"]], "Data": rows})
    content = delimited(rows, rng)
    return {"gzip": gzip.compress(content), "zip": zipped({"a.csv": content})}.get(
        kind, content
    )


@pytest.mark.parametrize("batch", range(4))
def test_a_table_in_any_dialect_reads_back_the_same(batch, monkeypatch):
    if batch == 0:  # as a very large file is kept
        monkeypatch.setattr("service.sources.formats.delimited._MANY_CELLS", -1000)
    for seed in range(batch * 50, batch * 50 + 50):
        rng = random.Random(seed)
        rows, expected = random_table(rng)
        assert as_dict(read(saved(rows, rng))) == expected, f"seed {seed}"


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 6)):
        place = rng.randrange(len(content) + 1)
        junk = rng.choice(
            [
                rng.randbytes(rng.randrange(4)),
                bytes(rng.choices(b'0123456789,;."\n-/ e:[]{}<>', k=2)),
            ]
        )
        content[place : place + rng.choice([0, 1, 1, 30])] = junk
    return bytes(content[: rng.choice([None, None, rng.randrange(len(content) + 1)])])


@pytest.mark.parametrize("batch", range(4))
def test_arbitrary_bytes_give_sound_series_or_a_refusal(batch):
    signatures = [
        b"",
        b"PK\x03\x04",
        b"\x1f\x8b",
        b"\xd0\xcf\x11\xe0",
        b"PAR1",
        b"\xff\xfe",
        b'{"',
        b"<table>",
    ]
    for seed in range(batch * 100, batch * 100 + 100):
        rng = random.Random(seed)
        noise = rng.choice(signatures) + rng.randbytes(rng.randrange(300))
        for content in (
            noise,
            damaged(saved(random_table(rng)[0][: rng.randint(1, 12)], rng), rng),
        ):
            with suppress(RefusedError):
                for one in read(content).series:
                    assert one.name.strip(), f"seed {seed}"
                    assert len(one.values) == len(one.periods) > 0, f"seed {seed}"
                    assert np.isfinite(one.values).all(), f"seed {seed}"
                    assert (one.periods[1:] > one.periods[:-1]).all(), f"seed {seed}"
                    assert (
                        one.frequency.period_of(one.periods) == one.periods
                    ).all(), f"seed {seed}"
