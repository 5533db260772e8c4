import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.errors import RefusedError
from service.series.formulas.parsing import parse_formula

PRICES = {"a": 6.0, "b": 2.0, "Crude oil, Brent": 80.0, "x[1]": 5.0, "café": 3.0}


def value(text):
    """Each period of lag takes 1 off a price."""
    formula = parse_formula(text)
    return float(formula.value(lambda term: np.array(PRICES[term.name] - term.lag)))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a + b * 3", 12),
        ("(a + b) * 3", 24),
        ("a - b - 1", 3),
        ("a / b / 3", 1),
        ("-a * -b + +1", 13),
        ("a / -b * 3", -9),
        ("1.5e1 * b + .5", 30.5),
        ("[Crude oil, Brent] / [ b ]", 40),
        ("[x[1]]] * café", 15),
        ("min(a, 9, b) + max(a, b)", 8),
        ("lag(a * lag(b, 1), 3)", -6),
        ("MAX(a, b) \N{MULTIPLICATION SIGN} 3 \N{MINUS SIGN} b", 16),
    ],
)
def test_a_formula_follows_the_rules_of_arithmetic(text, expected):
    assert value(text) == expected


@pytest.mark.parametrize(
    "text", ["a / (b - 2)", "min(a / (b - 2), 1)", "1 / (a / (b - 2))"]
)
def test_a_division_by_zero_is_never_hidden_by_a_later_step(text):
    assert np.isnan(value(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "a +",
            "column 4: a number or a series should come here, but the formula ends",
        ),
        ("Crude oil", "column 7: .* square brackets"),
        ("(a + b", "column 7: an operator or"),
        ("a ** 2", "column 4"),
        ("[a + b", "column 1: .* square brackets"),
        ("sqrt(a)", "column 1: there is no function 'sqrt'"),
        ("__import__('os')", "there is no function '__import__'"),
        ("a.real", "column 2"),
        ("lag(a, -1)", "column 8: a whole number"),
        ("lag(a, 1.5)", "column 8: a whole number"),
        ("max(a)", "takes two arguments"),
        ("1,000 * a", "column 2: .* no commas"),
        ("5% * a", "column 2: .* 0.05"),
        ("1e999 * a", "too large"),
        ("2 * 3", "at least one series"),
        ("(" * 2000 + "a", "nest more than"),
    ],
)
def test_a_fault_is_refused_with_its_place(text, message):
    with pytest.raises(RefusedError, match=message):
        parse_formula(text)


@given(st.text("ab12.e+-*/(),[] lagmin", max_size=20))
def test_any_text_is_either_a_formula_or_refused(text):
    try:
        formula = parse_formula(text)
    except RefusedError as error:
        problem = str(error)
    else:
        problem = None
        assert formula.value(lambda term: np.ones(2)).shape == (2,)
    assert problem is None or problem.startswith("column ")
