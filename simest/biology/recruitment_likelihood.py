"""The recruitment likelihood, and the sampler that simulates from it.

The log deviations ε from the stock-recruit curve have a standard deviation σ and an autocorrelation ρ. What is new in
each year, in units of σ, is its innovation z (see `simest.ar1`). Without autocorrelation, z = ε / σ.

To give recruitment another distribution, change the two functions below together. Fits use the first, and self-tests,
bootstraps and closed loops use the second. A test fails if they disagree. The bias correction, σ² / 2, is that of
a normal distribution. With another, turn it off by `curve_gives = "median"`.
"""

import numpy as np

from simest.autodiff import Array


def innovation_nll(z: Array) -> Array:
    """Minus the log density of each innovation: standard normal, without its constant."""
    return 0.5 * z**2


def draw_innovation(generator: np.random.Generator) -> float:
    """One innovation from that density."""
    return generator.standard_normal()
