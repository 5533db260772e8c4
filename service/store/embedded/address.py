"""The server's port and password. They are saved, so that BI tools can reconnect."""

import json
import os
import re
import secrets
import socket
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

from service.errors import FailedError, RefusedError

HOST = "127.0.0.1"
USER = DATABASE = "wavecast"

_PORTS = range(20_000, 32_768)
"""Linux and macOS give higher ports to outgoing connections.

One of those could take our port while the server is stopped.
"""
_PASSWORD = re.compile(r"[A-Za-z0-9_-]+")
"""Such a password needs no quoting in a URL, a shell or SQL."""


@dataclass(frozen=True)
class Address:
    port: int
    password: str = field(repr=False)

    @classmethod
    def generate(cls) -> Self:
        return cls(free_port(), secrets.token_hex(20))

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """None if there is no such file."""
        try:
            address = cls(**json.loads(path.read_bytes()))
            if (
                type(address.port) is int
                and 0 < address.port < 2**16
                and _PASSWORD.fullmatch(address.password)
            ):
                return address
        except FileNotFoundError:
            return None
        except (ValueError, TypeError):
            pass
        raise RefusedError(
            f"{path} does not hold the embedded database's port and password. "
            "Delete that file to get new ones; the data is kept."
        )

    def write(self, path: Path) -> None:
        draft = path.with_suffix(".new")
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
        with os.fdopen(descriptor, "w") as file:
            print(json.dumps(asdict(self)), file=file, flush=True)
            os.fsync(file.fileno())
        draft.replace(path)

    @property
    def url(self) -> str:
        return f"postgresql://{USER}:{self.password}@{HOST}:{self.port}/{DATABASE}"


def is_free(port: int) -> bool:
    with socket.socket() as probe:
        # Like PostgreSQL, ignore connections on the port that have just closed.
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError:
            return False
    return True


def free_port() -> int:
    for _ in range(100):
        port = secrets.choice(_PORTS)
        if is_free(port):
            return port
    raise FailedError(f"The embedded database found no port to listen on at {HOST}.")
