"""The types of `[[sources]]` entry in wavecast.toml."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from service.sources.providers.base import Context, Fetched
from service.sources.providers.file import FileSource

__all__ = ["Context", "Fetched", "FileSource", "Source"]


def _file_by_default(entry: object) -> object:
    return {"type": "file", **entry} if isinstance(entry, dict) else entry


Source = Annotated[
    FileSource,
    Field(discriminator="type"),
    BeforeValidator(_file_by_default),
]
