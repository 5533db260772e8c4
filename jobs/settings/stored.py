"""Keeps each series' settings in the database. The jobs read them from there.

A series follows the file that gave it its settings. Another file changes them only by
naming the series, so a command that is run from the wrong folder does no harm.
"""

import json
import os
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

from sqlalchemy import Connection

from jobs.settings.config import Config
from jobs.settings.series import SeriesSettings
from service.forecasting.policy import Policy
from service.formatting import listed
from service.series.calendars import Frequency
from service.store.prices import catalogue
from service.store.prices.catalogue import Series
from service.store.prices.changes import log_change
from service.store.prices.settings import StoredSettings, load_settings, save_settings

AVERAGE_OF = "average of "
"""How the source of a series of averages begins. The daily series' name follows."""
FORMULA = "formula: "
"""How the source of a calculated series begins. Its formula follows."""
_NAMES_A_SERIES = ("average_of", "linked_to")


@dataclass
class Applied:
    changes: dict[str, str] = field(default_factory=dict)
    """By series, what changed."""
    warnings: list[str] = field(default_factory=list)


def settings_of(series: Series) -> SeriesSettings:
    return _parsed(series.settings)


def policy_of(series: Series, inputs: tuple[tuple[str, str], ...] = ()) -> Policy:
    """Series that are set up alike share one, and so all that is worked out from it."""
    return _policy(series.settings, series.frequency, inputs)


@lru_cache(maxsize=4096)
def policy_text(given: str, frequency: Frequency) -> str:
    return repr(_parsed(given).policy(frequency))


def offered(config: Config, series: Series) -> SeriesSettings | None:
    """The file's settings for a series that it names, by any name that it has had."""
    for name in (series.name, *series.earlier_names):
        if name in config.series:
            return config.settings(name)
    return None


def averaged_from(series: Series, renamed: Mapping[str, str]) -> str | None:
    """The daily series whose averages are stored as this one's prices."""
    if not series.source.startswith(AVERAGE_OF):
        return None
    name = series.source.removeprefix(AVERAGE_OF)
    return renamed.get(name, name)


def with_present_definition(given: str, series: Series) -> str:
    """Earlier settings, unless they derived the series' prices in another way."""
    earlier, present = json.loads(given), json.loads(series.settings)
    if any(earlier.get(key) != present.get(key) for key in ("average_of", "formula")):
        return series.settings
    return given


def store_settings(connection: Connection, config: Config, adopt: bool) -> Applied:
    """Stores what `config` changes. With `adopt`, every series follows it from now on.

    The caller holds `Lock.PRICES`.
    """
    known, stored = catalogue.list_series(connection), load_settings(connection)
    renamed = catalogue.present_names(known)
    here = [str(config.path)] if config.path else []
    defaults = _as_json(config.defaults.model_dump(exclude_none=True))
    applied, new_rows, ended = Applied(), [], []
    kept: dict[str, list[str]] = defaultdict(list)
    for series in known.values():
        old, own = stored.get(series.id), offered(config, series)
        given = _as_json(own.model_dump(exclude_none=True)) if own else defaults
        given = _with_present_names(given, renamed)
        files = here
        if old and old.files and not adopt:
            old_given = _with_present_names(old.given, renamed)
            has_a_say = own is not None or not set(here).isdisjoint(old.files)
            if given == old_given:
                has_moved = not any(map(os.path.exists, old.files))
                joining = here if has_a_say or has_moved else []
                files = list(dict.fromkeys(old.files + joining))
            elif not has_a_say:
                kept[old.files[-1]].append(series.name)
                given, files = old_given, old.files
        given = _keeping_averages(given, series, renamed)
        if _parsed(given).formula and not series.source.startswith(FORMULA):
            # It has prices of its own, and goes on as it was. Ingest says so.
            given = old.given if old else defaults
        if old and _parsed(old.given).formula and not _parsed(given).formula:
            ended.append(series.name)
        new = StoredSettings(
            series.id, given, _in_force(given, series.frequency), files
        )
        if new == old:
            continue
        new_rows.append(new)
        change = _difference(old, new, renamed)
        if change:
            applied.changes[series.name] = change
            log_change(connection, series.id, "settings", change)
    save_settings(connection, new_rows)
    applied.warnings = [_kept_warning(*group, config) for group in kept.items()]
    applied.warnings += [
        f"{name} has no formula any more, so it gets no new prices. Put the formula "
        "back, or pause or remove the series."
        for name in ended
    ]
    return applied


def _keeping_averages(given: str, series: Series, renamed: Mapping[str, str]) -> str:
    """A new `average_of` takes effect only when its averages have been accepted."""
    present, wanted = averaged_from(series, renamed), _parsed(given).average_of
    if present and wanted and wanted != present:
        return _as_json(json.loads(given) | {"average_of": present})
    return given


def _with_present_names(settings: str, renamed: Mapping[str, str]) -> str:
    if not renamed:
        return settings
    values = json.loads(settings)
    for key in values.keys() & _NAMES_A_SERIES:
        values[key] = renamed.get(values[key], values[key])
    if isinstance(values.get("drivers"), list):
        values["drivers"] = sorted({renamed.get(one, one) for one in values["drivers"]})
    return _as_json(values)


def _difference(
    old: StoredSettings | None, new: StoredSettings, renamed: Mapping[str, str]
) -> str:
    """Such as "horizon: 12 to 18; linked_to: none to brent"."""
    if old is None:
        return ""
    before = json.loads(_with_present_names(old.in_force, renamed))
    after = json.loads(new.in_force)
    return "; ".join(
        f"{key}: {_shown(before.get(key))} to {_shown(after.get(key))}"
        for key in sorted(before.keys() | after.keys())
        if before.get(key) != after.get(key)
    )


def _shown(value: object) -> str:
    if value is None:
        return "none"
    return value if isinstance(value, str) else _as_json(value)


def _kept_warning(file: str, names: list[str], config: Config) -> str:
    who = f"{names[0]} keeps" if len(names) == 1 else f"{listed(names)} keep"
    if config.path is None:
        why = "there is no wavecast.toml here. Name that file with --config"
    else:
        why = f"{config.path} has no [series] table to replace them. Add one"
    return (
        f"{who} the settings from {file}, because {why}, or use "
        "wavecast run --adopt-settings to drop them."
    )


def _as_json(value: object) -> str:
    return json.dumps(value, sort_keys=True, ensure_ascii=False)


@lru_cache(maxsize=4096)
def _parsed(given: str) -> SeriesSettings:
    return SeriesSettings.model_validate(json.loads(given))


@lru_cache(maxsize=4096)
def _in_force(given: str, frequency: Frequency) -> str:
    return _as_json(_parsed(given).in_force(frequency))


@lru_cache(maxsize=4096)
def _policy(
    given: str, frequency: Frequency, inputs: tuple[tuple[str, str], ...]
) -> Policy:
    return replace(_parsed(given).policy(frequency), inputs=dict(inputs))
