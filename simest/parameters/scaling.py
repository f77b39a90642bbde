"""Multiplying a parameter as a whole: for each sex, morph and season, and in every year."""

import re
from collections.abc import Iterator

from simest.parameters.parameter import Parameter


def is_log(name: str) -> bool:
    """Whether a parameter is the log of what a factor is meant for, as `log_r0` is."""
    own = re.split(r"\.(?:male|morphs|seasons)\b", name)[0]
    return own.rpartition(".")[2].startswith("log_")


def additive_terms(parameter: Parameter, name: str) -> Iterator[str]:
    """The names of what is added to a parameter's levels, in its own units, and so must be multiplied with them."""
    for variant_name, variant in parameter.variants(name):
        if variant.relative_to and variant.relation == "multiply":
            continue
        if variant.relative_to:
            yield variant_name
        if variant.block_effect in ("add", "accumulate") or (variant.relative_to and variant.block_effect == "replace"):
            yield from (f"{variant_name}.{block.label}" for block in variant.blocks)
        if variant.covariate and variant.covariate.link == "add" and not variant.covariate.midpoint:
            yield f"{variant_name}.covariate.slope"
        if variant.deviations and variant.deviations.link == "add":
            yield f"{variant_name}.deviations.sd"


def levels_and_ends(parameter: Parameter, name: str) -> Iterator[str]:
    """The names of the values that a parameter takes: its levels, and where any trend from them ends."""
    for level_name, level in parameter.levels(name):
        yield level_name
        if (trend := getattr(level, "trend", None)) and trend.is_on_natural_scale:
            yield f"{level_name}.trend.final"
