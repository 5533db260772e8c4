"""Loopback stand-ins for a company network: web and mail servers, and proxies."""

import base64
import os
import select
import socket
import ssl
import threading
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler
from socketserver import StreamRequestHandler, ThreadingTCPServer
from urllib.parse import parse_qs, urlsplit

import pytest


@dataclass
class Request:
    path: str
    query: dict[str, list[str]]
    headers: Message


class Web(BaseHTTPRequestHandler):
    """Answers as `server.answer` says. With CONNECT, it is a proxy too."""

    def do_GET(self):
        address = urlsplit(self.path)
        request = Request(address.path, parse_qs(address.query), self.headers)
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append(request)
        status, headers, body = self.server.answer(request)
        body = body.encode() if isinstance(body, str) else body
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)
        return status

    def do_POST(self):
        self.do_GET()

    def do_CONNECT(self):
        if self.do_GET() == 200:
            relay(self.connection, int(self.path.rpartition(":")[2]))

    def log_message(self, *arguments):
        pass


class Socks(StreamRequestHandler):
    """RFC 1928, for an IPv4 address and with no login."""

    def handle(self):
        self.rfile.read(self.rfile.read(2)[1])
        self.wfile.write(b"\5\0")
        port = int.from_bytes(self.rfile.read(10)[8:])
        self.server.requests.append(port)
        self.wfile.write(b"\5\0\0\1" + bytes(6))
        relay(self.connection, port)


class Mail(StreamRequestHandler):
    """Records each login as (user, password, is encrypted), and then the message."""

    def handle(self):
        self.say("220 ready")
        while line := self.rfile.readline():
            command, *words = line.decode().split()
            getattr(self, command.lower(), lambda *words: self.say("250 ok"))(*words)

    def say(self, text):
        self.connection.sendall(f"{text}\r\n".encode())

    def ehlo(self, name):
        offer = "250-STARTTLS\r\n" if self.server.starttls else ""
        self.say(f"250-hello\r\n{offer}250 AUTH PLAIN")

    def starttls(self):
        self.say("220 go on")
        self.connection = self.server.starttls.wrap_socket(
            self.connection, server_side=True
        )
        self.rfile = self.connection.makefile("rb")

    def auth(self, method, login):
        _, user, password = base64.b64decode(login).decode().split("\0")
        is_encrypted = isinstance(self.connection, ssl.SSLSocket)
        self.server.requests.append((user, password, is_encrypted))
        self.say("535 no" if password == "wrong" else "235 ok")

    def data(self):
        self.say("354 go on")
        while self.rfile.readline() not in (b".\r\n", b""):
            pass
        self.server.requests.append("message")
        self.say("250 ok")

    def quit(self):
        self.say("221 bye")


def relay(client, port, rewrite=lambda sent: sent):
    """Joins the client to a port of this machine, until either side closes."""
    with socket.create_connection(("127.0.0.1", port)) as server:
        while True:
            ready = select.select([client, server], [], [])[0][0]
            data = ready.recv(1 << 16)
            if not data:
                return
            if ready is client:
                server.sendall(rewrite(data))
            else:
                client.sendall(data)


@pytest.fixture
def listen(monkeypatch):
    """Starts a loopback server. The environment names no proxy and no certificates."""
    for name in list(os.environ):
        if name.upper().endswith(("_PROXY", "_CA_BUNDLE")) or "SSL_CERT_" in name:
            monkeypatch.delenv(name)
    servers = []

    def start(handler, tls=None, **attributes):
        server = ThreadingTCPServer(("127.0.0.1", 0), handler)
        server.port, server.requests = server.server_address[1], []
        server.host = f"127.0.0.1:{server.port}"
        server.url = f"{'https' if tls else 'http'}://{server.host}"
        vars(server).update(attributes, daemon_threads=True)
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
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


@pytest.fixture
def serve(listen):
    """Starts a web server from a function: request -> status, headers, body."""
    return lambda answer, tls=None: listen(Web, tls, answer=answer)


@dataclass
class Company:
    authority: str
    """A PEM file."""
    tls: ssl.SSLContext
    """For a server on 127.0.0.1, signed by that authority."""


@pytest.fixture(scope="session")
def company(tmp_path_factory):
    import trustme

    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    path = tmp_path_factory.mktemp("company") / "authority.pem"
    authority.cert_pem.write_to_path(path)
    return Company(str(path), tls)
