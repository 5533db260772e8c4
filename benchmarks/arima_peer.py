"""A Python library's automatic model with its defaults, for the speed benchmarks.

    python arima_peer.py AutoARIMA|AutoETS|pmdarima WINDOWS

The first two are statsforecast's. AutoETS is told that the prices are monthly.
WINDOWS has a series per line. Prints the CPU seconds of each search. The script imports
nothing from wavecast, so that statsforecast can have its own environment.
"""

import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np


def search_of(name: str) -> Callable[[Any], object]:
    if name != "pmdarima":
        from statsforecast.models import AutoARIMA, AutoETS

        if name == "AutoETS":
            return lambda values: AutoETS(season_length=12).fit(values)
        return lambda values: AutoARIMA().fit(values)
    import pmdarima

    return lambda values: pmdarima.auto_arima(
        values, seasonal=False, error_action="ignore"
    )


def main() -> None:
    search, windows = search_of(sys.argv[1]), np.loadtxt(sys.argv[2], ndmin=2)
    warnings.simplefilter("ignore")
    search(windows[0])
    for values in windows:
        started = time.process_time()
        # A search that fails counts for the time it took, which favours the peer.
        with suppress(ValueError, RuntimeError):
            search(values)
        print(time.process_time() - started)


if __name__ == "__main__":
    main()
