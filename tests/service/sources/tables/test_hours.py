"""Hourly prices. In these files each price is its hour, so a day's mean is 11.5."""

from datetime import datetime, timedelta

import pytest

from tests.service.sources.samples import (
    only,
    prices,
    read,
    refusal,
    warnings,
    workbook,
)

DAYS = {"2024-01-13": 11.5, "2024-01-14": 11.5}


def slots(hours=48, minutes=60, first="2024-01-13"):
    step = timedelta(minutes=minutes)
    starts = [
        datetime.fromisoformat(first) + n * step for n in range(hours * 60 // minutes)
    ]
    return [(start, start + step) for start in starts]


def table(header, row, **how):
    rows = (
        row.format(
            a=start,
            b=end,
            p=start.hour,
            n=start.hour + 1,
            half=2 * start.hour + start.minute // 30 + 1,
            utc=start - timedelta(hours=1),
        )
        for start, end in slots(**how)
    )
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize(
    ("header", "row", "minutes", "unit"),
    [
        (
            "MTU,Price [EUR/MWh],Currency",
            "{a:%d.%m.%Y %R} - {b:%d.%m.%Y %R},{p},EUR",
            60,
            "EUR/MWh",
        ),
        (
            "Datum von;Datum bis;Belgien [€/MWh]",
            "{a:%d.%m.%Y %R};{b:%d.%m.%Y %R};{p},0",
            15,
            "€/MWh",
        ),
        ("Datum;Anfang;Ende;Preis €/MWh", "{a:%F;%R};{b:%R};{p}", 60, "€/MWh"),
        ("SETTLEMENTDATE,TOTALDEMAND,RRP", "{b},900.5,{p}", 30, None),
        ("HourUTC,HourDK,SpotPriceEUR", "{utc},{a},{p}", 60, "EUR"),
        (
            "Date,Settlement Period,Sell (£/MWh),Sold (MWh)",
            "{a:%F},{half},{p},7",
            30,
            "£/MWh",
        ),
        (
            "受渡日,時刻コード,入札量(kWh),東京(円/kWh)",
            "{a:%F},{half},900,{p}",
            30,
            "円/kWh",
        ),
        (
            "Spot in EUR/MWh\nDate,Hours,SYS",
            "{a:%F},{a:%H} - {b:%H},{p}",
            60,
            "EUR/MWh",
        ),
        ("Year,Month,Day,Hour,price_usd_mwh", "{a:%Y,%m,%d},{n},{p}", 60, "USD/MWh"),
        ("Time,LMP,version_nbr", "{a:%m/%d/%Y %I:%M:%S %p},{p},1", 60, None),
    ],
)
def test_hours_are_averaged_by_day_with_their_unit(header, row, minutes, unit):
    text = table(header, row, minutes=minutes)
    assert only(text) == DAYS
    assert read(text).series[0].unit == unit
    assert not warnings(text)


def test_hours_may_run_across_or_down_or_be_in_a_workbook():
    hours = range(24)
    across = [
        ["Day", *(f"Hour {h + 1}" for h in hours), "Max"],
        *([day, *hours, 23] for day in DAYS),
    ]
    down = [["Hour", *DAYS], *([f"{hour}:00", hour, hour] for hour in hours)]
    stamped = [["Time", "Price"], *([start, start.hour] for start, _ in slots())]
    for rows in (across, down, stamped):
        assert only(workbook({"Spot": rows})) == DAYS


def test_a_day_that_lacks_hours_is_skipped_aloud():
    text = table("Time,Price", "{a},{p}", hours=54)
    assert only(text) == DAYS
    assert "skipped 2024-01-15" in warnings(text)
    assert only(text, duplicates="average") == DAYS | {"2024-01-15": 2.5}


def test_a_change_to_quarter_hours_loses_no_day():
    later = table("", "{a},{p}", minutes=15, first="2024-01-15")
    assert list(only(table("Time,Price", "{a},{p}") + later).values()) == [11.5] * 4


def test_both_of_the_hours_that_a_clock_change_repeats_count():
    text = table("Time,Price", "{a},{p}", first="2024-10-26")
    assert only(text + "2024-10-27 02:00,49\n")["2024-10-27"] == (276 + 49) / 25
    assert "Nothing tells" in refusal(text + "2024-10-26 02:00,49\n")


def test_zones_are_not_averaged_together():
    text = table("Time,Zone,Price", "{a},A,{p}\n{a},B,100")
    assert "--duplicates" not in refusal(text)
    assert prices(text, series_column="Zone")["A"] == DAYS


def test_what_is_not_the_hours_of_one_good_is_not_averaged_unasked():
    assert "times of day" in refusal(table("Time,Open,Close", "{a},1,{p}"))
    assert "--series-column Grade" in refusal(
        table("Date,Grade,Tin", "{a:%F},{n},{p}.5")
    )
    assert "times of day" in refusal(
        table("Time,Price", "{a},{p}"), duplicates="refuse"
    )
    fixings = "".join(
        f"2024-01-{day} {hour}:00,{metal},{hour}\n"
        for day in (15, 16)
        for hour, metal in enumerate(("Gold", "Silver", "Platinum"), 10)
    )
    assert "--series-column Fixing" in refusal("Time,Fixing,Price\n" + fixings)


def test_a_header_that_only_sounds_like_hours_stays_a_price():
    assert only("Datum,Hoog,Slot\n2024-01-13,13,11\n2024-01-14,14,12\n") == {
        "2024-01-13": 11,
        "2024-01-14": 12,
    }
