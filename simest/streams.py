"""Random numbers keyed by what they drive.

A draw depends only on the seed, the replicate, the name of the process and the year. So results do not depend on
how work is shared out, all procedures meet the same futures, and adding a survey leaves every other draw unchanged.
"""

import hashlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from simest import ar1

PILOT = -1
"""The replicate number of the pilot data set."""

_NO_YEAR = 0  # for a process that has one stream in all
_UNUSED_SEED = np.random.SeedSequence(0)  # every stream sets its own key


class Streams:
    """The random numbers of one replicate, with a stream for each named process and year.

    Draw under a name of your own, as in `streams.normal("my_error", years)`. The same name and year always give the
    same draw, so all procedures meet the same random events, whatever the number of workers.

    Attributes
    ----------
    replicate : int
        The number of the replicate, counting from 1.
    """

    def __init__(self, seed: int | str, replicate: int) -> None:
        self.seed, self.replicate = seed, replicate
        self._bits = np.random.Philox(_UNUSED_SEED)
        self._generator = np.random.Generator(self._bits)
        # The generator reads a state of lists several times as fast as one of the arrays that it gives out.
        self._position = {"counter": [0] * 4, "key": [0] * 2}
        self._state: Any = {**self._bits.state, "state": self._position, "buffer": [0] * 4}
        self._keys: dict[str, list[int]] = {}
        self._series: dict[tuple[str, int, float], list[float]] = {}

    def of_stock(self, name: str) -> "Streams":
        """The streams of one of several stocks, which share no draws with these."""
        return Streams(f"{self.seed}/stock/{name}", self.replicate)

    def generator(self, process: str, year: int = _NO_YEAR, repeat: int = 0) -> np.random.Generator:
        """Start the stream of a process in a year.

        Parameters
        ----------
        process : str
            The name of what the draws drive.
        year : int, optional
            The year. Leave it out for a process that has one stream in all.
        repeat : int
            Tells apart several streams of one process in one year.

        Returns
        -------
        numpy.random.Generator
            The stream, from its start. It is valid only until the next call of any method of these streams.
        """
        if process not in self._keys:
            digest = hashlib.blake2b(f"{self.seed}/{self.replicate}/{process}".encode(), digest_size=16).digest()
            self._keys[process] = np.frombuffer(digest, dtype="<u8").tolist()
        self._position["counter"], self._position["key"] = [0, 0, repeat, int(year) % 2**64], self._keys[process]
        self._bits.state = self._state
        return self._generator

    def by_year(self, process: str, years: Iterable[int]) -> Iterator[np.random.Generator]:
        """One stream for each entry of `years`. A year that comes again gets a new stream."""
        seen: dict[int, int] = {}
        for year in map(int, years.tolist() if isinstance(years, np.ndarray) else years):
            repeat = seen[year] = seen.get(year, -1) + 1
            yield self.generator(process, year, repeat)

    def normal(self, process: str, years: Iterable[int]) -> np.ndarray:
        """Draw one standard normal value for each year.

        Parameters
        ----------
        process : str
            The name of what the draws drive.
        years : iterable of int
            The years. One that is listed twice gets two independent draws.

        Returns
        -------
        numpy.ndarray
            The draws, in the order of `years`.
        """
        return np.array([generator.standard_normal() for generator in self.by_year(process, years)])

    def autocorrelated(self, process: str, years: Iterable[int], rho: float, last: float | None = None) -> np.ndarray:
        """A first-order autoregression with variance 1. It continues from `last`, or starts in its steady state."""
        series = self.normal(process, years).tolist()
        for i, draw in enumerate(series):
            last = series[i] = ar1.next_value(last, draw, rho)
        return np.array(series)

    def autocorrelated_in(self, process: str, first_year: int, year: int, rho: float) -> float:
        """The last of `autocorrelated` from the first year to this one. Years that were drawn before are kept."""
        series = self._series.setdefault((process, first_year, rho), [])
        while (following := first_year + len(series)) <= year:
            draw = self.generator(process, following).standard_normal()
            series.append(ar1.next_value(series[-1] if series else None, draw, rho))
        return series[year - first_year]
