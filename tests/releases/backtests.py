"""The forecasts of pinned SPECs, from `wavecast backtest`."""

import json
from contextlib import chdir
from pathlib import Path

from tests.releases.command import wavecast


def backtest(prices: Path, arguments, folder: Path):
    """{series, SPEC and origin: the forecast at each horizon}."""
    (folder / "wavecast.toml").write_text("workers = 1\n")
    with chdir(folder):
        printed = wavecast(
            "backtest", prices, *arguments, "--forecasts", "--format", "json"
        )
    forecasts = {}
    for row in json.loads(printed):
        label = f"{row['series']} {row['model']} {row['origin']}"
        forecasts.setdefault(label, []).append(row["forecast"])
    return forecasts
