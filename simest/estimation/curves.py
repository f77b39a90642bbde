"""The fitted curves, tabulated so that a report needs no model."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from simest.estimation.estimator import Estimator
from simest.model.benchmarks import Target
from simest.model.snapshot import Snapshot
from simest.parameters.yearly import Yearly
from simest.population.conditions import with_plain_numbers
from simest.population.dynamics import Dynamics
from simest.population.layout import Layout
from simest.population.schedules import Schedules

_POINTS = 61


def curves(estimator: Estimator, snapshot: Snapshot, yearly_growth: np.ndarray) -> pd.DataFrame:
    """Columns: curve, fleet, sex, year (the first in which the curve holds), x, value and morph.

    They are those of the first season, and of each morph's first birth and middle platoon.
    """
    model, table = estimator.model, estimator.table
    with np.errstate(all="ignore"):
        dynamics = Dynamics(model.curves(table, table.split(snapshot.parameters), model.all_years))
        by_size = _by_age_and_length(dynamics.schedules_with(yearly_growth))
        pieces = [*by_size, _stock_recruit(dynamics), *_equilibrium(estimator, snapshot)]
    return pd.concat(pieces, ignore_index=True).reindex(
        columns=["curve", "fleet", "sex", "year", "x", "value", "morph"]
    )


def _by_age_and_length(schedules: Schedules) -> Iterator[pd.DataFrame]:
    model, grid, layout, curves = schedules.stock, schedules.grid, schedules.layout, schedules.curves

    def tabulate(curve: str, x: np.ndarray, yearly: Yearly[Any], fleet: str | None = None) -> Iterator[pd.DataFrame]:
        values = np.broadcast_to(yearly.in_years(slice(None)), (len(model.all_years), len(layout.groups), len(x)))
        changed = np.append(True, (values[1:] != values[:-1]).any((1, 2)))
        for (sex, morph), group in _shown_groups(layout).items():
            labels = {"curve": curve, "fleet": fleet, "sex": sex, "morph": morph or None}
            years, shown = np.repeat(model.all_years[changed], len(x)), values[changed, group]
            yield pd.DataFrame({**labels, "year": years, "x": np.resize(x, len(years)), "value": shown.ravel()})

    yield from tabulate("natural_mortality", grid.ages, curves.mortality_rate(0))
    yield from tabulate("weight_at_age", grid.ages, schedules.start_weight)
    yield from tabulate("spawning_output_at_age", grid.ages, schedules.spawning_output)
    if model.growth:
        yield from tabulate("length_at_age", grid.ages, schedules.lengths.mean(0.0))
        yield from tabulate("sd_of_length_at_age", grid.ages, schedules.lengths.sd(0.0))
    for name, gear in model.gears.items():
        at_age = schedules.at_age(curves.selection(name, "all"), layout.middle(0))
        yield from tabulate("selectivity_at_age", grid.ages, at_age, name)
        if by_length := curves.selections.curve(name, "length"):
            yield from tabulate("selectivity_at_length", grid.lengths, by_length, name)
        if gear.retention and (kept := curves.selections.share(name, "retained")):
            by_age = kept.value.by_length is None
            share = kept.map(lambda each: each.by_age if each.by_length is None else each.by_length)
            yield from tabulate(
                f"retention_at_{'age' if by_age else 'length'}", grid.ages if by_age else grid.lengths, share, name
            )


def _shown_groups(layout: Layout) -> dict[tuple[str, str], int]:
    shown: dict[tuple[str, str], int] = {}
    for i, group in enumerate(layout.groups):
        sex = "combined" if layout.stock.sexes == 1 else "male" if group.male else "female"
        if not layout.platoon_offsets[i]:
            shown.setdefault((sex, group.morph), i)
    return shown


def _stock_recruit(dynamics: Dynamics) -> pd.DataFrame:
    spawning, recruitment = np.linspace(0, 1.1, _POINTS) * dynamics.ssb0, dynamics.curves.recruitment.first()
    recruits = (
        with_plain_numbers(recruitment).replace(regime=None).recruits(spawning, 1.0, dynamics.unfished_per_recruit)
    )
    return pd.DataFrame({"curve": "stock_recruit", "x": spawning, "value": recruits})


def _equilibrium(estimator: Estimator, snapshot: Snapshot) -> Iterator[pd.DataFrame]:
    reach = estimator.reference_points.at(Target("b", 0.02), snapshot).f
    points = [estimator.reference_points.at(Target("f", f), snapshot) for f in np.linspace(0, reach, _POINTS)]
    for curve, field in (("equilibrium_yield", "catch"), ("equilibrium_ssb", "ssb")):
        yield pd.DataFrame(
            {"curve": curve, "x": [each.f for each in points], "value": [getattr(each, field) for each in points]}
        )
