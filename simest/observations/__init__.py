"""One file for each type of data, with its expectation, its likelihood and its sampler side by side."""

from simest.observations import (
    age_composition,
    body_size,
    catch,
    discards,
    index,
    length_composition,
    mean_size,
    size_composition,
)

__all__ = [
    "age_composition", "body_size", "catch", "discards", "index", "length_composition", "mean_size", "size_composition",
]  # fmt: skip
