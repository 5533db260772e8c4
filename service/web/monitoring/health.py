"""/healthz: whether the database answers and the schedule is being kept."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait

from fastapi import APIRouter, Request
from fastapi.responses import JSONResponse
from sqlalchemy import Engine

from service.store.database.connection import answers

router = APIRouter()

_TIMEOUT = 5.0
"""Seconds. A frozen server accepts connections but never answers."""


class Health:
    def __init__(
        self, engine: Engine, is_overdue: Callable[[], bool] = lambda: False
    ) -> None:
        self._engine = engine
        self.is_overdue = is_overdue
        self._lock = threading.Lock()
        self._probe: Future[bool] | None = None

    def is_reachable(self) -> bool:
        """Concurrent callers share one query, so that connections cannot pile up."""
        with self._lock:
            if self._probe is None or self._probe.done():
                self._probe = Future()
                threading.Thread(
                    target=self._run_probe,
                    args=(self._probe,),
                    name="health",
                    daemon=True,
                ).start()
            probe = self._probe
        return bool(wait([probe], _TIMEOUT).done) and probe.result()

    def problem(self) -> str | None:
        """What is wrong, if anything. It gives no details, as /healthz is public."""
        if not self.is_reachable():
            return "the database cannot be reached"
        return "a scheduled cycle is overdue" if self.is_overdue() else None

    def _run_probe(self, probe: Future[bool]) -> None:
        probe.set_result(answers(self._engine))


@router.get("/healthz")
def health(request: Request) -> JSONResponse:
    """200, or 503 if the database cannot be reached or a scheduled cycle is overdue."""
    problem = request.app.state.health.problem()
    return JSONResponse(
        {"status": problem or "ok"}, status_code=503 if problem else 200
    )
