"""A trace's readings, as a folder of Parquet files that is whole at every moment."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from lightloop_core.atomic import replacing
from lightloop_core.errors import InputError, Problem
from lightloop_core.network import Samples

PART_ROWS = 250_000
_SCHEMA = pa.schema(
    [
        ("time_s", pa.float64()),
        ("lightpath", pa.string()),
        ("ber", pa.float64()),
        ("bits", pa.float64()),
        ("batch", pa.int64()),
    ]
)


class PartWriter:
    """Each flush rewrites the last part until it is full, so that files stay few."""

    def __init__(self) -> None:
        self.rows = 0
        self._batches, self._part = 0, 1
        self._waiting: list[Samples] = []
        self._open = _SCHEMA.empty_table()

    def store(self, samples: Samples) -> int:
        self._waiting.append(samples)
        self.rows += len(samples.ber)
        self._batches += 1
        return self._batches - 1

    def flush(self, folder: Path) -> None:
        path = folder / f"{self._part:06}.parquet"
        if self._waiting:
            self._open = pa.concat_tables([self._open, self._table()]).combine_chunks()
        elif self._part > 1 or path.exists():
            return
        with replacing(path) as scratch:
            parquet.write_table(
                self._open, scratch, use_dictionary=["time_s", "lightpath", "bits", "batch"]
            )
        if len(self._open) >= PART_ROWS:
            self._open, self._part = _SCHEMA.empty_table(), self._part + 1

    def _table(self) -> Any:
        batches, self._waiting = self._waiting, []
        sizes = [len(batch.ber) for batch in batches]
        columns = [
            np.repeat([float(batch.time_s) for batch in batches], sizes),
            [name for batch in batches for name in batch.lightpaths],
            np.concatenate([batch.ber for batch in batches]),
            np.concatenate([batch.bits for batch in batches]),
            np.repeat(np.arange(self._batches - len(batches), self._batches), sizes),
        ]
        return pa.table(columns, schema=_SCHEMA)


def whole_parts(folder: Path) -> tuple[list[Path], int]:
    """The parts and their rows. A last part that cannot be read counts as never written."""
    paths, rows = sorted(folder.glob("[0-9]*.parquet")), 0
    for path in paths:
        try:
            rows += parquet.read_metadata(path).num_rows
        except (pa.ArrowException, OSError):
            if path == paths[-1]:
                return paths[:-1], rows
            raise InputError(Problem(str(path), "", "damaged: not a Parquet file")) from None
    return paths, rows


class PartReader:
    """Gives the batches back in order, holding one part at a time. Raises `EOFError` past them."""

    def __init__(self, paths: list[Path]) -> None:
        self._paths: Iterator[Path] = iter(paths)
        self._batch = self._codes = self._last_codes = np.zeros(0, np.int64)
        self._last_names: tuple[str, ...] = ()
        self._at = 0

    def fetch(self, batch: int, rows: int, time_s: float) -> Samples:
        if not rows:
            return Samples(time_s, (), np.zeros(0), np.zeros(0))
        while self._at == len(self._batch):
            self._load()
        span = slice(self._at, self._at + rows)
        if rows < 0 or span.stop > len(self._batch) or (self._batch[span] != batch).any():
            raise ValueError(f"batch {batch} is not where it should be among the samples")
        self._at, codes = span.stop, self._codes[span]
        if not np.array_equal(codes, self._last_codes):
            self._last_codes, self._last_names = codes, tuple(self._names[codes].tolist())
        return Samples(time_s, self._last_names, self._ber[span], self._bits[span])

    def _load(self) -> None:
        path = next(self._paths, None)
        if path is None:
            raise EOFError
        try:
            with parquet.ParquetFile(path, read_dictionary=["lightpath"]) as file:
                table = file.read(_SCHEMA.names[1:], use_threads=False).unify_dictionaries()
            names = table["lightpath"].combine_chunks()
            self._names = np.array(names.dictionary.to_pylist(), object)
            self._codes = names.indices.to_numpy()
            self._ber, self._bits, self._batch = (table[n].to_numpy() for n in _SCHEMA.names[2:])
        except (pa.ArrowException, OSError, KeyError) as error:
            cause = f"damaged: {str(error).splitlines()[0][:100]}"
            raise InputError(Problem(str(path), "", cause)) from None
        self._at, self._last_codes = 0, self._codes[:0]
