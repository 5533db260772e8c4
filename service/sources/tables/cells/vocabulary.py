"""What publishers call their columns, in the languages their downloads come in."""

# ruff: noqa: RUF001

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache


@lru_cache(maxsize=2**16)
def fold(text: str) -> str:
    """Lower-case words without accents or punctuation: `Último_Precio` gives `ultimo precio`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c)
    )
    return " ".join(re.findall(r"[^\W_]+", plain.casefold()))


def _ranked(phrases: str) -> dict[str, int]:
    return {fold(phrase): rank for rank, phrase in enumerate(phrases.split(","))}


YEAR = _ranked(
    "year,years,yr,yyyy,jahr,año,anio,année,anno,jaar,rok,år,vuosi,yıl,год,年,年份,tahun"
)
MONTH = _ranked(
    "month,months,mon,mm,mo,monat,mes,mois,mese,maand,miesiąc,månad,måned,ay,месяц,月,月份,bulan"
)
QUARTER = _ranked(
    "quarter,quarters,qtr,quartal,trimestre,kwartaal,kwartał,kvartal,квартал"
)
DAY = _ranked("day,dd,tag,día,jour,giorno,dag,dzień,gün,день,日")
WEEK = _ranked("week,woche,kalenderwoche,semana,semaine,settimana")
# These do not say how long a period is.
PERIOD = _ranked("period,time period,período,période,perioden,zeitraum,период")
DATE = {
    **YEAR,
    **MONTH,
    **QUARTER,
    **DAY,
    **WEEK,
    **PERIOD,
    **_ranked(
        "date,dates,datetime,timestamp,time,ds,dt,yyyymm,yyyymmdd,datum,zeit,"
        "fecha,data,dato,tid,tarih,päivä,dátum,tanggal,ngày,дата,ημερομηνία,"
        "日期,时间,日付,年月,年月日,날짜,일자,تاريخ,תאריך"
    ),
}
# Dates about the record or the contract, not the price.
_OTHER_DATE = _ranked(
    "fetched,updated,update,created,modified,retrieved,downloaded,scraped,loaded,exported,published,release,"
    "publication,realtime,vintage,revised,expiry,expiration,maturity,delivery,contract,prompt,due,payment,"
    "lieferdatum,liefertermin,fälligkeit"
)
# Dates on which a price was struck.
TRADE_DATE = _ranked(
    "trade date,trading date,business date,document date,invoice date,belegdatum,handelstag"
)

# Years that do not begin in January.
_OTHER_YEAR = _ranked(
    "crop,marketing,market,mkt,fiscal,financial,fy,season,wirtschaftsjahr,geschäftsjahr,erntejahr,campagne,"
    "campaña,safra"
)

_NOT_THE_DATES = {*_OTHER_DATE, "base", "first", "last", "latest", "per", "collection"}
_SUMMARY = _ranked(
    "total,totals,subtotal,sum,average,averages,avg,mean,median,min,max,high,low,highest,lowest,annual,year,"
    "ytd,ergebnis,gesamtergebnis,summe,gesamt,mittel,mittelwert,durchschnitt,jahresdurchschnitt,promedio,media,moyenne,totale,итого"
)

# Best first. The first group names series even when its cells are digits.
SERIES_CODE = _ranked(
    "series,series name,series id,seriesid,serie,unique id,symbol,ticker,sku,variable"
)
SERIES = _ranked(
    ",".join(SERIES_CODE)
    + ",commodity,commodity name,commodities,metal,product,products,item,item id,material,instrument,asset,"
    "indicator,indicator name,name,series code,code,id,key,reihe,rohstoff,produkt,ware,producto,produit,"
    "produto,prodotto,nombre,nom,nome,товар,品种"
)
UNIT = _ranked(
    "unit,units,uom,unit name,unit of measure,unit measure,einheit,preiseinheit,oun,unidad,unité,unità,unidade,"
    "eenheid"
)
CURRENCY = _ranked("currency,ccy,crcy,währung,moneda,devise,valuta,moeda")
REMARK = _ranked(
    "flag,flags,status,note,notes,remark,remarks,comment,comments,footnote,footnotes,codes,source,weekday"
)

# Each is the price of a table that has no other, but in a wide table just one more series.
VAGUE = _ranked("spot,rate,y,mid,average,avg,mean")
# The one price that stands for a row, best first.
CLOSE = _ranked(
    "close,closing,close last,close close adjusted for splits,settle,settlement,px settle,last,latest,px last,schluss,"
    "schlusskurs,zuletzt,letzter,"
    "último,cierre,dernier,clôture,fechamento,chiusura,slot,slotkoers,laatste,zamknięcie,ostatnio,senaste,"
    "viim,kapanış,şimdi,закрытие,τελευταία,收盘,收盘价,收市,終値,종가,terakhir,lần cuối,ล่าสุด,اخر سعر,שער,modal,"
    "price,prices,preis,kurs,precio,prix,cours,prezzo,preço,prijs,koers,cena,pris,fiyat,harga,цена,价格,価格,"
    "가격,value,values,obs value,wert,valor,valeur,valore,waarde,значение,adj close,adjclose,adjusted close,"
    + ",".join(VAGUE)
)
BESIDE_CLOSE = _ranked(
    "open,opening,high,low,min,max,minimum,maximum,bid,ask,offer,prev close,previous close,vwap,eröffnung,"
    "erster,hoch,tief,apertura,máximo,mínimo,ouverture,ouv,plus haut,plus bas,abertura,máxima,mínima,massimo,"
    "otwarcie,najwyższy,najniższy,откр,макс,мин,开盘,高,低,始値,高値,安値"
)
QUANTITY = _ranked(
    "quantity,qty,menge,bestellmenge,cantidad,quantité,quantità,quantidade,aantal,количество,数量"
)
# Beside a quantity, these are price × quantity.
LINE_TOTAL = _ranked(
    "value,net value,total value,amount,net amount,total amount,total,line total,total price,total cost,wert,"
    "nettowert,betrag,gesamtpreis,valor,importe,valeur,montant,valore,importo,waarde,bedrag,сумма,金额"
)
# How many units a price is for, as purchasing systems write it.
LOT_SIZE = _ranked("per,price unit,preiseinheit,peinh")
# Their cells name series even as bare numbers.
PART_NUMBER = _ranked(
    "material,material number,material no,part number,part no,item number,item no,item id,item code,product id,"
    "product code,materialnummer,artikelnummer"
)
_NOT_A_PRICE = {
    *QUANTITY,
    *LOT_SIZE.keys() - {"per"},
    *_ranked(
        "volume,vol,volumen,wolumen,umsatz,объём,交易量,成交量,出来高,turnover,open interest,open int,openint,oi,"
        "持仓量,stock,stocks,inventory,arrivals,change,chg,var,variation,variación,veränderung,涨跌,涨跌幅,pct,"
        "mo m,yo y,mom,yoy,m m,y y,"
        "percent,return,returns,dividends,splits,capital gains,market cap,count,trades,id,no,nr,number,code,flag,"
        "flags,status,latitude,longitude,decimals,unit mult,grand total,gesamtergebnis"
    ),
}
# `Change on last month`, and a switch such as `is_locked`.
_STARTS_NO_PRICE = _ranked(
    "volume,change,veränderung,variation,variación,variação,variazione,is"
)
_NUMBERING = _ranked("no,nr,num,number,iso,calendar,kw")
_COUNTERS = {
    *DATE,
    *REMARK,
    *_ranked("row,per,no,sl no,hour,stunde,heure,hora,ora,unixtime"),
}

CURRENCY_CODES = (
    "USD|EUR|GBP|JPY|CNY|RMB|CHF|CAD|AUD|NZD|INR|BRL|RUB|ZAR|MXN|SEK|NOK|DKK|PLN|CZK|HUF|TRY|KRW|SGD|HKD|MYR|"
    "IDR|THB|CLP|ARS"
)
MONEY = (
    rf"(?:[A-Z]{{0,2}}\$|[€£¥₹₽₩₺¢元円]|(?:{CURRENCY_CODES}|Rs|kr|zł|Kč)(?![^\W\d])\.?)"
)
_UNIT = re.compile(
    rf"(?<![^\W\d])(?<!\w\.){MONEY}|(?i:\b(?:dollars?|cents?|euros?|per)\b)|= ?100|\w/\w"
)
_UNIT_ALONE = re.compile(
    rf"(?:{MONEY}|(?i:(?:us |u\.s\. )?(?:dollars?|cents?|euros?)))(?: ?/.+| per .+)?"
)
_BRACKETED = re.compile(r"[(\[（]([^()\[\]（）]*)[)\]）]")
_CURRENCY_WORDS = set(CURRENCY_CODES.casefold().split("|"))


@dataclass(frozen=True)
class Quote:
    """A header read as one of the prices of a quote: `Gold Close` has the subject `gold`."""

    subject: str
    rank: int | None
    """Its place in CLOSE; None for an open, a high and the like."""


def quote_in(label: str) -> Quote | None:
    words = without_units(re.sub(r"^\d\. ", "", label)).split()
    if words[:2] == ["unit", "price"]:
        words = words[1:]
    words = [word for word in words if word != "price"] or words
    for start in sorted({0, max(len(words) - 2, 0), max(len(words) - 1, 0)}):
        if (phrase := " ".join(words[start:])) in CLOSE or phrase in BESIDE_CLOSE:
            return Quote(" ".join(words[:start]), CLOSE.get(phrase))
    return None


def without_units(label: str) -> str:
    """`Value (EUR)` and `Value EUR` give `value`."""
    return " ".join(
        word
        for word in fold(_BRACKETED.sub(" ", label)).split()
        if word not in _CURRENCY_WORDS
    )


def is_counter(label: str) -> bool:
    """A row number, or a part of the date."""
    return (
        (folded := fold(label)) in _COUNTERS
        or folded.startswith("unnamed ")
        or label == "#"
    )


def is_not_a_price(label: str) -> bool:
    words = fold(_BRACKETED.sub(" ", label)).split()
    if (
        is_counter(label)
        or label.startswith(("%", "+/-"))
        or (words and words[0] in _STARTS_NO_PRICE)
    ):
        return True
    return any(" ".join(words[-count:]) in _NOT_A_PRICE for count in (1, 2))


def is_summary(label: str) -> bool:
    """True of `2024 Total` and `Annual average`."""
    return any(word in _SUMMARY for word in fold(label).split())


def is_about_record(label: str) -> bool:
    """True of `Last update` and `Expiry date`."""
    return any(word in _OTHER_DATE for word in fold(label).split())


def names_dates(label: str) -> bool:
    return len(words := fold(label).split()) <= 4 and any(
        word in DATE for word in words
    )


def heads_dates(label: str) -> bool:
    """Like `names_dates`, but false of `3 month`, and of metadata such as `Release date` and `Data type`."""
    words = fold(label).split()
    if not 0 < len(words) <= 3 or any(
        word in _NOT_THE_DATES or word[0].isdecimal() for word in words
    ):
        return False
    return words[-1] in DATE or words[0] in ("date", "datum", "fecha", "week", "month")


def period_counted_by(label: str) -> str:
    """M, Q or W under a header that says what its numbers count, such as `Week no.`; else nothing."""
    words = set(fold(label).split())
    # Elsewhere, KW is a kilowatt or Kansas wheat.
    kinds = {"Q": QUARTER.keys(), "W": {*WEEK, "kw"}, "M": MONTH.keys()}
    counted = [marker for marker, names in kinds.items() if words & names]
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


def unit_alone(label: str) -> str | None:
    """The unit in a cell that holds nothing else: `($/mt)`, `EUR per tonne`."""
    if bracketed := _BRACKETED.fullmatch(label):
        return bracketed[1].strip() or None
    return label if _UNIT_ALONE.fullmatch(label) else None


def unit_within(label: str) -> str | None:
    """The unit in a name such as `Modal Price (Rs./Quintal)`."""
    return next(
        (
            part.strip()
            for part in reversed(_BRACKETED.findall(label))
            if _UNIT.search(part)
        ),
        None,
    )
