"""Loads the bundled prices and replays the cycle on them."""

from dataclasses import replace
from datetime import date
from importlib.resources import as_file, files

from jobs.cycle import replay
from jobs.loading.load import load
from jobs.running.runtime import Report, Runtime
from jobs.settings.config import Config
from jobs.settings.series import Settings
from service.sources.files import read_file
from service.sources.observations import Reading
from service.sources.options import ReadOptions
from service.store.database.bulk import to_date

CREDIT = "World Bank Commodity Price Data (the Pink Sheet), CC BY 4.0"
REPLAYED_MONTHS = 36
_UNITS = {"brent_crude": "USD/barrel"}

# The bundled prices are old by design, so they are never flagged as stale.
DEMO_CONFIG = Config(defaults=Settings(stale_after_days=0))


def run_demo(runtime: Runtime, report: Report) -> tuple[list[str], date]:
    """Returns the series' names and their last period. A second run changes nothing."""
    with as_file(files("jobs.demo") / "prices.csv") as path:
        reading = read_file(path, ReadOptions())
    with_units = tuple(
        replace(one, unit=_UNITS.get(one.name, "USD/kg")) for one in reading.series
    )
    load(runtime, report, Reading(with_units), CREDIT, accept=True)
    periods = reading.series[0].periods
    names = [one.name for one in reading.series]
    replay(runtime, report, to_date(periods[-1 - REPLAYED_MONTHS]), names)
    return names, to_date(periods[-1])
