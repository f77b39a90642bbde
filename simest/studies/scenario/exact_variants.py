"""The operating models that `value_of_information` adds to a scenario, each with one source free of error."""

from collections.abc import Mapping
from typing import Any

from simest.parameters.settings import Settings
from simest.studies.records import exact_variant

EXACT_VARIANTS = "value_of_information"
"""Their group."""


def with_exact_variants(operating_models: Mapping[str, Any]) -> dict[str, Any]:
    """Each has a weight of 0, so that it is in no pool. An entry that is not valid is left to be reported."""
    variants = {}
    for name, entry in operating_models.items():
        sources = entry.get("value_of_information") if isinstance(entry, Mapping) else None
        if isinstance(sources, list | tuple) and isinstance(sampling := entry.get("sampling", {}), Mapping):
            for source in map(str, sources):
                own = {
                    "sampling": {**sampling, source: _exact(sampling.get(source, {}))},
                    "group": EXACT_VARIANTS,
                    "weight": 0,
                }
                label = {"label": f"{entry.get('label', name)}, exact {source}", "value_of_information": ()}
                variants[exact_variant(name, source)] = {**entry, **own, **label}
    return {**operating_models, **variants}


def _exact(sampling: Any) -> Any:
    if isinstance(sampling, Settings):
        return sampling.replace(exact=True)
    return {**sampling, "exact": True} if isinstance(sampling, Mapping) else sampling
