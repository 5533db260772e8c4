"""The words that publishers use in column headers, in many languages."""

# ruff: noqa: RUF001

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache


@lru_cache(maxsize=2**16)
def fold(text: str) -> str:
    """Reduces text to lower-case words without accents or punctuation.

    `Último_Precio` gives `ultimo precio`.
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c)
    )
    return " ".join(re.findall(r"[^\W_]+", plain.casefold()))


def _ranked(phrases: str) -> dict[str, int]:
    """Maps each comma-separated phrase, folded, to its position in the list."""
    return {fold(phrase): rank for rank, phrase in enumerate(phrases.split(","))}


YEAR = _ranked(
    "year, years, yr, yyyy, jahr, año, anio, année, anno, jaar, rok, år, vuosi, yıl, "
    "год, 年, 年份, tahun"
)
MONTH = _ranked(
    "month, months, mon, mm, mo, monat, mes, mois, mese, maand, miesiąc, månad, måned, "
    "ay, месяц, 月, 月份, bulan"
)
QUARTER = _ranked(
    "quarter, quarters, qtr, quartal, trimestre, kwartaal, kwartał, kvartal, квартал"
)
DAY = _ranked("day, dd, tag, día, jour, giorno, dag, dzień, gün, день, 日")
WEEK = _ranked("week, woche, kalenderwoche, semana, semaine, settimana")
# These do not say how long a period is.
PERIOD = _ranked(
    "period, time period, posting period, fiscal period, período, période, perioden, "
    "zeitraum, период"
)
DATE = {
    **YEAR,
    **MONTH,
    **QUARTER,
    **DAY,
    **WEEK,
    **PERIOD,
    **_ranked(
        "date, dates, datetime, timestamp, time, ds, dt, yyyymm, yyyymmdd, datum, "
        "zeit, fecha, data, dato, tid, tarih, päivä, dátum, tanggal, ngày, дата, "
        "ημερομηνία, 日期, 时间, 日付, 年月, 年月日, 受渡日, 날짜, 일자, تاريخ, תאריך"
    ),
}
# Words for dates that describe the download or the contract, not the price.
_OTHER_DATE = _ranked(
    "fetched, updated, update, created, modified, retrieved, downloaded, scraped, "
    "loaded, exported, published, release, publication, realtime, vintage, revised, "
    "expiry, expiration, maturity, delivery, contract, prompt, due, payment, "
    "lieferdatum, liefertermin, fälligkeit"
)
# Words for the date on which a price was agreed.
TRADE_DATE = _ranked(
    "trade date, trading date, business date, document date, invoice date, belegdatum, "
    "handelstag"
)

# Words for the period that a price describes, as against the day it was told.
REFERENCE = _ranked("reference, ref, observation, ending, ended, berichtsmonat")

# Words for the end of a period, as in `Week ending` and `Datum bis`.
END = _ranked("end, ending, ended, ends, to, until, bis, ende, fin, hasta, fine")
START = _ranked("of, start, starting, beginning, commencing, from, ab, von, du, desde")
# Words for a part of the day.
_HOUR = _ranked(
    "hour, hours, hr, he, hh, halfhour, hourending, time, interval, slot, mtu, isp, "
    "ptu, minute, stunde, uhrzeit, viertelstunde, heure, heures, hora, ora, uur, "
    "godzina, hodina, timme, tunti, saat, час, 時刻, 時刻コート, 時間帯, コマ, 时段, 时刻, "
    "小时, 시간"
)

# Years that do not begin in January.
_OTHER_YEAR = _ranked(
    "crop, marketing, market, mkt, fiscal, financial, fy, season, wirtschaftsjahr, "
    "geschäftsjahr, erntejahr, campagne, campaña, safra"
)

_NOT_THE_DATES = {*_OTHER_DATE, "base", "first", "last", "latest", "per", "collection"}
_SUMMARY = _ranked(
    "total, totals, subtotal, sum, average, averages, avg, mean, median, min, max, "
    "high, low, highest, lowest, annual, year, ytd, ergebnis, gesamtergebnis, summe, "
    "gesamt, mittel, mittelwert, durchschnitt, jahresdurchschnitt, promedio, media, "
    "moyenne, totale, итого"
)

# Headers of a column of series names, best first. A SERIES_CODE column names series
# even if its cells are digits.
SERIES_CODE = _ranked(
    "series, series name, series id, seriesid, serie, unique id, symbol, ticker, sku, "
    "variable"
)
SERIES = _ranked(
    f"{', '.join(SERIES_CODE)}, commodity, commodity name, commodities, metal, "
    "product, products, item, item id, material, instrument, asset, indicator, "
    "indicator name, name, series code, code, id, key, reihe, rohstoff, produkt, "
    "ware, producto, produit, produto, prodotto, nombre, nom, nome, товар, 品种"
)
UNIT = _ranked(
    "unit, units, uom, UoM, unit name, unit of measure, unit measure, einheit, "
    "preiseinheit, mengeneinheit, oun, OUn, unidad, unité, unità, unidade, eenheid"
)
CURRENCY = _ranked("currency, ccy, crcy, währung, moneda, devise, valuta, moeda")
REMARK = _ranked(
    "flag, flags, status, note, notes, remark, remarks, comment, comments, footnote, "
    "footnotes, codes, source, weekday"
)

# These head the price if a table has no other. In a wide table, they head just one more
# series.
VAGUE = _ranked("spot, rate, y, mid, average, avg, mean")
# Headers of the price that represents a quote, best first.
CLOSE = _ranked(
    "close, closing, close last, close close adjusted for splits, settle, settlement, "
    "px settle, last, latest, px last, schluss, schlusskurs, zuletzt, letzter, "
    "último, cierre, dernier, clôture, fechamento, chiusura, slot, slotkoers, "
    "laatste, zamknięcie, ostatnio, senaste, viim, kapanış, şimdi, закрытие, "
    "τελευταία, 收盘, 收盘价, 收市, 終値, 종가, terakhir, lần cuối, ล่าสุด, اخر سعر, "
    "שער, modal, price, prices, preis, kurs, precio, prix, cours, prezzo, preço, "
    "prijs, koers, cena, pris, fiyat, harga, цена, 价格, 価格, 가격, value, values, "
    "obs value, wert, valor, valeur, valore, waarde, значение, adj close, adjclose, "
    f"adjusted close, {', '.join(VAGUE)}"
)
BESIDE_CLOSE = _ranked(
    "open, opening, high, low, min, max, minimum, maximum, bid, ask, offer, "
    "prev close, previous close, vwap, eröffnung, erster, hoch, tief, apertura, "
    "máximo, mínimo, ouverture, ouv, plus haut, plus bas, abertura, máxima, mínima, "
    "massimo, otwarcie, najwyższy, najniższy, откр, макс, мин, 开盘, 高, 低, 始値, "
    "高値, 安値, 开盘价, 最高价, 最低价"
)
_QUANTITY = _ranked(
    "quantity, qty, menge, bestellmenge, cantidad, quantité, quantità, quantidade, "
    "aantal, количество, 数量"
)
_WEIGHT = _ranked(
    "weight, net weight, gross weight, net wgt, net mass, tonnage, gewicht, "
    "nettogewicht, poids net, peso neto"
)
_MEASURES = _ranked("volume, volumen, tonnes, tons, kg, litres, liters, units")
# Beside a quantity, these are price × quantity.
_LINE_TOTAL = _ranked(
    "value, net value, total value, amount, net amount, total amount, total, subtotal, "
    "line total, total price, total cost, wert, nettowert, betrag, gesamtpreis, valor, "
    "importe, valeur, montant, valore, importo, waarde, bedrag, сумма, 金额"
)
# Headers of the number of units that a price is for, as purchasing systems write them.
LOT_SIZE = _ranked("per, price unit, preiseinheit, peinh")
# Headers of a power of ten, or its exponent, that scales the row's figure.
MULTIPLIER = _ranked(
    "unit mult, unit multiplier, multiplier, power code, nominal, номинал"
)
# Cells under these headers name series even if they are bare numbers.
PART_NUMBER = _ranked(
    "material, material number, material no, part number, part no, item number, "
    "item no, item id, item code, product id, product code, materialnummer, "
    "artikelnummer"
)
_NOT_A_PRICE = {
    *_QUANTITY,
    *LOT_SIZE.keys() - {"per"},
    *_ranked(
        "volume, vol, volumen, wolumen, umsatz, объём, 交易量, 成交量, 出来高, "
        "turnover, open interest, open int, openint, oi, 持仓量, stock, stocks, "
        "inventory, arrivals, change, chg, var, variation, variación, veränderung, "
        "涨跌, 涨跌幅, pct, mo m, yo y, mom, yoy, m m, y y, percent, return, returns, "
        "dividends, splits, capital gains, market cap, count, trades, id, no, nr, "
        "number, code, flag, flags, status, latitude, longitude, decimals, unit mult, "
        "grand total, gesamtergebnis, demand, totaldemand, consumption, generation, "
        "ptid, nbr, version, 約定量, 約定総量"
    ),
}
# First words that rule out a price, as in `Change on last month` and `is_locked`.
_CHANGE = _ranked(
    "change, percentage change, percent change, veränderung, variation, variación, "
    "variação, variazione"
)
_STARTS_NO_PRICE = _ranked("volume, is, number of, no of")
_FORECAST = _ranked(
    "forecast, forecasts, projection, projected, budget, prognose, prévision, previsión"
)
_NUMBERING = _ranked("no, nr, num, number, iso, calendar, kw")
_COUNTERS = {
    *DATE,
    *REMARK,
    *_ranked("row, per, no, sl no, hour, stunde, heure, hora, ora, unixtime"),
}

CURRENCY_CODES = (
    "USD|EUR|GBP|JPY|CNY|RMB|CHF|CAD|AUD|NZD|INR|BRL|RUB|ZAR|MXN|"
    "SEK|NOK|DKK|PLN|CZK|HUF|TRY|KRW|SGD|HKD|MYR|IDR|THB|CLP|ARS"
)
_MEASURE = re.compile(r"(?i)(?<![^ ])(?:[kmgt]wh?|lots|contracts)$")
_PRICE_WORD = re.compile(
    r"(?i)price|preis|prix|precio|prezz|preço|prijs|\bpris|\bcen[ay]\b|цен[аы]|价|価|가격"
)
BRACKETED = re.compile(r"[(\[（]([^()\[\]（）]*)[)\]）]")
CURRENCY_WORDS = set(CURRENCY_CODES.casefold().split("|"))


@dataclass(frozen=True)
class Quote:
    """A header that names one price of a quote, such as its open or its close."""

    subject: str
    """What is quoted: `gold` in `Gold Close`."""
    rank: int | None
    """Its position in CLOSE; None for an open, a high and the like."""


def quote_in(label: str) -> Quote | None:
    words = without_units(re.sub(r"^\d\. ", "", label)).split()
    if words[:2] == ["unit", "price"]:
        words = words[1:]
    words = [word for word in words if word != "price"] or words
    for start in sorted({0, max(len(words) - 2, 0), max(len(words) - 1, 0)}):
        phrase = " ".join(words[start:])
        if phrase in CLOSE or phrase in BESIDE_CLOSE:
            return Quote(" ".join(words[:start]), CLOSE.get(phrase))
    return None


def without_units(label: str) -> str:
    """`Value (EUR)` and `Value EUR` give `value`."""
    return " ".join(
        word
        for word in fold(BRACKETED.sub(" ", label)).split()
        if word not in CURRENCY_WORDS
    )


def is_counter(label: str) -> bool:
    """Whether the header is that of a row number, a remark or a part of the date."""
    folded = fold(label)
    return folded in _COUNTERS or folded.startswith("unnamed ") or label == "#"


def is_not_a_price(label: str) -> bool:
    words = fold(_MEASURE.sub("", BRACKETED.sub(" ", label))).split()
    return (
        is_counter(label)
        or is_change(label)
        or " ".join(words) in _WEIGHT
        or has_at_an_end(words, first=_STARTS_NO_PRICE, last=_NOT_A_PRICE)
    )


def has_at_an_end(
    words: list[str], first: Collection[str] = (), last: Collection[str] = ()
) -> bool:
    """Whether the words begin with a phrase of `first`, or end with one of `last`."""
    return any(
        " ".join(words[:count]) in first or " ".join(words[-count:]) in last
        for count in (1, 2)
    )


def is_change(label: str) -> bool:
    """True of `% on year` and `Change on last month`."""
    words = fold(BRACKETED.sub(" ", label)).split()
    return label.startswith(("%", "+/-")) or has_at_an_end(words, _CHANGE, _CHANGE)


def is_quantity(label: str) -> bool:
    """True of `Qty` and `Order quantity`, which mark a table of deals."""
    return has_at_an_end(without_units(label).split(), last=_QUANTITY)


def measures_goods(label: str) -> bool:
    """True of a quantity, and of `Volume`, `Net weight` and `Tonnes`."""
    return is_quantity(label) or without_units(label) in {*_WEIGHT, *_MEASURES}


def is_total(label: str) -> bool:
    return without_units(label) in _LINE_TOTAL


def is_forecast(label: str) -> bool:
    return fold(label) in _FORECAST


def is_summary(label: str) -> bool:
    """True of `2024 Total` and `Annual average`."""
    return any(word in _SUMMARY for word in fold(label).split())


def is_other_date(label: str) -> bool:
    """True of `Last update` and `Expiry date`."""
    return any(word in _OTHER_DATE for word in fold(label).split())


def mentions_dates(label: str) -> bool:
    """Whether the label is short and contains a word such as `date` or `month`."""
    words = fold(label).split()
    return len(words) <= 4 and any(word in DATE for word in words)


def is_date_header(label: str) -> bool:
    """Whether the label is the header of the prices' own dates.

    Stricter than `mentions_dates`: false of `3 month`, `Release date` and `Data type`.
    """
    words = fold(label).split()
    if not 0 < len(words) <= 3:
        return False
    if any(word in _NOT_THE_DATES or word[0].isdecimal() for word in words):
        return False
    return words[-1] in DATE or words[0] in ("date", "datum", "fecha", "week", "month")


def period_counted_by(label: str) -> str:
    """The period that a header such as `Week no.` counts: M, Q, W, or "" for none."""
    words = set(fold(label).split())
    # KW counts as a week only here. In other headers it is a kilowatt or Kansas wheat.
    kinds = {"Q": QUARTER.keys(), "W": {*WEEK, "kw"}, "M": MONTH.keys()}
    counted = [period_code for period_code, names in kinds.items() if words & names]
    return counted[0] if len(counted) == 1 and words <= {*DATE, *_NUMBERING} else ""


def names_other_year(label: str) -> bool:
    """True of `Crop year` and `FY`."""
    words = fold(label).split()
    return any(word in _OTHER_YEAR for word in words) and (
        len(words) == 1 or words[-1] in YEAR
    )


def names_fiscal_periods(label: str) -> bool:
    """True of `Fiscal quarter`."""
    return not {"fiscal", "financial", "fy"}.isdisjoint(fold(label).split())


def is_measured(label: str) -> bool:
    """True of `Traded (MWh)`: its unit is a quantity, with no money in it."""
    return any(map(_MEASURE.fullmatch, BRACKETED.findall(label)))


def mentions_prices(text: str) -> bool:
    return _PRICE_WORD.search(text) is not None


def mentions_hours(label: str) -> bool:
    """True of `Hour ending` and `Time slot`; false of `Price per hour`."""
    words = fold(BRACKETED.sub(" ", label)).split()
    is_other = mentions_prices(label) or {"per", "lead", "real", "charter"} & {*words}
    return len(words) <= 3 and not is_other and any(word in _HOUR for word in words)
