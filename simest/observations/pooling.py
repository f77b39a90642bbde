"""Which bins of a composition are pooled. That follows from the sample, so each data set has its own answer."""

from typing import NamedTuple

import numpy as np

from simest.autodiff import pool

_JUST_OVER, _TRACE = 1.001, 1e-9  # a factor on the share of a tail, and a share that is added to it


class Pooling(NamedTuple):
    """The rules, which act in this order."""

    combine_sexes_through: int  # in this many first bins, males count as females
    tail_share: float | None  # each tail is pooled until it holds more than this
    last_bins: int  # this many last bins are pooled into the one before
    least_share: float | None  # a bin with no more than this joins the next that has more

    @property
    def has_any_rule(self) -> bool:
        return bool(self.combine_sexes_through) or self._pools_tails or self.least_share is not None

    @property
    def _pools_tails(self) -> bool:
        return self.tail_share is not None or self.last_bins > 0

    def targets(self, shares: np.ndarray) -> np.ndarray:
        """For each cell of (row, sex, bin), the flat position of the cell that it is pooled into."""
        cells = np.arange(shares.size).reshape(shares.shape)
        target, first_cells = cells.copy(), cells[..., :1]
        target[:, -1, : self.combine_sexes_through] = cells[:, 0, : self.combine_sexes_through]
        if self._pools_tails:
            combined = pool(shares, target) if self.combine_sexes_through else shares
            target = (first_cells + self._bin_within_tails(combined)).ravel()[target]
        if self.least_share is not None:
            target = (first_cells + _next_large_bin(pool(shares, target), self.least_share)).ravel()[target]
        return target

    def far_tails(self, shares: np.ndarray) -> np.ndarray:
        """The part of each share of (row, sex, bin) that lies in the outermost `tail_share` of a tail, or just beyond.

        A sample that holds these shares is pooled as an endless one would be, whatever other fish it has.
        """
        held, own = _JUST_OVER * (self.tail_share or 0.0) + _TRACE, shares.copy()
        own[:, 1:, : self.combine_sexes_through] = 0  # these males count as females
        lower, upper = (np.diff(np.minimum(each.cumsum(-1), held), prepend=0) for each in (own, own[..., ::-1]))
        return np.minimum(lower + upper[..., ::-1], shares)

    def _bin_within_tails(self, shares: np.ndarray) -> np.ndarray:
        """For each bin, the nearest that is in neither tail. A sample whose fish are all in one bin is left alone."""
        bins, tail = np.arange(shares.shape[-1]), -1 if self.tail_share is None else self.tail_share
        in_lower_tail = (shares.cumsum(-1) <= tail).sum(-1, keepdims=True)
        in_upper_tail = (shares[..., ::-1].cumsum(-1) <= tail).sum(-1, keepdims=True)
        first = np.minimum(in_lower_tail, bins[-1])
        last = np.maximum(bins[-1] - np.maximum(in_upper_tail, self.last_bins), first)
        several_bins = (shares > 0).sum(-1, keepdims=True) > 1
        return np.where(several_bins, np.minimum(np.maximum(bins, first), last), bins)


def _next_large_bin(shares: np.ndarray, least: float) -> np.ndarray:
    """For each bin, the first from there on with more than the least share; or the last such; or else the largest."""
    bins = np.arange(shares.shape[-1])
    large = (shares > least) | (bins == shares.argmax(-1, keepdims=True))
    last = np.where(large, bins, 0).max(-1, keepdims=True)
    return np.minimum.accumulate(np.where(large, bins, last)[..., ::-1], axis=-1)[..., ::-1]
