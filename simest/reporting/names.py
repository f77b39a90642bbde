"""What a report calls the procedures or the operating models of a study, and where each lies in its grid."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

_IN_A_GRID = re.compile(r"(.*?)\[([^=]+=.*)\]", re.DOTALL)  # as `ramp[rule.f=0.1, rule.limit=0.2]`
_NEXT_FACTOR = re.compile(r", (?=[^=,]+=)")


class Entry(NamedTuple):
    """A procedure or an operating model."""

    label: str
    description: str
    grid: str  # the name of the grid that it comes from, or else its own
    grid_label: str
    levels: dict[str, str]  # by factor


def entries(names: Sequence[str], settings: Mapping[str, Mapping[str, Any]]) -> dict[str, Entry]:
    """The entries of one table of a scenario, by name. Labels that are alike are told apart by their names."""
    found = {name: _entry(name, settings.get(name, {})) for name in names}
    uses = Counter(entry.label for entry in found.values())
    return {
        name: entry if uses[entry.label] == 1 or entry.label == name else entry._replace(label=f"{entry.label}: {name}")
        for name, entry in found.items()
    }


def _entry(name: str, settings: Mapping[str, Any]) -> Entry:
    """An entry's levels are read from its name, since a study that was stored by 0.2.0 has them nowhere else."""
    match = _IN_A_GRID.fullmatch(name)
    grid, pairs = (match[1], _NEXT_FACTOR.split(match[2])) if match else (name, [])
    in_name = {factor: level for factor, _, level in (pair.partition("=") for pair in pairs)}
    label = settings.get("label", grid)
    if in_name:
        label += f" ({', '.join(f'{_short(factor)} {level}' for factor, level in in_name.items())})"
    levels = {_short(factor): str(level) for factor, level in (in_name | settings.get("factors", {})).items()}
    return Entry(label, settings.get("description", ""), grid, settings.get("label", grid), levels)


def _short(factor: str) -> str:
    return factor.removeprefix("rule.")
