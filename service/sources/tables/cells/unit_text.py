"""Finds currencies and units in cells and headers, such as `$/mt` or `EUR/MWh`."""

import re

from service.sources.tables.cells.vocabulary import (
    BRACKETED,
    CURRENCY_CODES,
    CURRENCY_WORDS,
    fold,
)

MONEY = (
    r"(?:[A-Z]{0,2}\$|[€£¥₹₽₩₺¢元円]|"
    rf"(?:{CURRENCY_CODES}|Rs|kr|zł|Kč)(?![^\W\d])\.?)"
)
_UNIT = re.compile(
    rf"(?<![^\W\d])(?<!\w\.){MONEY}|"
    r"(?i:\b(?:dollars?|cents?|euros?|per)\b)|= ?100|\w/\w"
)
_UNIT_ALONE = re.compile(
    rf"(?:{MONEY}|(?i:(?:us |u\.s\. )?(?:dollars?|cents?|euros?)))(?: ?/.+| per .+)?"
)
# Without brackets: `Price EUR/MWh` and `price_eur_mwh`, but not the pair `EUR/USD`.
_MONEY_PER = re.compile(
    rf"(?<![^\W\d_])({MONEY}) ?/ ?(?!{CURRENCY_CODES})([^\W\d_]+[23]?)|"
    rf"(?i:(?<![a-z])({CURRENCY_CODES})[ _](?:per[ _])?([km]wh)(?![a-z]))"
)
_SIGNS = (("EUR", "€"), ("USD", "$"), ("GBP", "£"))


def unit_alone(label: str) -> str | None:
    """The unit in a cell that holds nothing else: `($/mt)`, `EUR per tonne`."""
    bracketed = BRACKETED.fullmatch(label)
    if bracketed:
        return bracketed[1].strip() or None
    return label if _UNIT_ALONE.fullmatch(label) else None


def unit_within(label: str) -> str | None:
    """The unit in a name such as `Modal Price (Rs./Quintal)` or `SpotPriceEUR`."""
    for part in reversed(BRACKETED.findall(label)):
        if _UNIT.search(part):
            return str(part).strip()
    found = _MONEY_PER.search(label)
    if found and found[3]:
        return f"{found[3].upper()}/{'k' if found[4][0] in 'kK' else 'M'}Wh"
    if found:
        return f"{found[1]}/{found[2]}"
    *words, last = fold(label).split() or [""]
    return last.upper() if words[-1:] == ["price"] and last in CURRENCY_WORDS else None


def fullest_unit(*units: str | None) -> str | None:
    """The first unit given, or a later one that completes it: EUR/MWh for EUR."""
    first, *others = [*filter(None, units), ""]
    if re.fullmatch(MONEY, first):
        for other in others:
            if other.startswith(("per ", "/")):
                return f"{first} {other}".replace(" /", "/")
            if re.search("/| per ", other) and other.startswith(
                next((pair for pair in _SIGNS if first in pair), first)
            ):
                return other
    return first or None


def names_currency(name: str, code: str) -> bool:
    """True of `Dollar` and `USD`: the code repeats the name, so it is no unit."""
    from babel.numbers import get_currency_name

    if not fold(name) or code.casefold() not in CURRENCY_WORDS:
        return False
    return any(
        set(fold(name).split()) <= set(fold(get_currency_name(code, None, one)).split())
        for one in ("en", "de", "fr", "es", "ja", "zh")
    )
