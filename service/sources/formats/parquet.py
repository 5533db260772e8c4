"""Parquet, through the optional pyarrow."""

import numpy as np

from service.errors import RefusedError
from service.sources.limits import check_shape, check_unpacked_size
from service.sources.tables.cells.grid import Grid, StoredNumber, cell_text, texts


def read_parquet(content: bytes) -> Grid:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise RefusedError(
            "Reading Parquet needs an extra: pip install 'wavecast[parquet]'."
        ) from None

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        check_shape(about.num_rows, about.num_columns)
        check_unpacked_size(
            sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        )
        table = file.read()
        columns = []
        for name, column in zip(table.column_names, table.columns, strict=True):
            if pa.types.is_nested(column.type) or pa.types.is_null(column.type):
                continue
            # Arrow prints a 32-bit 0.1 as 0.1. As a Python float it is 0.10000000149.
            narrow = pa.types.is_float32(column.type)
            cells = column.cast(pa.string()) if narrow else column
            encoded = cells.combine_chunks().dictionary_encode()
            values = map(
                StoredNumber if narrow else cell_text, encoded.dictionary.to_pylist()
            )
            header = "" if name.startswith("__index_level") else name
            # A null gets the index -1, which picks the empty text appended below.
            positions = encoded.indices.cast(pa.int64()).fill_null(-1).to_numpy()
            columns.append(
                np.concatenate([texts([header]), texts([*values, ""])[positions]])
            )
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise RefusedError(
            f"The Parquet file is damaged or cut short ({error})."
        ) from error
    return Grid(tuple(columns), np.arange(table.num_rows + 1))
