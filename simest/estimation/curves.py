"""The fitted curves, tabulated so that a report needs no model."""

from collections.abc import Iterator
from functools import reduce
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from simest.compat.dynamics import PeerDynamics
from simest.estimation.estimator import Estimator
from simest.model.benchmarks import Target
from simest.model.terminal_state import TerminalState
from simest.parameters.yearly import Yearly, map_periods
from simest.population.at_age import AtAge
from simest.population.curves import Curves
from simest.population.dynamics import Dynamics
from simest.population.layout import Layout
from simest.population.rates import with_plain_numbers

_POINTS = 61
_COLUMNS = ["curve", "fleet", "sex", "year", "x", "value", "morph"]


def curves(estimator: Estimator, terminal_state: TerminalState, yearly_growth: np.ndarray) -> pd.DataFrame:
    """Tabulate the fitted curves, with a row for each point. A row's year is the first in which its curve holds.

    They are those of the first season, and of each morph's first birth and middle platoon. Where fish are counted by
    size, a curve at age is that of a cohort which no one fishes.
    """
    model, table = estimator.model, estimator.table
    if model.surplus_production:
        return pd.concat(_equilibrium(estimator, terminal_state), ignore_index=True).reindex(columns=_COLUMNS)
    with np.errstate(all="ignore"):
        dynamics = PeerDynamics(model.curves(table, table.split(terminal_state.parameters), model.all_years))
        schedules = dynamics.schedules_with(yearly_growth)
        pieces = [
            *_of_fish(schedules),
            *_of_gears(schedules),
            _stock_recruit(dynamics),
            *_equilibrium(estimator, terminal_state),
        ]
    return pd.concat(pieces, ignore_index=True).reindex(columns=_COLUMNS)


def _of_fish(schedules: AtAge) -> Iterator[pd.DataFrame]:
    model, grid, curves = schedules.stock, schedules.grid, schedules.curves
    at_age = {"natural_mortality": curves.mortality_rate(0)}
    if model.dynamics != "size":
        at_age["weight_at_age"] = _at_age(schedules, schedules.start_weight)
        at_age["spawning_output_at_age"] = _at_age(schedules, schedules.spawning_output)
    if model.dynamics == "age_size":
        at_age["length_at_age"], at_age["sd_of_length_at_age"] = _mean_and_sd(_cohort(curves), grid.lengths)
    elif model.dynamics == "age" and model.growth:
        at_age["length_at_age"], at_age["sd_of_length_at_age"] = schedules.lengths.mean(0.0), schedules.lengths.sd(0.0)
    for name, yearly in at_age.items():
        yield from _tabulated(schedules, name, grid.ages, yearly)
    if curves.sizes:
        increment, sd = _mean_and_sd(_over_a_year(curves), grid.lengths - grid.lengths[:, None])
        at_length = {"increment": increment, "sd_of_increment": sd, "recruits": curves.sizes.recruits()}
        for name, yearly in at_length.items():
            yield from _tabulated(schedules, f"{name}_at_length", grid.lengths, yearly)


def _of_gears(schedules: AtAge) -> Iterator[pd.DataFrame]:
    model, grid, curves = schedules.stock, schedules.grid, schedules.curves
    for name, gear in model.gears.items():
        if model.dynamics != "size":
            selected = schedules.at_age(curves.selection(name, "all"), schedules.layout.middle(0))
            yield from _tabulated(schedules, "selectivity_at_age", grid.ages, _at_age(schedules, selected), name)
        if by_length := curves.selections.curve(name, "length"):
            yield from _tabulated(schedules, "selectivity_at_length", grid.lengths, by_length, name)
        if gear.retention and (kept := curves.selections.share(name, "retained")):
            by, x = ("age", grid.ages) if kept.value.by_length is None else ("length", grid.lengths)
            yield from _tabulated(schedules, f"retention_at_{by}", x, kept.map(attrgetter(f"by_{by}")), name)


