"""A regular part of a price's movement, which is known ahead."""

from dataclasses import dataclass

from service.series.arrays import Floats


@dataclass(frozen=True, eq=False)
class Pattern:
    """Its arrays are on the scale of the history in which it was found."""

    name: str
    text: str
    """What was found, as a sentence for the reader."""
    past: Floats
    """Its part in each value of the history."""
    coming: Floats
    """The change that it brings from the origin to each step."""
    doubt: Floats
    """The mean absolute error to expect of that change."""
