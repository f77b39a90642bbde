"""The conventions of Stock Synthesis, iSCAM and SPiCT, which simest follows in order to give their answers.

The other packages hold the textbook forms. Most classes here are extensions of those (see `parameters/extensions.py`),
and take part only in a model that gives one of their keys.
"""

from simest.compat import (
    dynamics,
    empty_samples,
    growth,
    lengths,
    mean_f,
    mortality,
    observations,
    recruitment,
    selectivity,
    spict,
    structure,
    tags,
    variation,
)

__all__ = [
    "dynamics",
    "empty_samples",
    "growth",
    "lengths",
    "mean_f",
    "mortality",
    "observations",
    "recruitment",
    "selectivity",
    "spict",
    "structure",
    "tags",
    "variation",
]
