"""The PostgreSQL server that runs from the home folder when no other is named."""

from service.store.embedded.server import EmbeddedServer

__all__ = ["EmbeddedServer"]
