"""The API's query parameters: paging and filters."""

import calendar
import re
from collections.abc import Iterable
from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Field,
    create_model,
)

from service.forecasting.models.spec import MODEL_NAMES, no_such_model
from service.forecasting.numerics.quantiles import LEVELS
from service.series.spans import budget_key
from service.store.prices.changes import Action

DEFAULT_LIMIT = 1000
_LARGEST_LIMIT = 100_000
_PERIOD = re.compile(r"(?P<year>\d{4})(-(?P<month>\d\d)|-Q(?P<quarter>[1-4]))?")


class Paging(BaseModel):
    format: Literal["json", "csv"] = Field(
        "json", description="csv is a download, whole unless limit is given."
    )
    limit: int | None = Field(
        None,
        ge=1,
        le=_LARGEST_LIMIT,
        description=f"Rows at most; {DEFAULT_LIMIT:,} in JSON if not given.",
    )
    offset: int = Field(0, ge=0, lt=2**62, description="Rows to skip.")


def _span(given: str) -> tuple[date, date]:
    """The first and last day of a year, a quarter, a month or a day."""
    match = _PERIOD.fullmatch(given)
    try:
        if not match:
            day = datetime.fromisoformat(given).date()
            return day, day
        year, first, last = int(match["year"]), 1, 12
        if match["month"]:
            first = last = int(match["month"])
        elif match["quarter"]:
            last = 3 * int(match["quarter"])
            first = last - 2
        _, days_in_month = calendar.monthrange(year, last)
        return date(year, first, 1), date(year, last, days_in_month)
    except ValueError:
        raise ValueError(
            f"{given!r} is not a date. "
            "Write it like 2027-01-31, 2027-01, 2027-Q1 or 2027."
        ) from None


_FirstDay = Annotated[date, BeforeValidator(lambda given: _span(given)[0])]
_LastDay = Annotated[date, BeforeValidator(lambda given: _span(given)[1])]


def _known_model(name: str) -> str:
    if name not in MODEL_NAMES:
        raise ValueError(no_such_model(name))
    return name


def _known_label(label: str) -> str:
    if budget_key(label) is None:
        raise ValueError(
            f"{label!r} is no year or quarter. "
            "Write it like 2027 or 2027-Q1; in a fiscal year, 2027/28 or 2027/28-Q1."
        )
    return label


def _stored_quantile(level: float) -> float:
    if level not in LEVELS:
        raise ValueError(
            f"{level:g} is not stored. Choose 0.005, 0.01, 0.99, 0.995, "
            "or a multiple of 0.025 between them."
        )
    return level


# Each filter's type and description.
_FILTERS: dict[str, tuple[Any, str]] = {
    "series": (list[str], "Only this series; repeatable."),
    "model": (
        Annotated[str, AfterValidator(_known_model)],
        "Only this model, such as published.",
    ),
    "kind": (Literal["live", "replay", "update"], "Only rows of this kind."),
    "horizon": (Annotated[int, Field(ge=1, lt=2**15)], "Only this many periods ahead."),
    "origin": (_FirstDay, "Only from this origin."),
    "per": (
        Literal["year", "quarter", "period"],
        "Only years, or quarters. Quantiles are also of single periods.",
    ),
    "forecaster": (str, "Only this forecaster's."),
    "made_on": (date, "Only those made on this day."),
    "label": (
        Annotated[str, AfterValidator(_known_label)],
        "Only this year or quarter, such as 2027 or 2027-Q1.",
    ),
    "quantile": (
        list[Annotated[float, AfterValidator(_stored_quantile)]],
        "Only this quantile, such as 0.05; repeatable.",
    ),
    "since": (_FirstDay, "Only this day, month, quarter or year, and later ones."),
    "until": (_LastDay, "Only this day, month, quarter or year, and earlier ones."),
    "frequency": (
        Literal["daily", "weekly", "monthly", "quarterly"],
        "Only series of this frequency.",
    ),
    "action": (Action, "Only changes of this kind."),
    "is_stale": (bool, "true for series whose next price is overdue."),
    "is_paused": (bool, "true for series that the cycle leaves alone."),
    "is_provisional": (bool, "true for prices loaded before their period was over."),
    "is_withdrawn": (bool, "true for prices that were taken back."),
    "is_scored": (bool, "true for the forecasts that count in the track record."),
    "is_void": (bool, "true for what was made from a mistake that was mended since."),
    "is_acknowledged": (bool, "true for flags that someone has marked as seen."),
    "is_default": (bool, "true for settings that no file gave."),
    "is_active": (bool, "true for the selection in force."),
    "is_open": (bool, "true for flags that are not resolved."),
    "status": (
        Literal["running", "ok", "failed", "interrupted"],
        "Only runs with this status.",
    ),
}
# Those that take other values in one view.
_OUTSIDE_PER = (Literal["month", "quarter", "half", "year"], "Only for such periods.")
_OWN_FILTERS = {
    ("outside_forecasts", "per"): _OUTSIDE_PER,
    ("outside_revisions", "per"): _OUTSIDE_PER,
}


def parameters_model(name: str, filters: Iterable[str]) -> type[Paging]:
    """A model with the paging parameters and the named filters, all optional."""
    fields: dict[str, Any] = {}
    for key in filters:
        annotation, description = _OWN_FILTERS.get((name, key), _FILTERS[key])
        fields[key] = (annotation | None, Field(None, description=description))
    return create_model(name, __base__=Paging, **fields)
