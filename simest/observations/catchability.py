"""Catchability that walks at random from one observation of an index to the next."""

import numpy as np

from simest.autodiff import Array


def earlier_rows(known: np.ndarray) -> np.ndarray:
    """(row, row): 1 at the known row that comes before each known one."""
    rows, earlier = np.flatnonzero(known), np.zeros((len(known), len(known)))
    earlier[rows[1:], rows[:-1]] = 1.0
    return earlier


def walking_log_q(ratios: Array, earlier: Array, weights: Array) -> tuple[Array, Array]:
    """The ln q that is expected of each row, and that of the last. `ratios` are ln(index / abundance), or 0.

    A row is expected to have the ratio of the one before, plus the weighted mean step. The first row has its own.
    """
    follows, before = earlier.sum(1), earlier @ ratios
    drift = (weights * (follows * ratios - before)).sum() / (weights.sum() + 1e-100)
    return before + follows * drift + (1 - follows) * ratios, ratios @ (1 - earlier.sum(0))
