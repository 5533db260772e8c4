"""Which view each API path serves, and how it can be filtered."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Resource:
    path: str
    view: str
    filters: tuple[str, ...]
    """In addition to `series`, which every resource has."""


_DATED = ("since", "until")
_OF_FORECASTS = ("model", "kind", "origin", "horizon", *_DATED)
_OF_OTHERS = ("forecaster", "made_on", "per", *_DATED)
RESOURCES = (
    Resource("/series", "series", ("frequency", "is_stale", "is_paused")),
    Resource("/prices", "prices", ("is_provisional", *_DATED)),
    Resource("/revisions", "price_revisions", ("is_withdrawn", *_DATED)),
    Resource(
        "/forecasts/latest", "latest_forecasts", ("kind", "origin", "horizon", *_DATED)
    ),
    Resource("/forecasts", "forecasts", (*_OF_FORECASTS, "is_scored", "is_void")),
    Resource(
        "/forecasts/quantiles", "forecast_quantiles", ("per", "quantile", *_DATED)
    ),
    Resource(
        "/forecasts/contributions", "forecast_contributions", ("horizon", *_DATED)
    ),
    Resource("/prices-and-forecasts", "prices_and_forecasts", _DATED),
    Resource("/outlook", "outlook", ("per", "label", "is_stale", *_DATED)),
    Resource(
        "/outlook/history",
        "outlook_history",
        ("per", "label", "kind", "origin", *_DATED, "is_scored", "is_void"),
    ),
    Resource("/outside-forecasts", "outside_forecasts", _OF_OTHERS),
    Resource("/outside-forecasts/revisions", "outside_revisions", _OF_OTHERS),
    Resource("/errors", "forecast_errors", _OF_FORECASTS),
    Resource(
        "/errors/by-origin", "origin_errors", ("model", "kind", "origin", *_DATED)
    ),
    Resource("/errors/updates", "update_errors", ("horizon", "origin", *_DATED)),
    Resource("/accuracy", "rolling_accuracy", _OF_FORECASTS),
    Resource("/selections", "selections", (*_OF_FORECASTS, "is_active", "is_void")),
    Resource("/components", "components", _DATED),
    Resource(
        "/flags",
        "drift_flags",
        ("model", "kind", "is_open", "is_acknowledged", "is_void", *_DATED),
    ),
    Resource("/settings", "series_settings", ("is_default",)),
    Resource("/changes", "series_changes", ("action", *_DATED)),
    Resource("/failures", "failures", ()),
    Resource("/jobs", "job_runs", ("status", *_DATED)),
)
