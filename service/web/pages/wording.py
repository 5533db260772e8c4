"""Plain words for models, detectors and outlooks."""

from datetime import timedelta

from service.forecasting.models.registry import FAMILIES
from service.forecasting.models.spec import PUBLISHED
from service.formatting import counted
from service.store.reports.outlooks import OutlookRow

_DETECTORS = {
    "error": "large errors",
    "skill": "falling behind",
    "bias": "one-sided errors",
    "coverage": "ranges missed",
}


def model_title(name: str) -> str:
    if name == PUBLISHED:
        return "Published forecast"
    return FAMILIES[name].title if name in FAMILIES else name


def detector_title(name: str) -> str:
    return _DETECTORS.get(name, name)


def months_spanned(row: OutlookRow) -> str:
    """For example "Oct to Sep", which a fiscal year's label does not say."""
    to_last_month = timedelta(days=62 if row.frequency == "quarterly" else 0)
    return f"{row.first_period:%b} to {row.last_period + to_last_month:%b}"


def basis(row: OutlookRow) -> str:
    """For example "1 month known, 9 forecast, 2 flat"."""
    counts = {
        "known": row.n_known,
        "forecast": row.n_periods - row.n_known - row.n_beyond_horizon,
        "flat": row.n_beyond_horizon,
    }
    (word, count), *others = (item for item in counts.items() if item[1])
    first = f"{counted(count, row.period_name)} {word}"
    return ", ".join([first, *(f"{count} {word}" for word, count in others)])


PART_MEANINGS = {
    "momentum": "recent moves tend to carry on",
    "reversion": "prices tend back to their level of recent years",
    "season": "the time of year",
    "other drivers": "the smaller ones, and the market at large",
    "other models": "those whose forecasts have no parts",
    "daily prices": "the last one is newer than the average",
    "curve": "the slope of the futures curve",
    "newer prices": "those that came after the last price",
}
