"""What the lengths of a catch say of a stock, without an assessment."""

from typing import NamedTuple, Self

import numpy as np

from simest.management.data import Data
from simest.observations.length_composition import LengthComposition
from simest.parameters.estimable import within

_MEGA_SPAWNER = 1.1  # times the optimal length


class LengthSamples(NamedTuple):
    """The fish that were measured in each year, oldest first, with the sexes together."""

    years: np.ndarray
    edges: np.ndarray  # the lower edge of each bin
    fish: np.ndarray  # (year, bin)

    @classmethod
    def of(cls, data: Data, name: str) -> Self:
        source = data.source(name)
        if not isinstance(source, LengthComposition):
            return cls(np.zeros(0, int), np.zeros(0), np.zeros((0, 0)))
        totals = source.value.sum(1)
        rows = np.flatnonzero(source.use & (totals > 0))
        fish = source.value[rows] * (source.sample_size[rows] / totals[rows])[:, None]
        years, of_row = np.unique(data.calendar_years(source.year[rows]), return_inverse=True)
        by_year = (np.arange(len(years))[:, None] == of_row) @ fish
        return cls(years, np.array(source.bins), by_year.reshape(len(years), -1, len(source.bins)).sum(1))

    @property
    def lengths(self) -> np.ndarray:
        """The middle of each bin. The last is as wide as the one before."""
        widths = np.diff(self.edges)
        return self.edges + np.append(widths, widths[-1]) / 2

    def first_capture(self, span: tuple[int, int]) -> float:
        """Lc, the first bin that holds at least half as many fish as the fullest, over some years or else over all."""
        chosen = within(self.years, span)
        fish = self.fish[chosen if chosen.any() else slice(None)].sum(0)
        return float(self.edges[np.argmax(fish >= fish.max() / 2)])

    def mean_lengths(self, first_capture: float) -> np.ndarray:
        """Of the fish from Lc on, in each year. It is Lc in a year that has none."""
        fish = self.fish * (self.edges >= first_capture)
        totals = fish.sum(1)
        return np.divide(fish @ self.lengths, totals, out=np.full(len(totals), first_capture), where=totals > 0)


def length_at_f_equal_to_m(first_capture: float, linf: float, m_over_k: float = 1.5) -> float:
    """The mean length of the catch in an equilibrium at F = M (Beverton and Holt 1957; Jardim et al. 2015).

    At M/k = 1.5 it is 0.75 Lc + 0.25 L∞.
    """
    return (linf + 2 * m_over_k * first_capture) / (1 + 2 * m_over_k)


def optimal_length(linf: float, m_over_k: float = 1.5) -> float:
    """The length at which an unfished cohort has its greatest weight (Beverton 1992)."""
    return 3 * linf / (3 + m_over_k)


def mean_of_the_largest(fish: np.ndarray, lengths: np.ndarray, share: float = 0.05) -> float:
    """The mean length of the largest share of a sample."""
    larger = np.cumsum(fish[::-1])[::-1] - fish
    counted = np.clip(share * fish.sum() - larger, 0, fish)
    return float(counted @ lengths / counted.sum())


def share_of_mega_spawners(fish: np.ndarray, lengths: np.ndarray, optimal: float) -> float:
    """The share of a sample that is over 10% longer than the optimal length (Froese 2004)."""
    return float(fish[lengths > _MEGA_SPAWNER * optimal].sum() / fish.sum())
