"""The types of `[[sources]]` entry in wavecast.toml."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from service.sources.providers.eia import EiaSource
from service.sources.providers.file import FileSource
from service.sources.providers.fred import FredSource
from service.sources.providers.http import HttpSource
from service.sources.providers.pink_sheet import PinkSheetSource
from service.sources.providers.sql import SqlSource


def _file_by_default(entry: object) -> object:
    return {"type": "file", **entry} if isinstance(entry, dict) else entry


Source = Annotated[
    FileSource | HttpSource | PinkSheetSource | FredSource | EiaSource | SqlSource,
    Field(discriminator="type"),
    BeforeValidator(_file_by_default),
]
