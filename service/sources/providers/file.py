"""A file, or every file that matches a pattern."""

from typing import Literal

from service.errors import FailedError
from service.sources.options import Name
from service.sources.providers.base import BaseSource, Context, Fetched


class FileSource(BaseSource):
    type: Literal["file"] = "file"
    path: Name

    def describe(self) -> str:
        return self.path

    def fetch(self, context: Context) -> Fetched:
        from service.sources.files import read_file

        path = context.base / self.path
        if not path.exists():
            raise FailedError(f"No file matches {path}.")
        return Fetched(read_file(path, self, context.known))
