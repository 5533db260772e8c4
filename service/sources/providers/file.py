"""A file, or every file that matches a pattern."""

import hashlib
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from service.errors import FailedError
from service.sources.options import Name
from service.sources.providers.base import BaseSource, Context, Fetched

# Hidden files, and the lock file that Excel keeps beside an open workbook.
_NOT_DATA = (".", "~$")


class FileSource(BaseSource):
    type: Literal["file"] = "file"
    path: Name

    def describe(self) -> str:
        return self.path

    def fetch(self, context: Context) -> Fetched:
        try:
            paths = self._matches(context.base)
        except (OSError, RuntimeError, ValueError) as error:
            raise FailedError(f"Cannot look for {self.path}: {error}") from error
        if not paths:
            raise FailedError(f"No file matches {context.base / self.path}.")
        validator = _digest(paths)
        if validator and validator == context.validator:
            return Fetched(None, validator)
        from service.sources.files import read_files

        return Fetched(partial(read_files, paths, self), validator)

    def _matches(self, base: Path) -> list[Path]:
        path = Path(self.path).expanduser()
        # An existing file such as `prices [2024].csv` is not treated as a pattern.
        if (base / path).exists():
            return [base / path]
        found = (base / path.anchor).glob(str(path.relative_to(path.anchor)))
        return sorted(
            match
            for match in found
            if match.is_file() and not match.name.startswith(_NOT_DATA)
        )


def _digest(paths: list[Path]) -> str | None:
    """A digest of the files and of wavecast's version.

    None if a file cannot be read. The reader then reports the cause.
    """
    digest = hashlib.sha256(version("wavecast").encode())
    try:
        for path in paths:
            if not path.is_file():
                return None
            with path.open("rb") as file:
                digest.update(
                    bytes(path) + hashlib.file_digest(file, "sha256").digest()
                )
    except OSError:
        return None
    return digest.hexdigest()
