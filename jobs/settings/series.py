"""The settings of one series, and their defaults."""

from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StrictInt, field_validator, model_validator

from jobs.settings.section import Section
from service.errors import RefusedError
from service.forecasting.models.families.wavelet_arima import WaveletArima
from service.forecasting.models.spec import PUBLISHED, parse_spec
from service.forecasting.policy import (
    MAX_HORIZON,
    Metric,
    Policy,
    Reselect,
    Search,
    default_policy,
)
from service.series.calendars import Calendar, Frequency
from service.series.curves import CURVE
from service.series.drivers import MOST_DRIVERS
from service.series.formulas.parsing import parse_formula
from service.series.inputs import LINK
from service.series.spans import budget_key
from service.series.timing import PricedAt, Timing
from service.sources.holidays import calendar_for
from service.sources.options import Name

# Scored forecasts in the rolling accuracy.
_ACCURACY_WINDOW = {
    Frequency.DAILY: 60,
    Frequency.WEEKLY: 52,
    Frequency.MONTHLY: 24,
    Frequency.QUARTERLY: 12,
}
# Days after the last period's end: the next period, and the usual wait to publish it.
_STALE_AFTER = {
    Frequency.DAILY: 10,
    Frequency.WEEKLY: 21,
    Frequency.MONTHLY: 75,
    Frequency.QUARTERLY: 185,
}

NOT_FOR_A_FORMULA = [
    "average_of",
    "linked_to",
    "curve",
    "drivers",
    "models",
    "publish",
    "search",
    "metric",
    "wavelet",
    "priced_at",
    "known_after_days",
]


def _model_spec(text: str) -> str:
    try:
        parse_spec(text)
    except RefusedError as error:
        raise ValueError(str(error)) from None
    return text.strip()


Spec = Annotated[str, AfterValidator(_model_spec)]


class Settings(Section):
    """`[defaults]`. What is left out has the default of the series' frequency."""

    horizon: StrictInt | None = Field(default=None, ge=1, le=MAX_HORIZON)
    models: tuple[Spec, ...] | None = None
    publish: str | None = None
    search: Search | None = None
    metric: Metric | None = None
    wavelet: dict[str, Any] | None = None
    reselect: Reselect | None = None
    review_after: StrictInt | None = Field(default=None, ge=1, le=2000)
    cool_down: StrictInt | None = Field(default=None, ge=0)
    accuracy_window: StrictInt | None = Field(default=None, ge=1, le=10_000)
    stale_after_days: StrictInt | None = Field(default=None, ge=0, le=36_500)
    calendar: str | None = None
    priced_at: PricedAt | None = None
    known_after_days: StrictInt | None = Field(default=None, ge=0, le=1000)
    drivers: Literal["all"] | tuple[str, ...] | None = None
    year_starts: StrictInt | None = Field(default=None, ge=1, le=12)

    @field_validator("models")
    @classmethod
    def _one_per_family(cls, specs: tuple[str, ...]) -> tuple[str, ...]:
        names = [parse_spec(spec).name for spec in specs]
        twice = [name for name in names if names.count(name) > 1]
        if twice:
            raise ValueError(
                f"{twice[0]} is listed twice; a series runs one model of each family"
            )
        return specs

    @field_validator("drivers", mode="before")
    @classmethod
    def _names_or_all(cls, given: object) -> object:
        if given == "all":
            return given
        if not (
            isinstance(given, list | tuple)
            and all(isinstance(one, str) for one in given)
        ):
            raise ValueError(
                'give "all", or a list of names such as ["brent", "eurusd"]'
            )
        if len(set(given)) > MOST_DRIVERS:
            raise ValueError(f"a series can have at most {MOST_DRIVERS} drivers")
        return tuple(sorted(set(given)))

    @field_validator("publish")
    @classmethod
    def _publishable(cls, spec: str) -> str:
        return PUBLISHED if spec.strip() == PUBLISHED else _model_spec(spec)

    @field_validator("wavelet")
    @classmethod
    def _wavelet_options(cls, options: dict[str, Any]) -> dict[str, Any]:
        listed = ",".join(f"{key}={value}" for key, value in options.items())
        spec = _model_spec(f"{WaveletArima.name}({listed})")
        return {key: getattr(parse_spec(spec), key) for key in options}

    @field_validator("calendar")
    @classmethod
    def _known_calendar(cls, name: str) -> str:
        calendar_for(Frequency.DAILY, name)
        return name


