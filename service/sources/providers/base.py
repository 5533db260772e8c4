"""What every type of source has in common."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from service.series.calendars import Frequency
from service.sources.observations import Reading
from service.sources.options import Name, ReadOptions

Read = Callable[[Mapping[str, Frequency]], Reading]
"""Reads what was fetched, given the frequencies of the series already stored.

Raises RefusedError if that is not understood.
"""


@dataclass(frozen=True)
class Context:
    base: Path
    """The folder that relative paths start from."""
    validator: str | None = None
    """`Fetched.validator` from this source's last successful load."""


@dataclass(frozen=True)
class Fetched:
    read: Read | None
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

    @property
    def longest_fetch(self) -> float:
        """Seconds after which `fetch` is taken to hang, as on a lost network drive."""
        return 900.0

    @abstractmethod
    def describe(self) -> str:
        """The label of a source that has no name."""

    @abstractmethod
    def fetch(self, context: Context) -> Fetched:
        """Gets the whole source, or nothing. Raises FailedError if it is not there.

        Several sources are fetched at once, each in a thread.
        """
