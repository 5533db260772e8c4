"""The default of every flag, setting and model option."""

import json
from typing import get_args

import typer.main
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from jobs.cli.main import app
from jobs.settings.config import Config
from service.forecasting.models.registry import FAMILIES
from service.series.calendars import Frequency

_SETTINGS_IN_POLICY = (
    "horizon",
    "models",
    "publish",
    "search",
    "metric",
    "reselect",
    "review_after",
    "cool_down",
)


def defaults():
    """By name, as JSON values."""
    found = dict(_of_flags(typer.main.get_command(app), "flag wavecast"))
    found |= _of_fields(Config, "setting ")
    for frequency in Frequency:
        found |= _of_a_series(frequency)
    for name, family in FAMILIES.items():
        found |= _of_fields(family, f"model {name} ")
    return json.loads(json.dumps(to_jsonable_python(found), sort_keys=True))


def _of_flags(command, path):
    for parameter in command.params:
        if parameter.param_type_name == "option":
            yield from (
                (f"{path} {flag}", parameter.default) for flag in parameter.opts
            )
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from _of_flags(subcommand, f"{path} {name}")


def _of_fields(section, path):
    """Those of nested sections too. A source's section is named by its type."""
    found = {}
    for name, field in section.model_fields.items():
        nested = list(_sections_in(field.annotation))
        for inner in nested:
            kind = inner.model_fields.get("type")
            label = f"{name}[{get_args(kind.annotation)[0]}]" if kind else name
            found |= _of_fields(inner, f"{path}{label}.")
        if not nested and not field.is_required():
            default = field.get_default(call_default_factory=True)
            found[path + (field.alias or name)] = default
    return found


def _sections_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)


def _of_a_series(frequency):
    """What a series gets when the settings say nothing about it."""
    config = Config()
    policy = config.policy("tin", frequency)
    found = {name: getattr(policy, name) for name in _SETTINGS_IN_POLICY}
    found["accuracy_window"] = config.settings("tin").rolling_window(frequency)
    found["stale_after_days"] = config.settings("tin").days_until_stale(frequency)
    return {f"{frequency} series {name}": value for name, value in found.items()}
