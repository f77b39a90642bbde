"""Arrays put aside in a temporary file, so that memory does not grow with the number of replicates."""

import math
import tempfile
import weakref
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simest.errors import InputError

_IN_MEMORY = 2**22  # bytes; a small study never touches the disk
_BYTES = 8  # of one value


class SpillFile:
    """A temporary file that holds arrays.

    The file lies in `folder`, since the system's temporary folder is often small, or held in memory.
    """

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._end = str(folder or tempfile.gettempdir()), 0
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY, buffering=0, prefix=".", dir=self._folder)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def put(self, array: np.ndarray) -> "SpilledArray":
        start, rest = self._end, np.ascontiguousarray(array, float).data.cast("B")
        try:
            self._file.seek(start)
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            cause = f"has no room for the summary's temporary file: {error.strerror}"
            raise InputError(cause, self._folder) from None
        self._end += _BYTES * array.size
        return SpilledArray(self, start, array.shape)

    def take(self, start: int, shape: tuple[int, ...]) -> np.ndarray:
        self._file.seek(start)
        return np.frombuffer(self._file.read(_BYTES * math.prod(shape))).reshape(shape)


class SpilledArray(NamedTuple):
    """An array in a spill file, which starts at one of its bytes."""

    spill_file: SpillFile
    start: int
    shape: tuple[int, ...]

    def whole(self) -> np.ndarray:
        return self.spill_file.take(self.start, self.shape)

    def rows(self, chosen: np.ndarray) -> np.ndarray:
        """Read some rows of the array. Only the stretch of the file that holds them is read."""
        first, rest = int(chosen.min()), self.shape[1:]
        stretch = self.spill_file.take(
            self.start + _BYTES * first * math.prod(rest), (int(chosen.max()) + 1 - first, *rest)
        )
        return stretch[chosen - first]
