"""The fitted curves, tabulated so that a report needs no model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from simest.estimation.estimator import Estimator
from simest.model.benchmarks import Target
from simest.model.hindcast import Hindcast, Snapshot
from simest.population.schedules import MID_YEAR, in_period

_POINTS = 61


def curves(estimator: Estimator, snapshot: Snapshot) -> pd.DataFrame:
    """Columns: curve, fleet, sex, year (the first in which the curve holds), x and value."""
    hindcast = Hindcast(estimator.model, estimator.table, estimator.table.split(snapshot.parameters))
    with np.errstate(all="ignore"):
        pieces = [*_by_age_and_length(hindcast), *_stock_recruit(hindcast), *_equilibrium(estimator, snapshot)]
    return pd.concat(pieces, ignore_index=True).reindex(columns=["curve", "fleet", "sex", "year", "x", "value"])


def _by_age_and_length(hindcast: Hindcast) -> Iterator[pd.DataFrame]:
    model, schedules = hindcast.bound, hindcast.dynamics.schedules
    grid, sexes = schedules.grid, ("female", "male") if model.sexes == 2 else ("combined",)

    def tabulate(curve: str, x: np.ndarray, values: np.ndarray, fleet: str | None = None) -> Iterator[pd.DataFrame]:
        values = np.broadcast_to(values, np.broadcast_shapes(np.shape(values), (1, len(sexes), len(x))))
        shown = np.zeros(0)
        for year, period in zip(model.all_years, hindcast.periods.of_year, strict=True):
            if not np.array_equal(in_period(values, period), shown):
                shown = in_period(values, period)
                for sex, value in zip(sexes, shown, strict=True):
                    yield pd.DataFrame(
                        {"curve": curve, "fleet": fleet, "sex": sex, "year": year, "x": x, "value": value}
                    )

    yield from tabulate("natural_mortality", grid.ages, schedules.natural_mortality)
    yield from tabulate("weight_at_age", grid.ages, schedules.start_weight)
    yield from tabulate("spawning_output_at_age", grid.ages, schedules.spawning_output)
    if model.growth:
        for curve, values in zip(
            ("length_at_age", "sd_of_length_at_age"), model.growth.mean_and_sd(grid, 0.0), strict=True
        ):
            yield from tabulate(curve, grid.ages, values)
    for name in model.gears:
        selection = schedules.selection(name)
        yield from tabulate("selectivity_at_age", grid.ages, schedules.at_age(selection, MID_YEAR), name)
        if selection.by_length is not None:
            yield from tabulate("selectivity_at_length", grid.lengths, selection.by_length, name)


def _stock_recruit(hindcast: Hindcast) -> Iterator[pd.DataFrame]:
    spawning = np.linspace(0, 1.1, _POINTS) * hindcast.dynamics.ssb0
    yield pd.DataFrame(
        {"curve": "stock_recruit", "x": spawning, "value": hindcast.dynamics.expected_recruits(spawning, 0)}
    )


def _equilibrium(estimator: Estimator, snapshot: Snapshot) -> Iterator[pd.DataFrame]:
    reach = estimator.reference_points.at(Target("b", 0.02), snapshot).f
    points = [estimator.reference_points.at(Target("f", f), snapshot) for f in np.linspace(0, reach, _POINTS)]
    for curve, field in (("equilibrium_yield", "catch"), ("equilibrium_ssb", "ssb")):
        yield pd.DataFrame(
            {"curve": curve, "x": [each.f for each in points], "value": [getattr(each, field) for each in points]}
        )
