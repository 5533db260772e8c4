"""The API's query parameters: paging and filters."""

import calendar
import re
from collections.abc import Iterable
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    create_model,
)

from service.forecasting.models.spec import MODEL_NAMES, no_such_model

DEFAULT_LIMIT = 1000
_LARGEST_LIMIT = 100_000
_MONTH = re.compile(r"(\d{4})-(0[1-9]|1[0-2])")


class Paging(BaseModel):
    # A mistyped filter is an error. Ignoring it would return unfiltered rows.
    model_config = ConfigDict(extra="forbid")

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


def _first_day(given: object) -> object:
    """Expands YYYY-MM to the month's first day. Any other value passes through."""
    return f"{given}-01" if _MONTH.fullmatch(str(given)) else given


def _last_day(given: object) -> object:
    """Expands YYYY-MM to the month's last day. Any other value passes through."""
    match = _MONTH.fullmatch(str(given))
    if not match:
        return given
    _, days_in_month = calendar.monthrange(int(match[1]), int(match[2]))
    return f"{given}-{days_in_month}"


def _known_model(name: str) -> str:
    if name not in MODEL_NAMES:
        raise ValueError(no_such_model(name))
    return name


# Each filter's type and description.
_FILTERS: dict[str, tuple[Any, str]] = {
    "series": (list[str], "Only this series; repeatable."),
    "model": (
        Annotated[str, AfterValidator(_known_model)],
        "Only this model, such as published.",
    ),
    "kind": (Literal["live", "replay", "update"], "Only rows of this kind."),
    "horizon": (Annotated[int, Field(ge=1, lt=2**15)], "Only this many periods ahead."),
    "origin": (Annotated[date, BeforeValidator(_first_day)], "Only from this origin."),
    "since": (
        Annotated[date, BeforeValidator(_first_day)],
        "Only this day or month, and later ones.",
    ),
    "until": (
        Annotated[date, BeforeValidator(_last_day)],
        "Only this day or month, and earlier ones.",
    ),
    "is_active": (bool, "true for the selection in force."),
    "is_open": (bool, "true for flags that are not resolved."),
    "status": (
        Literal["running", "ok", "failed", "interrupted"],
        "Only runs with this status.",
    ),
}


def parameters_model(name: str, filters: Iterable[str]) -> type[Paging]:
    """A model with the paging parameters and the named filters, all optional."""
    fields: dict[str, Any] = {}
    for key in filters:
        annotation, description = _FILTERS[key]
        fields[key] = (annotation | None, Field(None, description=description))
    return create_model(name, __base__=Paging, **fields)
