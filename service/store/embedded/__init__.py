"""The PostgreSQL server that runs from the home folder when no other is named."""

from service.store.embedded.programs import MAJOR_VERSION, program_path
from service.store.embedded.server import EmbeddedServer

__all__ = ["MAJOR_VERSION", "EmbeddedServer", "program_path"]
