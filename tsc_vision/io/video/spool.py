"""Arrays that wait in a temporary file between two passes over a video."""

import tempfile
import weakref
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..writing import writing_to


class Spool:
    """A list of records of a few arrays each, which can be gone through any number of times."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115  (closed when the spool is dropped)
        weakref.finalize(self, self._file.raw.close)  # a flush could fail again on a full disk
        self._records: list[list[tuple[int, int, np.dtype, tuple[int, ...]]]] = []

    def __len__(self) -> int:
        return len(self._records)

    def append(self, arrays: Sequence[np.ndarray]) -> None:
        record = []
        for array in arrays:
            start = self._file.seek(0, 2)
            with writing_to(Path(tempfile.gettempdir())):
                size = self._file.write(zlib.compress(array.tobytes(), 1))
                self._file.flush()
            record.append((start, size, array.dtype, array.shape))
        self._records.append(record)

    def _read(self, start: int, size: int, dtype: np.dtype, shape: tuple[int, ...]) -> np.ndarray:
        self._file.seek(start)
        return np.frombuffer(zlib.decompress(self._file.read(size)), dtype).reshape(shape)

    def __iter__(self) -> Iterator[list[np.ndarray]]:
        return ([self._read(*entry) for entry in record] for record in self._records)
