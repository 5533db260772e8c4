"""The Jinja filters that put figures and times into words."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from service.forecasting.evaluation.verdict import Verdict
from service.formatting import counted

# For each interval level, the coverage in percent that is clearly too low.
_LOW_COVERAGE = {80: 70, 95: 88}


def change(value: float, base: float) -> str:
    """The percentage change. Empty unless the base is positive, as it would mislead."""
    if base <= 0:
        return ""
    return f"{(value - base) / base:+z.1%}".replace("+0.0%", "0.0%")


def share(value: float | None) -> str:
    return "–" if value is None else f"{value:.1%}"


def tone(verdict: Verdict) -> str:
    """A verdict's CSS class. Only a significant result gets a colour.

    A gain gets it only if the live forecasts alone show it too.
    """
    if not verdict.is_significant or verdict.relative_mae is None:
        return "unsure"
    if verdict.relative_mae >= 1:
        return "bad"
    is_live_gain = verdict.is_live_significant and (verdict.live_relative_mae or 0) < 1
    return "good" if is_live_gain else "unsure"


def is_undercovered(coverage: float, level: int) -> bool:
    return round(100 * coverage) <= _LOW_COVERAGE[level]


def utc_time(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


def duration(span: timedelta) -> str:
    seconds = abs(span.total_seconds())
    for unit, size in (("day", 86_400), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * size:
            return counted(round(seconds / size), unit)
    return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"


def from_now(time: datetime) -> str:
    span = time - datetime.now(UTC)
    return f"in {duration(span)}" if span > timedelta(0) else f"{duration(span)} ago"


def min_to_max(values: Iterable[float | None], form: str) -> str:
    """The least and the greatest, or one figure if they read the same."""
    known = [value for value in values if value is not None]
    if not known:
        return "–"
    least, greatest = format(min(known), form), format(max(known), form)
    return least if least == greatest else f"{least} to {greatest}"
