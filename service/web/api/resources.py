"""Which view each API path serves, and how it can be filtered."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Resource:
    path: str
    view: str
    filters: tuple[str, ...]
    """In addition to `series`, which every resource has."""


_DATED = ("since", "until")
RESOURCES = (
    Resource("/series", "series", ()),
    Resource("/prices", "prices", _DATED),
    Resource("/revisions", "price_revisions", _DATED),
    Resource("/forecasts/latest", "latest_forecasts", ("horizon",)),
    Resource(
        "/forecasts", "forecasts", ("model", "kind", "origin", "horizon", *_DATED)
    ),
    Resource(
        "/errors", "forecast_errors", ("model", "kind", "origin", "horizon", *_DATED)
    ),
    Resource("/errors/by-origin", "origin_errors", ("model", "kind", "origin")),
    Resource("/accuracy", "rolling_accuracy", ("model", "horizon", *_DATED)),
    Resource("/selections", "selections", ("model", "kind", "horizon", "is_active")),
    Resource("/components", "components", _DATED),
    Resource("/flags", "drift_flags", ("model", "kind", "is_open", *_DATED)),
    Resource("/failures", "failures", ()),
    Resource("/jobs", "job_runs", ("status",)),
)