class SeriesSettings(Settings):
    """`[series.NAME]`."""

    average_of: str | None = None
    linked_to: str | None = None
    curve: Name | None = None
    formula: str | None = None
    unit: str | None = None
    budget: (
        dict[str, Annotated[float, Field(strict=True, allow_inf_nan=False)]] | None
    ) = None

    @field_validator("formula")
    @classmethod
    def _readable(cls, text: str) -> str:
        try:
            parse_formula(text)
        except RefusedError as error:
            raise ValueError(str(error)) from None
        return text

    @field_validator("budget")
    @classmethod
    def _by_label(cls, budget: dict[str, float]) -> dict[str, float]:
        keys = [budget_key(label) for label in budget]
        for label, key in zip(budget, keys, strict=True):
            if key is None:
                raise ValueError(
                    f'{label!r} is no year or quarter, like "2027" or "2027-Q1"'
                )
            if keys.count(key) > 1:
                raise ValueError(f"{key} is given twice")
        return budget

    @model_validator(mode="after")
    def _a_formula_stands_alone(self) -> Self:
        if self.unit and not self.formula:
            raise ValueError(
                "unit is for a formula; other series get theirs from a source"
            )
        for key in NOT_FOR_A_FORMULA if self.formula else ():
            if getattr(self, key) is not None:
                raise ValueError(f"a formula takes no {key}: its members decide that")
        return self

    @model_validator(mode="after")
    def _one_link(self) -> Self:
        if self.average_of and self.linked_to:
            raise ValueError(
                "give average_of or linked_to, not both: an average is linked already"
            )
        if self.average_of and self.priced_at not in (None, "average"):
            raise ValueError("with average_of, priced_at can only be average")
        return self

    @property
    def daily(self) -> str | None:
        return self.average_of or self.linked_to

    @property
    def is_derived(self) -> bool:
        return bool(self.average_of or self.formula)

    @property
    def inputs(self) -> dict[str, str]:
        """By input name, the other series that this one's forecasts may use.

        What is loaded, the fingerprints, and whether a cycle has anything to do are
        all derived from this. For a formula, see `Expanded.inputs`.
        """
        return {LINK: self.daily} if self.daily else {}

    @property
    def outside_inputs(self) -> dict[str, str]:
        """Likewise, the outside forecasters."""
        return {CURVE: self.curve} if self.curve else {}

    def drivers_among(self, name: str, others: Iterable[str]) -> list[str]:
        """The drivers of the series `name`. "all" stands for `others`."""
        names = sorted(others) if self.drivers == "all" else self.drivers or ()
        return [one for one in names if one != name]

    @property
    def timing(self) -> Timing:
        priced_at = "average" if self.average_of else self.priced_at
        return Timing(priced_at, self.known_after_days or 0)

    def policy(self, frequency: Frequency) -> Policy:
        given = self.model_dump(
            include={field.name for field in fields(Policy)} - {"formula"},
            exclude_none=True,
        )
        wavelet = tuple(sorted((self.wavelet or {}).items()))
        given["fixed_options"] = {WaveletArima.name: wavelet}
        given["publish"] = None if self.publish == PUBLISHED else self.publish
        given["inputs"] = self.inputs | self.outside_inputs
        return replace(default_policy(frequency), **given, timing=self.timing)

    def calendar_for(self, frequency: Frequency) -> Calendar:
        return calendar_for(frequency, self.calendar)

    def rolling_window(self, frequency: Frequency) -> int:
        return self.accuracy_window or _ACCURACY_WINDOW[frequency]

    def days_until_stale(self, frequency: Frequency) -> int:
        """0 means never."""
        if self.stale_after_days is None:
            return _STALE_AFTER[frequency] + self.timing.known_after_days
        return self.stale_after_days

    def in_force(self, frequency: Frequency) -> dict[str, Any]:
        """Every setting that has a value, given or by default."""
        policy = self.policy(frequency)
        defaults = {
            "horizon": policy.horizon,
            "models": policy.models,
            "publish": PUBLISHED,
            "search": policy.search,
            "metric": policy.metric,
            "reselect": policy.reselect,
            "review_after": policy.review_after,
            "cool_down": policy.cool_down,
            "accuracy_window": self.rolling_window(frequency),
            "stale_after_days": self.days_until_stale(frequency),
            "known_after_days": 0,
            "year_starts": 1,
        }
        found = defaults | self.model_dump(exclude_none=True)
        unused = NOT_FOR_A_FORMULA if self.formula else ()
        return {key: value for key, value in found.items() if key not in unused}
