"""Captures this release for later ones to be tested against.

Run it as `python -m tests.releases.capture`. It writes a folder named after the
version, with the inputs and what the release made of them. Once that version is
released, no file in the folder is changed.
"""

import gzip
import hashlib
import json
import shutil
import tempfile
from contextlib import chdir
from importlib.metadata import version
from pathlib import Path

import numpy as np

from jobs.cycle import replay, run_cycle
from jobs.running.runtime import reported
from jobs.serving.alerts import queue_alerts
from service.forecasting.models.registry import FAMILIES
from service.series.averages import averages
from service.series.calendars import Frequency
from service.store.admin.backup import write_backup
from service.store.database.connection import Location, open_database
from service.store.embedded import EmbeddedServer
from tests.processes import ROOT
from tests.releases import database
from tests.releases.backtests import backtest
from tests.releases.command import wavecast
from tests.releases.defaults import defaults
from tests.releases.interface import interface
from tests.series import broken, daily, monthly, months, walk, write_prices

_PINNED = ["arima(window=40)", "wavelet_arima(wavelet=haar,levels=1,window=40)"]
SETTINGS = {
    "defaults": {"horizon": 2, "stale_after_days": 0, "models": _PINNED},
    "series": {
        "brent_monthly": {"average_of": "brent"},
        "Café, 5%": {"stale_after_days": 30},
        "zinc": {
            "drivers": ["copper"],
            "curve": "Exchange",
            "models": [*_PINNED, "driven()", "last_drivers()", "curve()"],
        },
        "brass": {"formula": "2 * copper + zinc", "budget": {"2013": 300}},
    },
    "sources": [
        {"name": "feed", "path": "prices.csv"},
        {"name": "gone", "path": "absent.csv"},
    ],
    # Alerts are queued for this address, and never sent.
    "alerts": {"urls": ["json://alerts.invalid"]},
}
COPPER, ZINC = broken(152, 5, 1), walk(158, seed=3)

# Each load is (months of copper and zinc, days of brent, Café's last price).
LOADS = (
    (152, 60, 10.4),
    (157, 66, 10.3),  # Copper drifts, and Café's price is revised.
    (157, 67, 1030),  # A mid-month update, and a load that is held.
)
NEXT_LOAD = (158, 68, 10.3)

# Short windows and low orders keep the fits well conditioned, so that they agree from
# one processor to another.
SPECS = (
    "naive()",
    "arima(window=60,max_order=1)",
    "wavelet_arima(transform=modwt,wavelet=haar,levels=2,window=48,max_order=1)",
    "wavelet_arima(transform=dwt,wavelet=d4,levels=1,window=48,max_order=1)",
    "shrunk_mar(levels=3)",
    "ets(window=60)",
    "mar(levels=2)",
    "modified_mar(levels=1)",
    "arfima(window=60,max_order=1)",
    "wavelet_smoothing(levels=2)",
    "wavelet_smoothing(wavelet=d4,inversion=true,forecaster=ar_diff)",
    "denoised_arima(window=60,max_order=1)",
    "arima_cwt(window=72,max_order=1,k=50)",
    "lsw(order=2)",
    "pooled_mar()",
)
_FROM_MARKETS = ("driven()", "last_drivers()", "curve()")
# None gives --horizon, so that the default is captured too.
BACKTESTS = (
    {"arguments": ["--from", "2007-12", *(f"--model={spec}" for spec in SPECS)]},
    {
        "arguments": [
            "--from=2007-10",
            "--series=days",
            "--frequency=monthly",
            "--model=last_daily()",
        ]
    },
    {
        "files": ["backtest_markets.csv", "backtest_curve.csv"],
        "settings": '[series.follower]\ndrivers = ["market"]\n',
        "arguments": [
            "--from=2003-11",
            "--series=follower",
            *(f"--model={spec}" for spec in _FROM_MARKETS),
        ],
    },
)


def migration_digests():
    files = filter(Path.is_file, sorted((ROOT / "migrations/versions").iterdir()))
    return {
        path.name: hashlib.sha256(path.read_text(encoding="utf-8").encode()).hexdigest()
        for path in files
    }


def write_source(path, n_months, days, last_of_cafe):
    series = {
        "copper": monthly(COPPER[:n_months]),
        "zinc": monthly(ZINC[:n_months]),
        "brent": daily(walk(days, seed=1)),
        "Café, 5%": monthly([10, 10.2, 10.1, 10.5, last_of_cafe]),
    }
    write_prices(path, series)


