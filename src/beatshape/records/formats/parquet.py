"""Parquet tables, with a column per lead and a row per sample."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import pyarrow.parquet as pq

from beatshape.records.channels import Given
from beatshape.records.formats import table
from beatshape.records.formats.table_layouts import by_columns
from beatshape.records.grid import Grid, cell_text
from beatshape.records.record import Record
from beatshape.records.unpacking import require_small


def read_windows(path: Path, start: float, duration: float, given: Given) -> Iterator[Record]:
    """Windows, by the same rules for names, units and time as in any table."""
    with pq.ParquetFile(path, page_checksum_verification=True) as file:
        for group in range(file.num_row_groups):
            require_small(file.metadata.row_group(group).total_byte_size)
        names = [name for name in file.schema_arrow.names if not name.startswith("__index")]
        batches = (batch.to_pydict().values() for batch in file.iter_batches(2048, columns=names))
        rows = chain.from_iterable(zip(*columns, strict=True) for columns in batches)
        texts = enumerate(([cell_text(cell) for cell in row] for row in rows), 1)
        yield from table.windows_of_table(
            by_columns(Grid([], names, texts)), start, duration, given
        )
