"""The parameters that stand for a fleet's F in the seasons where it is not solved from the catch."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from simest.parameters.estimable import Estimable
from simest.population.stock import Stock

_USUAL_F = 0.05


class YearlyF(Estimable):
    """The log F of one fleet and season, in some years."""

    years: tuple[int, ...]

    def labels(self, ages: Sequence[int]) -> Sequence[int]:
        return self.years


def log_f_name(fleet: str, season: int) -> str:
    return f"fleets.{fleet}.log_f" + (f".seasons.{season + 1}" if season else "")


def log_f_parameters(stock: Stock, is_parameter: np.ndarray) -> dict[str, Estimable]:
    """By name. `is_parameter` is (year, season, fleet)."""
    parameters: dict[str, Estimable] = {}
    lower, upper = math.log(stock.fishing.least_f), math.log(stock.fishing.max_f)
    for (name, fleet), by_season in zip(stock.fleets.items(), is_parameter.T, strict=True):
        for season, chosen in enumerate(by_season):
            if years := stock.all_years[chosen].tolist():
                start = np.clip(np.log([_starting_f(stock, name, year)[season] for year in years]), lower, upper)
                phase = int(fleet.f_parameters != "fixed")
                parameters[log_f_name(name, season)] = YearlyF(
                    value=start, lower=lower, upper=upper, phase=phase, years=years
                )
    return parameters


def starting_f_with(stock: Stock, fleet: str, values: Mapping[str, float]) -> dict[int, float | tuple[float, ...]]:
    """The fleet's `starting_f`, with any of its log F that are among some named values."""
    starts, seasons = dict(stock.fleets[fleet].starting_f), range(len(stock.seasons))
    for year in stock.all_years.tolist():
        logs = np.array([values.get(f"{log_f_name(fleet, season)}.{year}", np.nan) for season in seasons])
        if not np.isnan(logs).all():
            f = np.where(np.isnan(logs), _starting_f(stock, fleet, year), np.exp(logs)).tolist()
            starts[year] = tuple(f) if len(f) > 1 else f[0]
    return starts


def _starting_f(stock: Stock, fleet: str, year: int) -> np.ndarray:
    """(season,)"""
    return np.full(len(stock.seasons), stock.fleets[fleet].starting_f.get(year, _USUAL_F), dtype=float)
