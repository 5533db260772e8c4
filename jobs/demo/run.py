"""Loads the bundled prices and replays the cycle on them."""

from dataclasses import replace
from datetime import date
from importlib.resources import as_file, files

from jobs.cycle import replay
from jobs.loading.load import load
from jobs.running.runtime import Report, Runtime
from jobs.settings.config import Config
from jobs.settings.series import SeriesSettings, Settings
from service.sources.files import read_file
from service.sources.observations import Reading
from service.sources.options import ReadOptions
from service.store.database.bulk import to_date

CREDIT = "World Bank Commodity Price Data (the Pink Sheet), CC BY 4.0"
REPLAYED_MONTHS = 36
_UNITS = {"brent_crude": "USD/barrel"}

BASKET = "cafe_basket"
# What a chain of cafés might buy in a month, in kilograms.
_BASKET = SeriesSettings(
    formula="700 * arabica_coffee + 300 * robusta_coffee + 200 * mombasa_tea "
    "+ 900 * world_sugar",
    unit="USD",
    budget={"2023": 5000, "2024": 5200, "2023-Q1": 4900},
)

# The bundled prices are old by design, so they are never flagged as stale.
DEMO_CONFIG = Config(defaults=Settings(stale_after_days=0), series={BASKET: _BASKET})


def run_demo(runtime: Runtime, report: Report) -> tuple[list[str], date]:
    """Returns the series' names and their last period. A second run changes nothing."""
    with as_file(files("jobs.demo") / "prices.csv") as path:
        reading = read_file(path, ReadOptions())
    with_units = tuple(
        replace(one, unit=_UNITS.get(one.name, "USD/kg")) for one in reading.series
    )
    load(runtime, report, Reading(with_units), CREDIT, accept=True)
    periods = reading.series[0].periods
    names = [*(one.name for one in reading.series), BASKET]
    replay(runtime, report, to_date(periods[-1 - REPLAYED_MONTHS]), names)
    return names, to_date(periods[-1])
