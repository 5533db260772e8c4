"""Finds and loads the drivers that a series' settings name."""

import json
from collections.abc import Mapping

from sqlalchemy import Connection

from jobs.running.inputs import load_timeline
from jobs.settings.stored import settings_of
from service.errors import RefusedError, suggestion
from service.formatting import listed
from service.series.calendars import Frequency
from service.series.drivers import MOST_DRIVERS, refuse_too_many
from service.series.inputs import Input
from service.store.prices.catalogue import Series, once_per_list


class DriverLoader:
    """Each is loaded once for all the series of a job."""

    def __init__(self, known: Mapping[str, Series]) -> None:
        self._known = known
        self._loaded: dict[str, Input | None] = {}

    def load(self, connection: Connection, series: Series) -> dict[str, Input | None]:
        """By name. One that has no prices is None."""
        found = drivers_of(series, self._known)
        refuse_too_many(series.name, len(found))
        for name, driver in found.items():
            if name not in self._loaded:
                self._loaded[name] = self._load(connection, driver) if driver else None
        return {name: self._loaded[name] for name in found}

    def _load(self, connection: Connection, driver: Series) -> Input | None:
        try:
            return load_timeline(connection, driver, self._known).as_input(driver.name)
        except RefusedError:
            # That is the driver's own failure, and is reported as such.
            return None


@once_per_list
def all_drivers(known: Mapping[str, Series]) -> list[str]:
    """What "all" stands for. It leaves out derived series, which only repeat others."""
    return [name for name, one in known.items() if not settings_of(one).is_derived]


def drivers_of(series: Series, known: Mapping[str, Series]) -> dict[str, Series | None]:
    """By name."""
    names = settings_of(series).drivers_among(series.name, all_drivers(known))
    return {name: known.get(name) for name in names}


def unknown_drivers(series: Series, known: Mapping[str, Series]) -> list[str]:
    """A warning for each driver that is no stored series."""
    return [
        f"There is no series {name!r}, so it is left out as a driver. "
        + suggestion(name, known)
        for name, driver in drivers_of(series, known).items()
        if driver is None
    ]


def unused_daily_series(known: Mapping[str, Series]) -> list[str]:
    """Says what to set, if there are daily series and no slower one uses any."""
    daily = [name for name, one in known.items() if one.frequency is Frequency.DAILY]
    slower = [
        one
        for one in known.values()
        if one.frequency is not Frequency.DAILY and not settings_of(one).is_derived
    ]
    used = {settings_of(one).linked_to for one in slower}
    used.update(name for one in slower for name in drivers_of(one, known))
    if not (daily and slower) or used.intersection(daily):
        return []
    setting = '"all"'
    if len(known) > MOST_DRIVERS:
        setting = json.dumps(daily[:3], ensure_ascii=False)
    return [
        f"No {slower[0].frequency} series has {listed(daily, 3)} as a driver. Daily "
        "prices are newer, and may improve its forecast. In wavecast.toml, under "
        f"[defaults] or a series' own table, set: drivers = {setting}"
    ]