def write_curve(path, series, prices, origins):
    """At the end of each of these months, a curve that rises from that month's price."""
    dates = months(max(origins) + 15)
    rows = [
        f"{series},{dates[origin + 1] - 1},{dates[origin + ahead]},"
        f"{prices[origin] * (1 + ahead / 100):.2f}\n"
        for origin in origins
        for ahead in range(1, 15)
    ]
    path.write_text("series,made_on,period,value\n" + "".join(rows))
    return path


def fill(engine, url):
    """Gives every view rows: live, replayed and outside forecasts, flags, mistakes."""
    runtime = database.runtime_for(engine, SETTINGS)

    def cycle(load):
        write_source(Path("prices.csv"), *load)
        with reported(runtime, "run") as report:
            run_cycle(runtime, report)
        queue_alerts(runtime)

    first, *later = LOADS
    cycle(first)
    curve = write_curve(Path("curve.csv"), "zinc", ZINC, range(150, 157))
    wavecast("ingest", curve, "--forecasts-by=Exchange", database_url=url)
    wavecast("withdraw", "zinc", months(150)[-1], database_url=url)
    for load in later:
        cycle(load)
    wavecast("acknowledge", "copper", "--note=A strike", database_url=url)
    with reported(runtime, "replay") as report:
        replay(runtime, report, monthly(COPPER).periods[148].item(), ["copper"])


def patterned_prices(length, seed):
    """Momentum and a cycle of 12 periods, so that no model just repeats a price."""
    shocks = np.random.default_rng(seed).normal(scale=0.02, size=length)
    momentum = np.convolve(shocks, 0.6 ** np.arange(20))[:length]
    cycle = 0.08 * np.sin(2 * np.pi * np.arange(length) / 12)
    return np.round(100 * np.exp(np.cumsum(momentum) + cycle), 2)


def save(path, content):
    if path.suffix == ".gz":
        path.write_bytes(gzip.compress(json.dumps(content).encode(), mtime=0))
    else:
        path.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")


def capture_database(release, scratch):
    location = Location(database_url=None, home=scratch)
    with open_database(location) as engine, chdir(scratch):
        fill(engine, location.embedded.url())
        write_backup(engine, release / "backup.zip", overwrite=False)
        lines = "".join(f"{line}\n" for line in sorted(interface(engine)))
        (release / "interface.txt").write_text(lines, encoding="utf-8")
        save(release / "views.json.gz", database.read_views(location.embedded.url()))
    facts = {"settings": SETTINGS, "migrations": migration_digests()}
    save(release / "release.json", facts)


def capture_next_cycle(release, scratch):
    """Restores the backup, as the tests will, and gives it one more price."""
    write_source(release / "last_prices.csv", *LOADS[-1])
    write_source(release / "next_prices.csv", *NEXT_LOAD)
    with (
        EmbeddedServer(scratch).use() as url,
        database.restored(release, url) as engine,
    ):
        save(release / "track_records.json", database.reported_track_records(url))
        for prices in ("last_prices.csv", "next_prices.csv"):
            database.cycle_on(release / prices, engine, SETTINGS, scratch)
        save(release / "next_cycle.json.gz", database.results(url))


def capture_backtests(release, scratch):
    series = {  # Both end on the first trading day of December 2007.
        "months": monthly(patterned_prices(96, seed=1)),
        "days": daily(patterned_prices(96, seed=2), start="2007-07-23"),
    }
    write_prices(release / "backtest_prices.csv", series)
    # Four years of a daily market, and a series that follows its monthly average.
    market = daily(patterned_prices(1050, seed=3), start="2000-01-03")
    _, means = averages(market.as_input("market"), Frequency.MONTHLY)
    follower = np.round(means[:48] * walk(48, seed=4, step=0.005) / 100, 2)
    markets = {"market": market, "follower": monthly(follower)}
    write_prices(release / "backtest_markets.csv", markets)
    write_curve(release / "backtest_curve.csv", "follower", follower, range(45, 48))
    runs = [run | {"forecasts": backtest(release, run, scratch)} for run in BACKTESTS]
    labels = [label for run in runs for label in run["forecasts"]]
    for family in FAMILIES:
        assert any(f" {family}(" in one for one in labels), f"SPECS lacks {family}"
    save(release / "backtests.json.gz", runs)


def capture_defaults(release, _scratch):
    save(release / "defaults.json", defaults())


def main():
    release = Path(__file__).resolve().with_name(version("wavecast"))
    release.mkdir()
    steps = (capture_defaults, capture_backtests, capture_database, capture_next_cycle)
    try:
        for step in steps:
            with tempfile.TemporaryDirectory() as scratch:
                step(release, Path(scratch))
    except BaseException:
        shutil.rmtree(release)
        raise


if __name__ == "__main__":
    main()
