"""/healthz: whether the database answers and the schedule is being kept."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait

from fastapi import APIRouter, Request
from fastapi.responses import JSONResponse
from sqlalchemy import Engine

from service.store.database.connection import answers

router = APIRouter()

_PATIENCE = 5.0
"""Seconds. A frozen server takes connections and never answers, and whoever asks must not freeze with it."""


class Health:
    def __init__(
        self, engine: Engine, is_overdue: Callable[[], bool] = lambda: False
    ) -> None:
        self._engine, self.is_overdue = engine, is_overdue
        self._asking = threading.Lock()
        self._answer: Future[bool] | None = None

    def is_reachable(self) -> bool:
        """All who ask at once share one query, so that they cannot pile up connections."""
        with self._asking:
            if self._answer is None or self._answer.done():
                self._answer = Future()
                threading.Thread(
                    target=self._ask, args=(self._answer,), name="health", daemon=True
                ).start()
            answer = self._answer
        return bool(wait([answer], _PATIENCE).done) and answer.result()

    def problem(self) -> str | None:
        """Says no more than anyone may know, since /healthz needs no password."""
        if not self.is_reachable():
            return "the database cannot be reached"
        return "a scheduled cycle is overdue" if self.is_overdue() else None

    def _ask(self, answer: Future[bool]) -> None:
        answer.set_result(answers(self._engine))


@router.get("/healthz")
def health(request: Request) -> JSONResponse:
    """200, or 503 if the database cannot be reached or a scheduled cycle is overdue."""
    problem = request.app.state.health.problem()
    return JSONResponse(
        {"status": problem or "ok"}, status_code=503 if problem else 200
    )
