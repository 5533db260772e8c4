"""The forecasts of pinned SPECs, from `wavecast backtest`."""

import json
from contextlib import chdir
from pathlib import Path

from tests.releases.command import wavecast


def backtest(release: Path, run, folder: Path):
    """{series, SPEC and origin: the forecast at each horizon}.

    `run` has the command's arguments. It may have settings, and name other files.
    """
    (folder / "wavecast.toml").write_text("workers = 1\n" + run.get("settings", ""))
    files = [release / name for name in run.get("files", ["backtest_prices.csv"])]
    with chdir(folder):
        printed = wavecast(
            "backtest", *files, *run["arguments"], "--forecasts", "--format", "json"
        )
    forecasts = {}
    for row in json.loads(printed):
        label = f"{row['series']} {row['model']} {row['origin']}"
        forecasts.setdefault(label, []).append(row["forecast"])
    return forecasts
