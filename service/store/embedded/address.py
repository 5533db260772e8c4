"""The server's port and password, kept in a file so that a BI tool's connection stays valid."""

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
"""Below the ports that Linux and macOS lend to outgoing connections, which could take ours while it rests."""
_PASSWORD = re.compile(r"[A-Za-z0-9_-]+")
"""Needs no quoting in a URL, a shell or SQL."""


@dataclass(frozen=True)
class Address:
    port: int
    password: str = field(repr=False)

    @classmethod
    def generate(cls) -> Self:
        return cls(free_port(), secrets.token_hex(20))

    @classmethod
    def read(cls, path: Path) -> Self | None:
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
        with os.fdopen(
            os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w"
        ) as file:
            print(json.dumps(asdict(self)), file=file, flush=True)
            os.fsync(file.fileno())
        draft.replace(path)

    @property
    def url(self) -> str:
        return f"postgresql://{USER}:{self.password}@{HOST}:{self.port}/{DATABASE}"


def is_free(port: int) -> bool:
    with socket.socket() as probe:
        # As PostgreSQL does: connections that have just closed do not count.
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError:
            return False
    return True


def free_port() -> int:
    for _ in range(100):
        if is_free(port := secrets.choice(_PORTS)):
            return port
    raise FailedError(f"The embedded database found no port to listen on at {HOST}.")
