"""wavecast.toml: read and checked whole before anything runs."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Annotated, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Field,
    PrivateAttr,
    SecretStr,
    StrictInt,
    ValidationError,
    field_validator,
)
from pydantic_core import ErrorDetails

from jobs.settings.section import Section
from jobs.settings.series import NOT_FOR_A_FORMULA, SeriesSettings, Settings
from service.errors import RefusedError, sentence, suggestion
from service.forecasting.policy import Policy
from service.series.calendars import Frequency
from service.series.formulas.members import expand
from service.sources.providers.base import BaseSource
from service.sources.providers.registry import Source

FILE_NAME = "wavecast.toml"


def _cron(expression: str) -> str:
    from jobs.settings.cron import check_cron

    check_cron(expression)
    return expression


def _scheduler(address: str) -> str:
    if not re.fullmatch(r"((tcp|tls)://)?[^\s/@]+:\d{1,5}", address):
        raise ValueError("write the scheduler's address like tcp://host:8786")
    return address


class Schedule(Section):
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


class Alerts(Section):
    urls: tuple[SecretStr, ...] = ()
    outage_after: float = Field(default=60.0, ge=0, le=1e6)


class Retention(Section):
    """In days. 0 keeps for ever."""

    job_runs_days: StrictInt = Field(default=90, ge=0, le=36_500)
    forecasts_days: StrictInt = Field(default=0, ge=0, le=36_500)
    revisions_days: StrictInt = Field(default=0, ge=0, le=36_500)


class Config(Section):
    workers: StrictInt | None = Field(default=None, ge=1, le=1024)
    time_limit: float = Field(default=900.0, gt=0, le=1e6)
    dask_scheduler: Annotated[str, AfterValidator(_scheduler)] | None = None
    schedule: Schedule = Schedule()
    alerts: Alerts = Alerts()
    retention: Retention = Retention()
    defaults: Settings = Settings()
    series: dict[str, SeriesSettings] = Field(default_factory=dict)
    sources: tuple[Source, ...] = ()
    _path: Path | None = PrivateAttr(default=None)

    @property
    def path(self) -> Path | None:
        """The file that it was read from, if any."""
        return self._path

    @property
    def folder(self) -> Path:
        """Where the sources' relative paths start."""
        return self._path.parent if self._path else Path()

    def settings(self, name: str) -> SeriesSettings:
        """What this file gives a series. A stored one may keep another file's."""
        given = self.defaults.model_dump(exclude_none=True)
        if name in self.series:
            given |= self.series[name].model_dump(exclude_none=True)
        for key in NOT_FOR_A_FORMULA if "formula" in given else ():
            given.pop(key, None)
        if "average_of" in given:
            given.pop("priced_at", None)
        return SeriesSettings.model_construct(**given)

    def formula_of(self, name: str) -> str | None:
        return self.series[name].formula if name in self.series else None

    def policy(self, name: str, frequency: Frequency) -> Policy:
        return self.settings(name).policy(frequency)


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
        text = path.read_text(encoding="utf-8-sig")
        config = Config.model_validate(tomllib.loads(text))
    except OSError as error:
        raise RefusedError(f"{path} cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise RefusedError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise RefusedError(
            f"{path} is not valid TOML: {error}.{_odd_character(text, error)}"
        ) from None
    except ValidationError as error:
        raise RefusedError(
            "\n".join(f"{path}: {_explain(problem)}" for problem in error.errors())
        ) from None
    for name, settings in config.series.items():
        try:
            if settings.formula:
                expand(name, settings.formula, config.formula_of)
        except RefusedError as error:
            raise RefusedError(f"{path}: {error}") from None
    config._path = path.parent.resolve() / path.name
    return config


def _odd_character(text: str, error: tomllib.TOMLDecodeError) -> str:
    """Names the character at fault, if it is one that pasting brings along."""
    place = re.search(r"line (\d+), column (\d+)", str(error))
    if place is None:
        return ""
    line, column = int(place[1]), int(place[2])
    found = text.split("\n")[line - 1][column - 1 : column]
    if found.isascii() or found.isalnum():
        return ""
    name = unicodedata.name(found, repr(found)).lower()
    return f" Replace the {name} there with its plain form."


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
        hint = suggestion(str(place[-1]), section.model_fields)
        return f"{key}: there is no such key. {hint}"
    return f"{key}: {sentence(problem['msg']).replace('valid tuple', 'list')}"


def _source_type(name: str) -> type[BaseSource]:
    union = get_args(Source)[0]
    types: tuple[type[BaseSource], ...] = get_args(union) or (union,)
    return next(
        (one for one in types if one.model_fields["type"].default == name), BaseSource
    )
