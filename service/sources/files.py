"""A file, read into series."""

from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pandas as pd

from service.errors import RefusedError, suggestion
from service.forecasting.calendars import Frequency
from service.sources.observations import Observations, Reading
from service.sources.options import ReadOptions


def read_file(
    path: Path, options: ReadOptions, known: Mapping[str, Frequency] = MappingProxyType({})
) -> Reading:
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        if "series" not in table:
            table = table.melt("date", options.columns or None, "series", "price")
            table = table.rename(columns={"price": "value"}).replace({"series": {"value": path.stem}})
        table = table[table["value"] != ""].astype({"value": float}).sort_values("date", kind="stable")
        groups = {name.strip(): rows for name, rows in table.groupby("series")}
        if options.series:
            if len(groups) > 1 and options.series not in groups:
                raise RefusedError(
                    f"{path} has no series {options.series!r}. {suggestion(options.series, groups)}"
                )
            groups = {options.series: groups.get(options.series, next(iter(groups.values())))}
        series = []
        for name, rows in groups.items():
            dates = np.array(rows["date"].tolist(), dtype="datetime64[D]")
            monthly = len(np.unique(Frequency.MONTHLY.number(dates))) == len(dates)
            frequency = options.frequency or known.get(name) or Frequency("monthly" if monthly else "daily")
            periods = frequency.period_of(dates)
            if len(np.unique(periods)) < len(periods):
                raise RefusedError(f"{path}: {name} has several prices in one {frequency.unit}.")
            series.append(Observations(name, periods, rows["value"].to_numpy(), frequency, options.unit))
    except (OSError, ValueError, KeyError) as error:
        raise RefusedError(f"{path} cannot be read: {error}") from error
    return Reading(tuple(series))
