import numpy as np
import pytest

from service.errors import RefusedError
from service.series.calendars import Frequency
from service.series.formulas.members import expand

FREQUENCIES = {
    "tin": Frequency.MONTHLY,
    "rate": Frequency.DAILY,
    "rent": Frequency.QUARTERLY,
}


def expanded(**formulas):
    return expand("top", formulas["top"], formulas.get)


def test_a_formula_of_formulas_is_written_out_with_each_member_once():
    found = expanded(top="lag(cost, 2) - tin", cost="lag(tin, 1) / rate")
    assert list(found.inputs.values()) == ["tin", "rate"]
    prices = {("member 1", 3): 8.0, ("member 2", 2): 2.0, ("member 1", 0): 1.0}
    assert found.formula.value(lambda term: np.array(prices[term.name, term.lag])) == 3


def test_a_circle_is_refused_with_its_place():
    place = r"series.b.formula, column 5: .*top uses a uses b uses top"
    with pytest.raises(RefusedError, match=place):
        expanded(top="a", a="b + tin", b="2 * top")


def test_formulas_that_double_at_each_level_are_refused():
    levels = {f"f{level}": f"f{level + 1} + f{level + 1}" for level in range(18)}
    with pytest.raises(RefusedError, match="too long"):
        expanded(top="f0", **levels)


@pytest.mark.parametrize(
    ("text", "frequency"),
    [("tin / rate", "monthly"), ("rate", "monthly"), ("rent * rate", "quarterly")],
)
def test_daily_members_are_averaged_to_the_others_frequency(text, frequency):
    assert expanded(top=text).frequency(FREQUENCIES) == frequency


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tin + rent", "column 7: rent is quarterly, but tin is monthly"),
        ("2 * tinn", "column 5: there is no series 'tinn'. Did you mean 'tin'"),
    ],
)
def test_a_mix_or_an_unknown_name_is_refused_with_its_place(text, message):
    with pytest.raises(RefusedError, match=f"series.top.formula, {message}"):
        expanded(top=text).frequency(FREQUENCIES)
