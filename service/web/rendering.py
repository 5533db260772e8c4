"""Templates, and the words and figures they are given."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Any

from fastapi.responses import HTMLResponse

from service.forecasting.evaluation.verdict import Verdict
from service.forecasting.numerics.significance import FEWEST_PAIRS
from service.formatting import number, period_text, range_text
from service.series.calendars import Frequency
from service.templating import new_environment
from service.web.charts import sparkline
from service.web.reading import series_url, url

# By a range's level, the percentage at or below which it has clearly held too seldom.
_TOO_SELDOM = {80: 70, 95: 88}


def change(value: float, base: float) -> str:
    """Nothing where the base is not positive: a percentage of that would mislead."""
    if base <= 0:
        return ""
    return f"{(value - base) / base:+z.1%}".replace("+0.0%", "0.0%")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def step_name(frequency: str) -> str:
    return Frequency(frequency).unit


def steps(count: int, frequency: str) -> str:
    return counted(count, step_name(frequency))


def tone(verdict: Verdict) -> str:
    """Colour is kept for what chance cannot explain."""
    if not verdict.is_significant or verdict.relative_mae is None:
        return "unsure"
    return "good" if verdict.relative_mae < 1 else "bad"


def is_short(coverage: float, level: int) -> bool:
    return round(100 * coverage) <= _TOO_SELDOM[level]


def moment(time: datetime) -> str:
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


def spread(values: Iterable[float | None], form: str) -> str:
    """The least and the greatest, or one figure if they read the same."""
    known = [value for value in values if value is not None]
    return (
        " to ".join(dict.fromkeys(format(end(known), form) for end in (min, max)))
        if known
        else "–"
    )


_TEMPLATES = new_environment("service.web")
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
_TEMPLATES.globals |= {
    "url": url,
    "series_url": series_url,
    "range_text": range_text,
    "sparkline": sparkline,
}
_TEMPLATES.globals["FEWEST"] = FEWEST_PAIRS
_TEMPLATES.filters |= {"period": period_text, "format_as": format} | {
    function.__name__: function
    for function in (
        number,
        change,
        counted,
        step_name,
        steps,
        tone,
        is_short,
        moment,
        duration,
        from_now,
        spread,
    )
}


def render(template: str, status: int = 200, **context: Any) -> HTMLResponse:
    return HTMLResponse(_TEMPLATES.get_template(template).render(context), status)
