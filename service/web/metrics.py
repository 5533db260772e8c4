"""/metrics, for Prometheus. No label names a series, so the page is as small for 10,000 as for one."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from fastapi import APIRouter, Request, Response
from prometheus_client import PROCESS_COLLECTOR, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy.exc import DBAPIError
from starlette.datastructures import State

from service.store.operations import metrics as stored_metrics
from service.web.reading import snapshot

router = APIRouter()

_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"

# Name, meaning, label and query.
_STORED = (
    (
        "series",
        "Series, by the state of their prices.",
        "state",
        stored_metrics.series_by_state,
    ),
    ("open_flags", "Episodes that are not over.", "topic", stored_metrics.open_flags),
    (
        "failing",
        "Series and sources whose last job failed.",
        "what",
        stored_metrics.failing,
    ),
    (
        "undelivered_alerts",
        "Alerts that wait for delivery.",
        None,
        stored_metrics.undelivered_alerts,
    ),
    (
        "last_cycle_timestamp_seconds",
        "When the last cycle ended.",
        None,
        stored_metrics.last_cycle_end,
    ),
    (
        "last_cycle_duration_seconds",
        "How long it took.",
        None,
        stored_metrics.last_cycle_length,
    ),
    (
        "last_success_timestamp_seconds",
        "When a cycle last ended without a failure.",
        None,
        stored_metrics.last_success,
    ),
)


@dataclass
class _Vitals(Collector):
    state: State

    def collect(self) -> Iterator[Metric]:
        stored = None
        if self.state.health.is_reachable():
            with suppress(DBAPIError):
                stored = list(self._stored())
        yield _gauge("database_up", "1 if the database answers.", stored is not None)
        yield _gauge(
            "schedule_overdue",
            "1 if a scheduled cycle is overdue.",
            self.state.health.is_overdue(),
        )
        for coming in self.state.next_cycles()[:1]:
            yield _gauge(
                "next_cycle_timestamp_seconds",
                "When the next cycle is due.",
                coming.timestamp(),
            )
        yield from stored or ()
        yield from PROCESS_COLLECTOR.collect()

    def _stored(self) -> Iterator[Metric]:
        with snapshot(self.state.engine) as connection:
            for name, meaning, label, query in _STORED:
                gauge = GaugeMetricFamily(
                    f"wavecast_{name}", meaning, labels=[label] if label else []
                )
                for labelled, value in query(connection).items():
                    gauge.add_metric([labelled] if label else [], value)
                yield gauge


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"wavecast_{name}", meaning, value=float(value))


@router.get("/metrics")
def metrics(request: Request) -> Response:
    """The service's state, in Prometheus' text format."""
    return Response(
        generate_latest(_Vitals(request.app.state)), media_type=_TEXT_FORMAT
    )
