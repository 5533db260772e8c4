"""Reads files, downloads and query results into series. Start here."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import MappingProxyType

import numpy as np

from service.errors import RefusedError
from service.formatting import counted, listed
from service.series.calendars import Frequency
from service.sources import limits
from service.sources.forecasts.headings import says_when_made
from service.sources.forecasts.reader import as_reading, read_forecasts
from service.sources.formats.detect import read_grids
from service.sources.notes import Notes
from service.sources.observations import Observations, Reading
from service.sources.options import ReadOptions
from service.sources.summary import summarise
from service.sources.tables.cells.grid import Grid
from service.sources.tables.reader import read_series

KnownFrequencies = Mapping[str, Frequency]
"""The stored series' frequencies. A file of one or two new rows cannot show them."""

_SUFFIXES = re.compile(
    r"(\.(csv|tsv|txt|json|jsonl|xlsx?|ods|parquet)(?=\.(gz|zip)$))?\.[^.]{1,8}$",
    re.IGNORECASE,
)


def read_file(
    path: Path, options: ReadOptions, known: KnownFrequencies = MappingProxyType({})
) -> Reading:
    """Raises RefusedError, whose message begins with the path."""
    return read_files([path], options, known)


def read_files(
    paths: Sequence[Path], options: ReadOptions, known: KnownFrequencies
) -> Reading:
    """Reads several files as one.

    If two give different prices for a period, the later in `paths` counts as a
    revision.
    """
    if options.forecasts_by:
        return _read_forecast_files(paths, options)
    notes, frequencies = Notes(), dict(known)
    found: dict[Path, list[Observations]] = {}
    # The largest file is read first: it shows the frequency of the series that the
    # small ones add to.
    for path in sorted(
        paths, key=lambda path: -path.stat().st_size if path.is_file() else 0
    ):
        with _errors_naming(path):
            grids = read_grids(_content(path), options, notes)
            _refuse_forecasts(grids, options)
            found[path] = read_series(
                grids, _stem_of(path.name), options, known=frequencies, notes=notes
            )
        frequencies |= {one.name: one.frequency for one in found[path]}
    series: dict[str, Observations] = {}
    for path in paths:
        for one in found[path]:
            earlier = series.get(one.name)
            series[one.name] = _joined(earlier, one, path, notes) if earlier else one
    if len(paths) > 1:
        notes.tell(
            f"Read {counted(len(paths), 'file')}: "
            f"{listed(path.name for path in paths)}."
        )
    return summarise(list(series.values()), options, notes)


def read_content(
    content: bytes, name: str, options: ReadOptions, known: KnownFrequencies
) -> Reading:
    """A downloaded file; `name` is what it would be saved as."""
    notes = Notes()
    grids = read_grids(content, options, notes)
    return _read_grids(grids, _stem_of(name), options, known, notes)


def read_grid(
    grid: Grid, stem: str, options: ReadOptions, known: KnownFrequencies
) -> Reading:
    """The rows that an API or a query gave."""
    return _read_grids([grid], stem, options, known, Notes())


def _read_grids(
    grids: Sequence[Grid],
    stem: str,
    options: ReadOptions,
    known: KnownFrequencies,
    notes: Notes,
) -> Reading:
    if options.forecasts_by:
        return as_reading(read_forecasts(grids, stem, options, notes), options, notes)
    _refuse_forecasts(grids, options)
    series = read_series(grids, stem, options, known=known, notes=notes)
    return summarise(series, options, notes)


def holds_forecasts(path: Path, options: ReadOptions) -> bool:
    """Whether the file has forecasts in the tidy form."""
    with _errors_naming(path):
        return _are_forecasts(read_grids(_content(path), options, Notes()), options)


def _are_forecasts(grids: Sequence[Grid], options: ReadOptions) -> bool:
    return len(grids) == 1 and not options.date_column and says_when_made(grids[0])


def _refuse_forecasts(grids: Sequence[Grid], options: ReadOptions) -> None:
    if _are_forecasts(grids, options):
        raise RefusedError(
            "It has a column made_on, so it holds forecasts. Load them with ingest "
            "--forecasts-by NAME. If they are prices, give --date-column."
        )


def _read_forecast_files(paths: Sequence[Path], options: ReadOptions) -> Reading:
    notes, delivered = Notes(), []
    for path in paths:
        with _errors_naming(path):
            grids = read_grids(_content(path), options, notes)
            delivered += read_forecasts(grids, _stem_of(path.name), options, notes)
    return as_reading(delivered, options, notes)


@contextmanager
def _errors_naming(path: Path) -> Iterator[None]:
    try:
        yield
    except RefusedError as error:
        raise RefusedError(f"{path}: {error}") from error


def _stem_of(name: str) -> str:
    """`gold.csv.gz` gives `gold`."""
    return _SUFFIXES.sub("", name).strip() or name


def _content(path: Path) -> bytes:
    try:
        limits.check_size(path.stat().st_size)
        with path.open("rb") as file:
            # A pipe has no size to ask for.
            content = file.read() if path.is_file() else file.read(limits.MAX_BYTES + 1)
    except OSError as error:
        raise RefusedError(f"It cannot be opened: {error.strerror}.") from error
    limits.check_size(len(content))
    return content


def _joined(
    earlier: Observations, later: Observations, path: Path, notes: Notes
) -> Observations:
    if earlier.unit and later.unit and earlier.unit != later.unit:
        raise RefusedError(
            f"{path}: {later.name!r} is in {later.unit}, but in {earlier.unit} in the "
            "files before it."
        )
    shared, old, new = np.intersect1d(
        earlier.periods, later.periods, assume_unique=True, return_indices=True
    )
    revised = shared[earlier.values[old] != later.values[new]]
    if revised.size:
        notes.warn(
            f"{later.name}: {path.name} replaces the prices that earlier files give "
            f"for {listed(map(str, revised))}.",
            "revisions between files",
        )
    periods, first = np.unique(
        np.concatenate([later.periods, earlier.periods]), return_index=True
    )
    values = np.concatenate([later.values, earlier.values])[first]
    return Observations(
        name=later.name,
        periods=periods,
        values=values,
        frequency=later.frequency,
        unit=later.unit or earlier.unit,
    )
