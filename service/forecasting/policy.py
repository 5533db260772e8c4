"""How one series is forecast: its settings, with the defaults for its frequency."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from service.forecasting.models.protocol import FixedOptions
from service.forecasting.models.registry import FAMILIES
from service.forecasting.models.spec import NAIVE, PUBLISHED, is_pinned, parse_spec
from service.series.calendars import Frequency
from service.series.drivers import DRIVERS
from service.series.formulas.formula import Formula
from service.series.timeline import Timeline
from service.series.timing import Timing

MAX_HORIZON = 260

Search = Literal["staged", "full"]
Metric = Literal["mae", "rmse"]
Reselect = Literal["auto", "manual"]


@dataclass(frozen=True)
class Policy:
    horizon: int
    review_after: int
    """Periods after which every family is searched again."""
    cool_down: int
    """Periods after a re-selection for drift in which there is no other."""
    stride: int
    """A search uses every `stride`-th origin, so that it spans several horizons."""
    models: tuple[str, ...] = ()
    """SPECs beside the families that are always on. Brackets pin a family."""
    publish: str | None = None
    """A SPEC to publish in place of the combination."""
    search: Search = "staged"
    metric: Metric = "mae"
    reselect: Reselect = "auto"
    fixed_options: Mapping[str, FixedOptions] = field(default_factory=dict)
    """By family, the options that its search leaves as given."""
    inputs: Mapping[str, str] = field(default_factory=dict)
    """By input name, a text that identifies what supplies it."""
    timing: Timing = field(default_factory=Timing)
    """It decides where the inputs are cut, and so shapes the models that use them."""
    formula: Formula | None = None
    """If set, it is published, and no family but naive runs."""
    year_starts: int | None = 1
    """The first month of the outlook's years. None for no outlook."""
    is_solo: bool = False
    """True to run `models` alone: nothing is published, or watched for drift."""

    @cached_property
    def members(self) -> dict[str, str]:
        """The SPEC of every model that runs, by family."""
        if self.formula and not self.is_solo:
            return {NAIVE: NAIVE}
        specs = [] if self.is_solo else always_on(self.inputs)
        if self.publish and not is_pinned(self.publish):
            specs.append(self.publish)
        return {parse_spec(spec).name: spec for spec in (*specs, *self.models)}

    @cached_property
    def fingerprints(self) -> dict[str, str]:
        """For each family, and for `published`, a hash of the settings that shape it.

        A model keeps its evidence for as long as its fingerprint stays the same.
        """
        shaped_by = {name: self._shaping(spec) for name, spec in self.members.items()}
        if not self.is_solo:
            # The members are left out: one more or less changes the mean very little.
            followed = self.publish and self._shaping(
                self.publish if is_pinned(self.publish) else self._member(self.publish)
            )
            shaped_by[PUBLISHED] = (
                self.formula or followed,
                self._supplied(sorted(self.inputs)),
            )
        return {
            name: hashlib.sha256(repr((self.horizon, shape)).encode()).hexdigest()[:16]
            for name, shape in shaped_by.items()
        }

    def solo(self, *specs: str) -> "Policy":
        """Runs just these models as the service would, and naive to compare with."""
        own = [spec if is_pinned(spec) else self._member(spec) for spec in specs]
        return replace(self, models=(NAIVE, *own), publish=None, is_solo=True)

    def with_inputs_of(self, timeline: Timeline) -> "Policy":
        inputs = {name: one.series for name, one in timeline.inputs.items()}
        if timeline.drivers:
            inputs[DRIVERS] = repr(timeline.drivers.names)
        return replace(
            self, inputs=inputs, timing=timeline.timing, formula=timeline.formula
        )

    def _member(self, family: str) -> str:
        return self.members.get(parse_spec(family).name, family)

    def _shaping(self, spec: str) -> tuple[object, ...]:
        """The settings, apart from the horizon, on which a SPEC's forecasts depend."""
        model = parse_spec(spec)
        inputs = self._supplied((*model.needs, *model.may_use))
        if is_pinned(spec):
            return ("pinned", model.spec, inputs)
        if all(len(model.grid(frequency)) == 1 for frequency in Frequency):
            return (model.name, inputs)
        fixed = sorted(self.fixed_options.get(model.name, ()))
        return (model.name, inputs, fixed, self.search, self.metric)

    def _supplied(self, inputs: Sequence[str]) -> list[object]:
        """Where these inputs come from, and where they are cut."""
        return [(name, self.inputs.get(name), self.timing) for name in inputs]


def always_on(inputs: Collection[str]) -> list[str]:
    """The families that run whatever `models` says, on a series with these inputs."""
    return [
        name
        for name, family in FAMILIES.items()
        if family.is_always_on and set(family.needs) <= set(inputs)
    ]


_DEFAULTS = {
    Frequency.DAILY: Policy(horizon=20, review_after=250, cool_down=20, stride=4),
    Frequency.WEEKLY: Policy(horizon=13, review_after=104, cool_down=13, stride=1),
    Frequency.MONTHLY: Policy(horizon=12, review_after=24, cool_down=6, stride=1),
    Frequency.QUARTERLY: Policy(horizon=8, review_after=12, cool_down=4, stride=1),
}


def default_policy(frequency: Frequency) -> Policy:
    models = [name for name, one in FAMILIES.items() if frequency in one.default_for]
    return replace(_DEFAULTS[frequency], models=tuple(models))
