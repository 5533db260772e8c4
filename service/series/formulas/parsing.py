"""Reads a formula. The text is only ever parsed, by this grammar, and never executed.

sum      = product { ("+" | "-") product }
product  = factor { ("*" | "/") factor }
factor   = ("+" | "-") factor | number | name | "[" any name "]" | "(" sum ")"
         | ("min" | "max") "(" sum "," sum { "," sum } ")" | "lag(" sum "," digits ")"
"""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NoReturn

from service.errors import RefusedError
from service.series.formulas.formula import Formula, Operation, Step, Term, lagged

LONGEST_LAG = 120
_DEEPEST = 50

_TOKEN = re.compile(
    r"""(?P<number> (?:[0-9]+\.?[0-9]*|\.[0-9]+) (?:[eE][+-]?[0-9]+)? )
      | (?P<name> [^\W\d]\w* )
      | \[ (?P<bracketed> (?:[^\]]|\]\])+ ) \]
      | (?P<symbol> \S )""",
    re.VERBOSE,
)
_BRACKETS = "A name with spaces or signs goes in square brackets: [Crude oil, Brent]."
_HINTS = {
    ",": "A number has a decimal point, and no commas: 1500.5.",
    "%": "Write 5% as 0.05.",
}
# Signs as they are pasted from a document.
_PLAIN_SIGNS = {
    "\N{MULTIPLICATION SIGN}": "*",
    "\N{DIVISION SIGN}": "/",
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
}


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    column: int


@lru_cache(maxsize=1024)
def parse_formula(text: str) -> Formula:
    """Raises RefusedError, with a message that begins with the column at fault."""
    formula = Formula(tuple(_Parser(text).whole()))
    if not formula.terms:
        raise RefusedError("column 1: a formula must name at least one series.")
    return formula


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = [
            _Token(str(match.lastgroup), match[str(match.lastgroup)], match.start() + 1)
            for match in _TOKEN.finditer(text)
        ]
        self._tokens.append(_Token("end", "", len(text) + 1))
        self._position, self._depth = 0, 0

    @property
    def _next(self) -> _Token:
        return self._tokens[self._position]

    def _take(self, *symbols: str) -> str | None:
        """Moves past the next token if it is one of these symbols."""
        token = self._next
        symbol = _PLAIN_SIGNS.get(token.text, token.text)
        if token.kind != "symbol" or symbol not in symbols:
            return None
        self._position += 1
        return symbol

    def _expected(self, what: str, hint: str = "") -> NoReturn:
        token = self._next
        found = (
            "the formula ends" if token.kind == "end" else f"there is {token.text!r}"
        )
        _refuse(token, f"{what} should come here, but {found}. {hint}".strip())

    def whole(self) -> list[Step]:
        steps = self._sum()
        if self._next.kind != "end":
            self._expected("+, -, * or /", _HINTS.get(self._next.text, _BRACKETS))
        return steps

    def _sum(self) -> list[Step]:
        steps = self._product()
        while symbol := self._take("+", "-"):
            steps += [*self._product(), Operation(symbol)]
        return steps

    def _product(self) -> list[Step]:
        steps = self._factor()
        while symbol := self._take("*", "/"):
            steps += [*self._factor(), Operation(symbol)]
        return steps

    def _factor(self) -> list[Step]:
        if self._depth == _DEEPEST:
            _refuse(self._next, f"brackets and signs nest more than {_DEEPEST} deep.")
        self._depth += 1
        sign = self._take("+", "-")
        steps = [0.0, *self._factor(), Operation(sign)] if sign else self._unsigned()
        self._depth -= 1
        return steps

    def _unsigned(self) -> list[Step]:
        if self._take("("):
            steps = self._sum()
            self._close()
            return steps
        token = self._next
        if token.kind in ("symbol", "end"):
            self._expected(
                "a number or a series", _BRACKETS if token.text == "[" else ""
            )
        self._position += 1
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                _refuse(token, f"{token.text} is too large.")
            return [float(token.text)]
        if token.kind == "name" and self._take("("):
            return self._call(token)
        name = token.text.replace("]]", "]").strip()
        return [Term(name, place=f"column {token.column}")]

    def _call(self, function: _Token) -> list[Step]:
        name = function.text.lower()
        if name not in ("min", "max", "lag"):
            _refuse(
                function,
                f"there is no function {function.text!r}. There are min, max and lag.",
            )
        steps = self._sum()
        if not self._take(","):
            self._expected("a comma", f"{name} takes two arguments.")
        if name == "lag":
            steps = lagged(steps, self._lag())
        else:
            steps += [*self._sum(), Operation(name)]
            while self._take(","):
                steps += [*self._sum(), Operation(name)]
        self._close()
        return steps

    def _lag(self) -> int:
        token = self._next
        is_whole = (
            token.kind == "number" and token.text.isdigit() and len(token.text) < 4
        )
        if not is_whole or int(token.text) > LONGEST_LAG:
            self._expected(f"a whole number of periods, from 0 to {LONGEST_LAG},")
        self._position += 1
        return int(token.text)

    def _close(self) -> None:
        if not self._take(")"):
            self._expected("an operator or ')'")


def _refuse(token: _Token, problem: str) -> NoReturn:
    raise RefusedError(f"column {token.column}: {problem}")
