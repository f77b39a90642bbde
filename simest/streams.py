"""Random numbers keyed by what they drive.

A draw depends only on the seed, the replicate, the name of the process and the year. So results do not depend on
how work is shared out, all procedures meet the same futures, and adding a survey leaves every other draw unchanged.
"""

import hashlib
from collections.abc import Iterable, Iterator

import numpy as np

PILOT = -1
"""The replicate number of the pilot data set."""

_ALWAYS = 0


class Streams:
    """The random streams of one replicate."""

    def __init__(self, seed: int, replicate: int) -> None:
        self.seed, self.replicate = seed, replicate
        self._bits = np.random.Philox(0)
        self._generator = np.random.Generator(self._bits)
        self._state = self._bits.state
        self._keys: dict[str, np.ndarray] = {}

    def generator(self, process: str, year: int = _ALWAYS, repeat: int = 0) -> np.random.Generator:
        """The stream of a process in a year, from its start. It is valid until the next call."""
        if process not in self._keys:
            digest = hashlib.blake2b(f"{self.seed}/{self.replicate}/{process}".encode(), digest_size=16).digest()
            self._keys[process] = np.frombuffer(digest, dtype="<u8")
        counter = self._state["state"]["counter"]
        counter[2], counter[3] = repeat, year % 2**64
        self._state["state"]["key"] = self._keys[process]
        self._bits.state = self._state
        return self._generator

    def by_year(self, process: str, years: Iterable[int]) -> Iterator[np.random.Generator]:
        """One stream for each entry of `years`. A year that comes again gets a new stream."""
        seen: dict[int, int] = {}
        for year in map(int, years):
            seen[year] = seen.get(year, -1) + 1
            yield self.generator(process, year, seen[year])

    def normal(self, process: str, years: Iterable[int]) -> np.ndarray:
        """One standard normal draw for each year."""
        return np.array([generator.standard_normal() for generator in self.by_year(process, years)])

    def autocorrelated(self, process: str, years: Iterable[int], rho: float, last: float | None = None) -> np.ndarray:
        """A first-order autoregression with variance 1. It continues from `last`, or starts in its steady state."""
        series = self.normal(process, years)
        for i, draw in enumerate(series):
            last = series[i] = draw if last is None else rho * last + np.sqrt(1 - rho**2) * draw
        return series
