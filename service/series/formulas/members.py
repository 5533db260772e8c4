"""Finds the members of a formula: the series, not formulas themselves, that it uses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from service.errors import RefusedError, suggestion
from service.series.calendars import Frequency
from service.series.formulas.formula import Formula, Step, Term
from service.series.formulas.parsing import parse_formula

# Formulas that each use the last one twice would soon be too long to calculate.
_MOST_STEPS, _DEEPEST = 10_000, 20


@dataclass(frozen=True)
class Expanded:
    """A formula with every formula that it uses written out."""

    formula: Formula
    """Its terms name inputs, so renaming a member changes nothing here."""
    members: dict[str, Term]
    """By input name, where each member is first written."""
    text: str
    """The formula as it was written, and those that it uses."""

    @property
    def inputs(self) -> dict[str, str]:
        return {input_name: term.name for input_name, term in self.members.items()}

    def frequency(self, frequencies: Mapping[str, Frequency]) -> Frequency:
        """That of its members. Daily ones are averaged, by default over months."""
        slower: dict[Frequency, Term] = {}
        for term in self.members.values():
            if term.name not in frequencies:
                raise RefusedError(
                    f"{term.place}: there is no series {term.name!r}. "
                    f"{suggestion(term.name, frequencies)}"
                )
            if frequencies[term.name] is not Frequency.DAILY:
                slower.setdefault(frequencies[term.name], term)
        if len(slower) > 1:
            (first, one), (second, other), *_ = slower.items()
            raise RefusedError(
                f"{other.place}: {other.name} is {second}, but {one.name} is {first}. "
                "Members must have one frequency, or be daily."
            )
        return next(iter(slower), Frequency.MONTHLY)


def expand(
    name: str,
    text: str,
    formula_of: Callable[[str], str | None],
    present_name: Callable[[str], str] = str,
) -> Expanded:
    """`formula_of` gives a series' formula, if it has one. A circle is refused."""
    members: dict[str, Term] = {}
    input_names: dict[str, str] = {}
    used: dict[str, str] = {}

    def written_out(chain: Sequence[str], text: str) -> Formula:
        def replacement(term: Term) -> Sequence[Step]:
            member = present_name(term.name)
            place = f"series.{chain[-1]}.formula, {term.place}"
            if member in chain:
                circle = " uses ".join([*chain[chain.index(member) :], member])
                raise RefusedError(f"{place}: the formulas form a circle: {circle}.")
            inner = formula_of(member)
            if inner is not None:
                used[term.name] = inner
                return written_out([*chain, member], inner).steps
            input_name = input_names.setdefault(member, f"member {len(members) + 1}")
            members.setdefault(input_name, Term(member, place=place))
            return [Term(input_name)]

        is_too_deep = len(chain) > _DEEPEST
        formula = None if is_too_deep else parse_formula(text).substituted(replacement)
        if formula is None or len(formula.steps) > _MOST_STEPS:
            raise RefusedError(
                f"series.{name}.formula: with the formulas that it uses, "
                "it is too long."
            )
        return formula

    formula = written_out([name], text)
    definitions = [f"{inner_name} = {inner}" for inner_name, inner in used.items()]
    return Expanded(formula, members, ", where ".join([text, *definitions]))
