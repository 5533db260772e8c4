"""What every type of source has in common."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from service.series.calendars import Frequency
from service.sources.observations import Reading
from service.sources.options import Name, ReadOptions


@dataclass(frozen=True)
class Context:
    base: Path
    """The folder that relative paths start from."""
    known: Mapping[str, Frequency] = field(default_factory=dict)
    """The frequencies of the series already stored."""
    validator: str | None = None
    """`Fetched.validator` from this source's last successful load."""


@dataclass(frozen=True)
class Fetched:
    reading: Reading | None
    """None when nothing has changed since the load that gave `Context.validator`."""
    validator: str | None = None


class BaseSource(ReadOptions):
    """A `[[sources]]` entry.

    Every command loads this module, so subclasses import slow libraries in `fetch`.
    """

    name: Name | None = None

    @property
    def label(self) -> str:
        """What the source is called in messages and tables. It holds no secret."""
        return self.name or self.describe()

    @abstractmethod
    def describe(self) -> str:
        """The label of a source that has no name."""

    @abstractmethod
    def fetch(self, context: Context) -> Fetched:
        """Reads the whole source, or nothing.

        Raises FailedError if it cannot be reached, and RefusedError if it is not
        understood.
        """
