"""One file for each type of data, with its expectation, its likelihood and its sampler side by side."""

from simest.observations import binned_fish, body_size, catch, discards, index, mean_size

__all__ = ["binned_fish", "body_size", "catch", "discards", "index", "mean_size"]
