"""One file for each type of data, with its expectation, its likelihood and its sampler side by side."""

from simest.observations import catch, compositions, index, mean_size

__all__ = ["catch", "compositions", "index", "mean_size"]
