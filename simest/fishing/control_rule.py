"""The sloping part of a harvest control rule, such as the 40-10 rule. Closed loops and forecasts both use it.

The 40-10 rule is `forty_ten` in a scenario, and `west_coast` in a model's forecast.

`level` is spawning biomass, on the same scale as the `limit` and the `threshold`. Each function is 0 at the limit and 1
at the threshold. Below the limit there is no fishing, and above the threshold there is no reduction.
"""

from simest.autodiff import Array


def linear_ramp(level: Array, limit: Array, threshold: Array) -> Array:
    """The share of the full F, where it is F that falls in a line."""
    return (level - limit) / (threshold - limit)


def forty_ten_ramp(level: Array, limit: Array, threshold: Array) -> Array:
    """The share of the catch at the full F, where it is the catch that falls in a line, as under the 40-10 rule."""
    return linear_ramp(level, limit, threshold) * threshold / level
