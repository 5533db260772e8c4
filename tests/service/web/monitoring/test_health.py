import socket

from service.store.database.connection import engine_for
from service.web.monitoring import health


def test_a_database_that_takes_connections_and_never_answers_counts_as_unreachable(
    monkeypatch,
):
    monkeypatch.setattr(health, "_TIMEOUT", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as frozen:
        checks = health.Health(
            engine_for(f"postgresql://me@127.0.0.1:{frozen.getsockname()[1]}/prices")
        )
        assert [checks.problem() for _ in range(3)] == [
            "the database cannot be reached"
        ] * 3
