"""wavecast.toml: read and checked whole before anything runs."""

import re
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    SecretStr,
    StrictInt,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_core import ErrorDetails

from service.errors import RefusedError, sentence, suggestion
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
from service.series.inputs import LINK
from service.sources.holidays import calendar_for
from service.sources.providers.base import BaseSource
from service.sources.providers.registry import Source

FILE_NAME = "wavecast.toml"

# Scored forecasts in the rolling accuracy.
_ACCURACY_WINDOW = {
    Frequency.DAILY: 60,
    Frequency.WEEKLY: 52,
    Frequency.MONTHLY: 24,
    Frequency.QUARTERLY: 12,
}
# Days after the last period's end: the whole next period, and the usual wait for its publication.
_STALE_AFTER = {
    Frequency.DAILY: 10,
    Frequency.WEEKLY: 21,
    Frequency.MONTHLY: 75,
    Frequency.QUARTERLY: 185,
}


def _model_spec(text: str) -> str:
    try:
        parse_spec(text)
    except RefusedError as error:
        raise ValueError(str(error)) from None
    return text.strip()


def _cron(expression: str) -> str:
    from jobs.settings.cron import check_cron

    check_cron(expression)
    return expression


def _scheduler(address: str) -> str:
    if not re.fullmatch(r"((tcp|tls)://)?[^\s/@]+:\d{1,5}", address):
        raise ValueError("write the scheduler's address like tcp://host:8786")
    return address


Spec = Annotated[str, AfterValidator(_model_spec)]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)


class Schedule(_Section):
    cron: Annotated[
        tuple[Annotated[str, AfterValidator(_cron)], ...],
        BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
    ] = Field(default=("0 * * * *",), min_length=1)
    timezone: str = "UTC"
    overdue_after: float = Field(default=1800.0, gt=0, le=1e6)

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(
                f"{name!r} is not a time zone; write it like Europe/London"
            ) from None
        return name


class Settings(_Section):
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

    @field_validator("models")
    @classmethod
    def _one_per_family(cls, specs: tuple[str, ...]) -> tuple[str, ...]:
        names = [parse_spec(spec).name for spec in specs]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(
                f"{twice[0]} is listed twice; a series runs one model of each family"
            )
        return specs

    @field_validator("publish")
    @classmethod
    def _publishable(cls, spec: str) -> str:
        return PUBLISHED if spec.strip() == PUBLISHED else _model_spec(spec)

    @field_validator("wavelet")
    @classmethod
    def _wavelet_options(cls, options: dict[str, Any]) -> dict[str, Any]:
        spec = _model_spec(
            f"{WaveletArima.name}({','.join(f'{k}={v}' for k, v in options.items())})"
        )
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

    @model_validator(mode="after")
    def _one_link(self) -> Self:
        if self.average_of and self.linked_to:
            raise ValueError(
                "give average_of or linked_to, not both: an average is linked already"
            )
        return self

    @property
    def daily(self) -> str | None:
        return self.average_of or self.linked_to

    @property
    def inputs(self) -> dict[str, str]:
        """By input name, the other series that this one's forecasts may use.

        What is loaded, the fingerprints, and whether a cycle has anything to do are
        all derived from this.
        """
        return {LINK: self.daily} if self.daily else {}


class Alerts(_Section):
    urls: tuple[SecretStr, ...] = ()
    outage_after: float = Field(default=60.0, ge=0, le=1e6)


class Retention(_Section):
    """In days. 0 keeps for ever."""

    job_runs_days: StrictInt = Field(default=90, ge=0, le=36_500)
    forecasts_days: StrictInt = Field(default=0, ge=0, le=36_500)
    revisions_days: StrictInt = Field(default=0, ge=0, le=36_500)


class Config(_Section):
    workers: StrictInt | None = Field(default=None, ge=1, le=1024)
    time_limit: float = Field(default=900.0, gt=0, le=1e6)
    dask_scheduler: Annotated[str, AfterValidator(_scheduler)] | None = None
    schedule: Schedule = Schedule()
    alerts: Alerts = Alerts()
    retention: Retention = Retention()
    defaults: Settings = Settings()
    series: dict[str, SeriesSettings] = {}
    sources: tuple[Source, ...] = ()
    _folder: Path = PrivateAttr(default_factory=Path)

    @property
    def folder(self) -> Path:
        """Where the sources' relative paths start."""
        return self._folder

    def settings(self, name: str) -> SeriesSettings:
        own = (
            self.series[name].model_dump(exclude_none=True)
            if name in self.series
            else {}
        )
        return SeriesSettings.model_construct(
            **self.defaults.model_dump(exclude_none=True) | own
        )

    def policy(self, name: str, frequency: Frequency) -> Policy:
        settings = self.settings(name)
        given = {
            key: value
            for key, value in settings
            if value is not None and key in Policy.__annotations__
        }
        wavelet = tuple(sorted((settings.wavelet or {}).items()))
        given["fixed_options"] = {WaveletArima.name: wavelet}
        given["publish"] = None if settings.publish == PUBLISHED else settings.publish
        return replace(default_policy(frequency), **given, inputs=settings.inputs)

    def calendar(self, name: str, frequency: Frequency) -> Calendar:
        return calendar_for(frequency, self.settings(name).calendar)

    def accuracy_window(self, name: str, frequency: Frequency) -> int:
        return self.settings(name).accuracy_window or _ACCURACY_WINDOW[frequency]

    def stale_after_days(self, name: str, frequency: Frequency) -> int:
        """0 means never."""
        days = self.settings(name).stale_after_days
        return _STALE_AFTER[frequency] if days is None else days


_SECTIONS: dict[object, type[BaseModel]] = {
    "schedule": Schedule,
    "alerts": Alerts,
    "retention": Retention,
    "defaults": Settings,
    "series": SeriesSettings,
}


def load_config(path: Path | None) -> Config:
    """The file named, or else wavecast.toml in the current folder if there is one."""
    if path is None and not Path(FILE_NAME).exists():
        return Config()
    path = path or Path(FILE_NAME)
    try:
        config = Config.model_validate(
            tomllib.loads(path.read_text(encoding="utf-8-sig"))
        )
    except OSError as error:
        raise RefusedError(f"{path} cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise RefusedError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise RefusedError(f"{path} is not valid TOML: {error}.") from None
    except ValidationError as error:
        raise RefusedError(
            "\n".join(f"{path}: {_explain(problem)}" for problem in error.errors())
        ) from None
    config._folder = path.absolute().parent
    return config


def _explain(problem: ErrorDetails) -> str:
    """The key at fault, as the file spells it, and what is wrong."""
    place = list(problem["loc"])
    section = _SECTIONS.get(place[0], Config)
    if place[0] == "sources" and len(place) > 2:
        section = _source_type(str(place.pop(2)))
    key = "".join(
        f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place
    ).lstrip(".")
    if problem["type"] == "extra_forbidden":
        return f"{key}: there is no such key. {suggestion(str(place[-1]), section.model_fields)}"
    return f"{key}: {sentence(problem['msg']).replace('valid tuple', 'list')}"


def _source_type(name: str) -> type[BaseSource]:
    union = get_args(Source)[0]
    types: tuple[type[BaseSource], ...] = get_args(union) or (union,)
    return next(
        (one for one in types if one.model_fields["type"].default == name), BaseSource
    )
