"""The words that head the columns of a table of forecasts, best first."""

from collections.abc import Sequence

from service.sources.tables.cells import vocabulary
from service.sources.tables.layout.headers import Column


def _phrases(text: str) -> tuple[str, ...]:
    return tuple(vocabulary.fold(phrase) for phrase in text.split(","))


MADE_ON = (
    *_phrases(
        "made on, made, date made, as of, as of date, asof, as at, issued, issued on, "
        "issue date, issue, vintage, published, published on, publication date, "
        "release, release date, released, report date, edition, curve date, "
        "quote date, valuation date, tradedate, biz dt, stand, stichtag, erstellt am"
    ),
    *vocabulary.TRADE_DATE,
)
TARGET = (
    *_phrases(
        "target, target period, target date, forecast period, for, contract, "
        "contract month, contract code, delivery, delivery month, delivery period, "
        "delivery start, mmy, liefermonat, lieferperiode, kontrakt"
    ),
    *vocabulary.PERIOD,
    *vocabulary.MONTH,
    *vocabulary.QUARTER,
    *vocabulary.YEAR,
)
LAST_RESORT_TARGET = _phrases(
    "expiry, expiry date, expiration, expiration date, maturity, prompt, prompt date, "
    "last trade date, last trading day"
)
"""A contract may expire in the month before its own."""
FORECAST = _phrases(
    "forecast, forecasts, price forecast, forecast price, forecast value, projection, "
    "prediction, estimate, yhat, prognose, prévision, previsión, previsão, previsione"
)
PRODUCT = _phrases("product symbol, product code, sym, root")


def headed(columns: Sequence[Column], phrases: Sequence[str]) -> Column | None:
    """The column whose header comes first among the phrases."""
    by_header = {vocabulary.without_units(one.name): one for one in reversed(columns)}
    return next((by_header[phrase] for phrase in phrases if phrase in by_header), None)
