"""One file for each type of data, with its expectation, its likelihood and its sampler side by side."""

from simest.observations import (
    age_composition,
    body_size,
    catch,
    consumption,
    dirichlet,
    discards,
    index,
    length_composition,
    logistic,
    mean_size,
    own_likelihood,
    size_composition,
    tags,
)

__all__ = [
    "age_composition", "body_size", "catch", "consumption", "dirichlet", "discards", "index", "length_composition",
    "logistic", "mean_size", "own_likelihood", "size_composition", "tags",
]  # fmt: skip
