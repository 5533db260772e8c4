"""What a family of models must do, and what it declares about itself.

The rest of the package names no family but naive. All that selection, publishing and
drift need to know of one is declared here.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from service.series.arrays import Floats
from service.series.calendars import Frequency
from service.series.history import History
from service.series.timeline import Timeline

FixedOptions = tuple[tuple[str, Any], ...]
"""Options that the settings fix, so that a search leaves them alone."""

MOMENTUM, REVERSION, SEASON = "momentum", "reversion", "season"
OTHER_MODELS, OTHER_DRIVERS = "other models", "other drivers"
DRIVER_PART = "driver: "
"""The names of a forecast's parts. A driver's own name follows this one."""

UNPROVEN_PRIOR = 0.3
"""The prior weight of a family that has not beaten naive over many series."""


@dataclass(frozen=True, eq=False, slots=True)
class Component:
    """One additive part of a forecast, on the history's scale."""

    name: str
    past: Floats
    """The values that were fitted. The last is the origin's."""
    forecast: Floats


@dataclass(frozen=True)
class Caveat:
    """What a forecast had to do without."""

    text: str
    lacks_news: bool
    """True if it is much poorer for that. Its ranges then lose their gain on naive."""


class Model(BaseModel):
    """A subclass is a family of models, and an instance is one configuration.

    The fields are the options of its SPEC. Give each a default, bounds and a
    description. A field with `repr=False` is left out of the SPEC while it has its
    default.

    `fitting.fit` cuts the history to `lookback` and takes logarithms where it can. If
    the history is too short or flat, or the model fails, it lets naive stand in.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True
    )

    name: ClassVar[str]
    title: ClassVar[str]
    """A few plain words for the pages, whose readers do not know the method."""
    summary: ClassVar[str]
    """One sentence for `wavecast models`."""

    adjust: bool = Field(
        default=False,
        repr=False,
        description="Whether outliers and fixed patterns are taken out for the fit.",
    )

    # When the family runs.

    is_always_on: ClassVar[bool] = False
    """True if it runs whatever `models` says, on every series that has its inputs."""
    default_for: ClassVar[tuple[Frequency, ...]] = ()
    """The frequencies whose default `models` list it."""
    needs: ClassVar[tuple[str, ...]] = ()
    """The names of the inputs that it reads from `History.inputs`."""
    may_use: ClassVar[tuple[str, ...]] = ()
    """Those that it also reads, if the series has them."""

    # Its part in the published forecast.

    has_newer_prices: ClassVar[bool] = False
    """True if it sees prices newer than the series' own.

    A large move is then news, so the combination does not limit it. Where the family
    cannot be fitted, the others share its weight.
    """
    narrows_tails: ClassVar[bool] = True
    """False if its gain is in calm times only, and so leaves later 95% ranges alone."""
    has_patterns_in_inputs: ClassVar[bool] = True
    """True if those newer prices hold any fixed pattern, so that none is taken out."""
    part_name: ClassVar[str] = OTHER_MODELS
    """What its move from the last price is put down to, unless `parts` splits it."""

    @classmethod
    def prior_weight(cls, known: Timeline, horizon: int) -> Floats:
        """Its weight at each step, before there is evidence from this series.

        One series is too short to tell apart models that differ by a few percent, so
        priors come from many series. `known` ends at the origin of the selection.
        """
        return np.full(horizon, UNPROVEN_PRIOR)

    # How it is searched.

    is_selected_adjusted: ClassVar[bool] = True
    """True if a search sets `adjust`. A pinned SPEC has it only if it says so."""
    is_chosen_per_step: ClassVar[bool] = True
    """False if one configuration serves all steps, so that its path has no kink."""
    margin: ClassVar[float] = 0.03
    """A challenger is the best of many, so it must cut the error by this share."""
    is_reopened_by_drift: ClassVar[bool] = False
    """True if any drift flag has it searched again, and its evidence renewed."""
    watched_as: ClassVar[str | None] = None
    """If set, its own errors are watched for drift. The text begins its flags."""

    @classmethod
    def grid(cls, frequency: Frequency) -> tuple[Self, ...]:
        """Its configurations. The first serves until there is evidence."""
        return (cls(),)

    @classmethod
    def candidates(cls, frequency: Frequency, fixed: FixedOptions) -> tuple[Self, ...]:
        """The grid with the fixed options applied, the default first."""
        return tuple(one.model_copy(update=dict(fixed)) for one in cls.grid(frequency))

    @classmethod
    def full_search_extras(cls) -> tuple[Self, ...]:
        """Configurations that are tried beside the grid only if `search` is full."""
        return ()

    @property
    def complexity(self) -> float:
        """A search counts its errors as this share larger than they were.

        The more a configuration has to estimate, the likelier that its score is luck.
        """
        return 0.0

    @classmethod
    def starting_points(cls, fixed: FixedOptions) -> tuple[Self, ...]:
        """Where a staged search starts. Only a grid too large to try whole has any."""
        return ()

    def neighbours(self, fixed: FixedOptions) -> tuple[Self, ...]:
        """What a staged search tries next, if this configuration does well."""
        return ()

    # One configuration.

    @property
    @abstractmethod
    def lookback(self) -> int:
        """The most observations the model uses."""

    @property
    def minimum_history(self) -> int:
        """The fewest observations the model can be fitted to."""
        return 12

    @property
    def is_slow(self) -> bool:
        """True if a fit takes about a second. Selection then skips its rehearsal."""
        return False

    @abstractmethod
    def forecast(self, history: History, horizon: int) -> Floats:
        """The next `horizon` values, on `history.scale`.

        The result depends on the history and the options alone. It scales with the
        prices, and its first steps do not change when `horizon` grows. Raise
        `CannotFitError` rather than guess.
        """

    def parts(self, history: History, horizon: int) -> dict[str, Floats]:
        """The reasons for its move from the last value, if it can tell them apart.

        They add up to that move, on `history.scale`.
        """
        return {}

    def caveat(self, history: History) -> Caveat | None:
        return None

    def components(self, history: History, horizon: int) -> tuple[Component, ...]:
        """The parts that add up to `forecast`, if it is made of parts."""
        return ()

    @property
    def spec(self) -> str:
        """The text that `spec.parse_spec` turns back into this configuration."""
        fields = type(self).model_fields
        options = [
            f"{key}={option_text(value)}"
            for key, value in sorted(self, key=lambda option: option[0] == "adjust")
            if fields[key].repr or value != fields[key].default
        ]
        return f"{self.name}({','.join(options)})" if options else self.name


def option_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0")