def _tabulated(
    schedules: AtAge, curve: str, x: np.ndarray, yearly: Yearly[Any], fleet: str | None = None
) -> Iterator[pd.DataFrame]:
    all_years, layout = schedules.stock.all_years, schedules.layout
    values = np.broadcast_to(yearly.in_years(slice(None)), (len(all_years), len(layout.groups), len(x)))
    changed = np.append(True, (values[1:] != values[:-1]).any((1, 2)))
    for (sex, morph), group in _shown_groups(layout).items():
        labels = {"curve": curve, "fleet": fleet, "sex": sex, "morph": morph or None}
        years, shown = np.repeat(all_years[changed], len(x)), values[changed, group]
        yield pd.DataFrame({**labels, "year": years, "x": np.resize(x, len(years)), "value": shown.ravel()})


def _at_age(schedules: AtAge, by_row: Yearly[np.ndarray]) -> Yearly[np.ndarray]:
    """A schedule by age, averaged over any size classes."""

    def mean(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
        by_size = values.reshape(len(values), -1, shares.shape[-1], values.shape[-1])
        return (by_size.swapaxes(-1, -2) * shares).sum(-1)

    return map_periods(mean, by_row, _cohort(schedules.curves)) if schedules.curves.sizes else by_row


def _over_a_year(curves: Curves) -> Yearly[np.ndarray]:
    """The size transition matrix of a whole year, with the axes (period, group, from, to)."""
    seasons = filter(None, map(curves.transition, curves.layout.seasons))
    return map_periods(lambda *matrices: reduce(np.matmul, matrices), *seasons)


def _cohort(curves: Curves) -> Yearly[np.ndarray]:
    """The size distribution at each age of an unfished cohort, with the axes (period, group, age, size)."""

    def followed(recruits: np.ndarray, matrix: np.ndarray) -> np.ndarray:
        shares = [recruits[..., None, :] @ np.linalg.matrix_power(matrix, age) for age in range(len(curves.grid.ages))]
        return np.concatenate(shares, axis=-2)

    assert curves.sizes
    return map_periods(followed, curves.sizes.recruits(), _over_a_year(curves))


def _mean_and_sd(shares: Yearly[np.ndarray], x: np.ndarray) -> tuple[Yearly[np.ndarray], Yearly[np.ndarray]]:
    def sd(each: np.ndarray) -> np.ndarray:
        return np.sqrt((each * (x - (each * x).sum(-1, keepdims=True)) ** 2).sum(-1))

    return shares.map(lambda each: (each * x).sum(-1)), shares.map(sd)


def _shown_groups(layout: Layout) -> dict[tuple[str, str], int]:
    shown: dict[tuple[str, str], int] = {}
    for i, group in enumerate(layout.groups):
        sex = "combined" if layout.stock.sexes == 1 else "male" if group.male else "female"
        if not layout.platoon_offsets[i]:
            shown.setdefault((sex, group.morph), i)
    return shown


def _stock_recruit(dynamics: Dynamics) -> pd.DataFrame:
    spawning = np.linspace(0, 1.1, _POINTS) * dynamics.ssb0
    recruitment = with_plain_numbers(dynamics.curves.recruitment.first()).replace(regime=None)
    recruits = recruitment.recruits_from(spawning, 1.0, dynamics.unfished_per_recruit)
    return pd.DataFrame({"curve": "stock_recruit", "x": spawning, "value": recruits})


def _equilibrium(estimator: Estimator, terminal_state: TerminalState) -> Iterator[pd.DataFrame]:
    reach = estimator.reference_points.at(Target("b", 0.02), terminal_state).f
    if not estimator.model.has_unfished_level:
        return
    points = [estimator.reference_points.at(Target("f", f), terminal_state) for f in np.linspace(0, reach, _POINTS)]
    f = [point.f for point in points]
    yield pd.DataFrame({"curve": "equilibrium_yield", "x": f, "value": [point.catch for point in points]})
    yield pd.DataFrame({"curve": "equilibrium_ssb", "x": f, "value": [point.ssb for point in points]})
