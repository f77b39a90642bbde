"""Multinomial length and age compositions."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from simest.autodiff import Array, pool
from simest.observations.binned import AgedSource, BinnedSource
from simest.observations.source import Expectation, column, require
from simest.parameters.settings import SettingError
from simest.population.history import History, Selected
from simest.population.stock import Stock
from simest.streams import Streams

_TINY = 1e-100


class Composition(BinnedSource):
    """Σ n p ln(p / p̂), after the same bins are pooled in both and a constant is added (Methot 2005, 5.12 to 5.15).

    Values are counts or proportions: only their shares matter.
    """

    sample_size: np.ndarray = column("n, the effective number of fish")
    sample_size_factor: PositiveFloat = Field(1, description="multiplies every sample size")
    min_sample_size: NonNegativeFloat = Field(0, description="smaller sample sizes are raised to this")
    added_constant: NonNegativeFloat = Field(0, description="added to the share of every bin that is left")
    tail_compression: float | None = Field(
        None, ge=0, lt=1, description="each tail of a sample is pooled until it holds more than this share"
    )
    combine_sexes_through: NonNegativeInt = Field(0, description="in this many first bins, males count as females")

    def fish_in_bins(self, selected: Selected) -> Array:
        raise NotImplementedError

    def check(self) -> None:
        super().check()
        require(self.value >= 0, "a composition cannot have a blank or negative entry", "value")
        require(self.value.sum(1) > 0, "the composition is empty; leave the row out", "value")
        require(self.sample_size > 0, "must be above 0", "sample_size")
        if self.combine_sexes_through and (self.sexes != "both" or self.combine_sexes_through >= len(self.bins)):
            raise SettingError('needs `sexes = "both"`, and must leave at least one bin', "combine_sexes_through")

    @property
    def effective_size(self) -> np.ndarray:
        return np.maximum(self.sample_size * self.sample_size_factor, self.min_sample_size)

    @property
    def drawn_size(self) -> np.ndarray:
        """How many fish a simulated sample has."""
        return np.maximum(np.round(self.effective_size * self.precision), 1).astype(int)

    def expected(self, history: History) -> Expectation:
        fish = self.fish_in_bins(self.selected(history))
        return Expectation(fish * (1 / (fish.sum(1, keepdims=True) + _TINY)))

    def prepare(self, observed: np.ndarray) -> dict[str, np.ndarray]:
        totals = observed.sum(1, keepdims=True)
        shares = observed / np.maximum(totals, _TINY)
        target = self._pooling(shares)
        kept = 1.0 * (target.ravel() == np.arange(target.size)).reshape(target.shape)
        counts = (self.effective_size * self.use)[:, None] * (totals > 0)  # a closed fishery gives an empty sample
        return {"shares": shares, "target": target, "kept": kept, "counts": counts}

    def objective(self, expected: Expectation, prepared: Mapping[str, Array]) -> Array:
        kept = prepared["kept"]
        total = 1 + self.added_constant * kept.sum(1, keepdims=True)
        floor = self.added_constant * kept + (1 - kept) + _TINY  # a bin that was pooled away holds 1 in both
        observed, fitted = (self._pooled(shares, prepared) + floor for shares in (prepared["shares"], expected.value))
        counts = observed * kept * (prepared["counts"] / total)
        return (counts * np.log(observed)).sum() - (counts * np.log(fitted)).sum()

    def sample(self, expected: Expectation, streams: Streams, process: str) -> np.ndarray:
        sizes, counts = self.drawn_size, np.zeros(expected.value.shape)
        for row, generator in enumerate(streams.by_year(process, self.year)):
            if (total := expected.value[row].sum()) > 0:
                counts[row] = generator.multinomial(sizes[row], expected.value[row] / total)
        return counts

    def unobserved(self) -> np.ndarray:
        return np.zeros(self.value.shape)

    def residuals(self, expected: Expectation) -> dict[str, np.ndarray]:
        """Pearson residuals, before any pooling."""
        observed = self.value / np.maximum(self.value.sum(1, keepdims=True), _TINY)
        sd = np.sqrt(np.maximum(expected.value * (1 - expected.value), 0) / self.effective_size[:, None])
        residual = (observed - expected.value) / np.where(sd > 0, sd, np.nan)
        return {"observed": observed, "expected": expected.value, "sd": sd, "residual": residual}

    def _pooled(self, shares: Array, prepared: Mapping[str, Array]) -> Array:
        pools = self.combine_sexes_through or self.tail_compression is not None
        return pool(shares, prepared["target"]) if pools else shares

    def _pooling(self, shares: np.ndarray) -> np.ndarray:
        """For each cell, the flat position of the cell that it is pooled into."""
        cells = np.arange(shares.size).reshape(len(shares), -1, len(self.bins))  # (row, sex, bin)
        target = cells.copy()
        target[:, -1, : self.combine_sexes_through] = cells[:, 0, : self.combine_sexes_through]
        if self.tail_compression is not None:
            shares = pool(shares.reshape(cells.shape), target)
            below = (shares.cumsum(-1) <= self.tail_compression).sum(-1, keepdims=True)
            above = (shares[..., ::-1].cumsum(-1) <= self.tail_compression).sum(-1, keepdims=True)
            first = np.minimum(below, len(self.bins) - 1)
            last = np.maximum(len(self.bins) - 1 - above, first)
            several_bins = (shares > 0).sum(-1, keepdims=True) > 1
            compressed = cells[..., :1] + np.clip(np.arange(len(self.bins)), first, last)
            target = np.where(several_bins, compressed, cells).ravel()[target]
        return target.reshape(len(cells), -1)


class LengthComposition(Composition, kind="length_composition"):
    """A length bin of the model that straddles two bins of the data is shared between them by its width."""

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        if not stock.growth:
            raise SettingError("length data need a model with `growth` and `lengths`")
        if self.bins[-1] > stock.lengths[-1] + 1e-9 or (len(self.bins) > 1 and self.bins[1] <= stock.lengths[0]):
            span = f"{stock.lengths[0]:g} to {stock.lengths[-1]:g}"
            raise SettingError(f"a bin lies outside the model's length bins, {span}", "bins")

    def fish_in_bins(self, selected: Selected) -> Array:
        grid = selected.schedules.grid
        widths = 2 * (grid.lengths - grid.edges)
        below = np.clip((np.array(self.bins[1:]) - grid.edges[:, None]) / widths[:, None], 0, 1)
        return self.into_bins(selected.by_length(), np.diff(below, prepend=0, append=1))


class AgeComposition(Composition, AgedSource, kind="age_composition"):
    """By the age that is read, which may differ from the true one."""

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        if not (self.ageing_error or self.added_constant):
            possible = np.resize(self.age_matrix(stock.grid.ages).any(0), self.value.shape[1])
            cause = f"has fish in a bin that holds none of the model's ages, {stock.ages[0]} to {stock.ages[1]}"
            require(possible | (self.value == 0) | ~self.use[:, None], f"{cause}; add them to the nearest bin", "value")

    def fish_in_bins(self, selected: Selected) -> Array:
        return self.into_bins(selected.by_age(), self.age_matrix(selected.schedules.grid.ages))
