"""Reading a scenario into the design of a study."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simest.errors import InputError, Problems
from simest.formats.faults import FaultFinder
from simest.formats.loading import Location, locate, named_in, shipped_scenarios
from simest.formats.plugins import load_plugins
from simest.formats.text import read_toml, without_version
from simest.parameters.settings import place_by_key
from simest.studies.design.mixed_fishery import MixedFisheryDesign
from simest.studies.design.models import Design
from simest.studies.scenario.settings import SCENARIO_VERSION, Scenario

__all__ = ["Design", "read_design", "read_scenario"]


def read_design(scenario: Location | Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> Design:
    """Read and check a scenario, from a file, a shipped name, or the same settings as nested dicts."""
    settings, folder, path = read_scenario(scenario, overrides)
    return (MixedFisheryDesign if settings.stock_names else Design)(settings, folder, path)


def read_scenario(
    scenario: Location | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> tuple[Scenario, Path, Path | None]:
    """Its settings without its models, the folder from which its paths count, and its file if it has one."""
    if isinstance(scenario, Mapping):
        path, raw = None, without_version(scenario, SCENARIO_VERSION)
    else:
        path = locate(scenario, shipped_scenarios())
        raw = {} if path.is_dir() else read_toml(path, SCENARIO_VERSION)
        if "kind" not in raw and "operating_models" not in raw:
            raise InputError('not a scenario, which starts with kind = "closed_loop" or "cross_test"', path)
    folder = path.parent if path else Path()
    if isinstance(plugins := raw.get("plugins"), list | tuple):  # before validation, which must know their kinds
        load_plugins(named_in(folder, str(plugin)) for plugin in plugins)
    raw = {**raw, **(overrides or {})}
    finder = FaultFinder(Scenario, raw, lambda keys, row: (path, place_by_key(keys, row)[1]), Problems())
    return finder.settings(), folder, path
