"""A formula, as a list of steps in postfix order, and its value."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from service.series.arrays import Floats

_OPERATIONS: dict[str, Callable[..., Floats]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "min": np.minimum,
    "max": np.maximum,
}


@dataclass(frozen=True)
class Term:
    """A series' price, `lag` periods before the one that is calculated."""

    name: str
    lag: int = 0
    place: str = field(default="", compare=False, repr=False)
    """Where it is written, for messages."""


@dataclass(frozen=True)
class Operation:
    """It takes the last two values, and leaves one."""

    symbol: str


Step = float | Term | Operation


@dataclass(frozen=True)
class Formula:
    steps: tuple[Step, ...]

    @property
    def terms(self) -> list[Term]:
        return [step for step in self.steps if isinstance(step, Term)]

    def substituted(self, replacement: Callable[[Term], Sequence[Step]]) -> "Formula":
        """With other steps in place of each term. They take on its lag."""
        steps: list[Step] = []
        for step in self.steps:
            if isinstance(step, Term):
                steps += lagged(replacement(step), step.lag)
            else:
                steps.append(step)
        return Formula(tuple(steps))

    def value(self, prices_of: Callable[[Term], Floats]) -> Floats:
        """Element by element. It is NaN wherever a step has no finite result."""
        stack: list[Floats] = []
        for step in self.steps:
            if isinstance(step, Operation):
                right, left = stack.pop(), stack.pop()
                with np.errstate(all="ignore"):
                    result = _OPERATIONS[step.symbol](left, right)
                stack.append(np.where(np.isfinite(result), result, np.nan))
            else:
                stack.append(
                    prices_of(step) if isinstance(step, Term) else np.array(step)
                )
        return stack[0]


def lagged(steps: Sequence[Step], periods: int) -> list[Step]:
    return [
        replace(step, lag=step.lag + periods) if isinstance(step, Term) else step
        for step in steps
    ]
