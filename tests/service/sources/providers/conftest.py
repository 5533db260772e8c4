import threading
import time
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import pytest
from pydantic import TypeAdapter

from service.sources.providers import download
from service.sources.providers.base import Context
from service.sources.providers.registry import Source


@dataclass
class Request:
    path: str
    query: dict[str, list[str]]
    headers: Message


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        request = Request(address.path, parse_qs(address.query), self.headers)
        self.server.requests.append(request)
        status, headers, body = self.server.answer(request)
        body = body.encode() if isinstance(body, str) else body
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def serve(monkeypatch):
    """Starts a loopback server from a function: request -> status, headers, body."""
    monkeypatch.setenv("no_proxy", "*")
    servers = []

    def start(answer):
        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        server.answer, server.requests, server.url = (
            answer,
            [],
            f"http://127.0.0.1:{server.server_port}",
        )
        # A client that gave up has closed its socket, which is no error here.
        server.handle_error = lambda *arguments: None
        threading.Thread(
            target=server.serve_forever, args=(0.005,), daemon=True
        ).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The seconds that the downloader would have slept."""
    slept = []
    monkeypatch.setattr(
        download, "time", SimpleNamespace(sleep=slept.append, monotonic=time.monotonic)
    )
    return slept


@pytest.fixture
def fetch(tmp_path):
    def fetch(validator=None, **entry):
        return (
            TypeAdapter(Source)
            .validate_python(entry)
            .fetch(Context(tmp_path, validator=validator))
        )

    return fetch
