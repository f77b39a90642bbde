"""Groups of operating models: the reference set and any robustness sets, each of which is pooled alone."""

from collections.abc import Mapping
from typing import Protocol

from simest.parameters.settings import SettingError
from simest.studies.records import POOLED

REFERENCE = "reference"
"""The group of an operating model that names none."""

Weights = dict[str, float]
"""By the name of an operating model."""


class Member(Protocol):
    @property
    def group(self) -> str: ...

    @property
    def weight(self) -> float | None: ...


def pool_name(group: str) -> str:
    """The name under which a summary lists a group's pooled results."""
    return POOLED if group == REFERENCE else f"{POOLED}:{group}"


def group_names(models: Mapping[str, Member]) -> list[str]:
    """The groups, with the reference set first."""
    return sorted(dict.fromkeys(each.group for each in models.values()), key=lambda group: group != REFERENCE)


def weights_in(group: str, models: Mapping[str, Member]) -> Weights:
    """The weights of a group's models, which add up to 1. A model with a weight of 0 is left out."""
    stated = {name: 1.0 if each.weight is None else each.weight for name, each in models.items() if each.group == group}
    total = sum(stated.values())
    return {name: weight / total for name, weight in stated.items() if weight}


def check_groups(models: Mapping[str, Member]) -> None:
    groups = group_names(models)
    if taken := models.keys() & {POOLED, *map(pool_name, groups)}:
        raise SettingError("this name is kept for the weighted results", f"operating_models.{min(taken)}")
    if REFERENCE in groups and not weights_in(REFERENCE, models):
        raise SettingError("every model of the reference set has a weight of 0; give one more", "operating_models")
