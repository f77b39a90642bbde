"""The results of one stock in a closed loop, by fleet, by area and by age."""

import itertools
from collections.abc import Callable, Collection, Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from simest.autodiff import Array
from simest.biology.schedule import AgeLengthFunction
from simest.management.fleets import (
    ATTAINMENT,
    CHOKE,
    MAX_EFFORT,
    MAX_F,
    REASONS,
    Account,
    Fleets,
    Harvest,
    missed,
    parts_of_quotas,
)
from simest.model.projection import ProjectedYear
from simest.model.quota import KEPT_FISH
from simest.parameters.yearly import Yearly
from simest.population.history import FLEET_QUANTITIES, History, fleet_quantities
from simest.population.layout import Layout
from simest.population.vulnerable import Rows, VulnerableNumbers
from simest.studies.records import LabelledRow

SHORTFALLS = tuple(f"shortfall_{reason}" for reason in REASONS)
ECONOMICS = ("revenue", "cost", "profit")
ON_REQUEST = ("dead_discards", "effort", "catch_rate", "mean_length", "mean_weight", "numbers_at_age")
"""What a closed loop records only if a metric reads it or the scenario asks. A fleet's discards always are."""

OF_FLEETS = (*FLEET_QUANTITIES, "quota", "shortfall", *SHORTFALLS, "choke", *ON_REQUEST[1:-1], *ECONOMICS)
OF_AREAS = ("ssb", *FLEET_QUANTITIES[:3])
ONLY_OF_FLEETS = (*SHORTFALLS, "choke", "effort", "catch_rate")
ADDITIVE = ("ssb", "biomass", *FLEET_QUANTITIES[:3], "quota", "advice", "shortfall", *SHORTFALLS, *ECONOMICS)
"""The quantities that can be added up over stocks."""
_TOTALS = ("dead_discards", "mean_length", "mean_weight", *ECONOMICS)

ByFleet = dict[str, np.ndarray]
"""Quantities by name, each with the axes (year, fleet)."""


def shortfalls_of(fleets: Fleets, several_stocks: bool) -> list[str]:
    """The shortfalls that some fleets can have."""
    possible = {MAX_F: True, MAX_EFFORT: fleets.have_ceilings or several_stocks, ATTAINMENT: fleets.may_not_attain}
    return [SHORTFALLS[reason] for reason, can in (possible | {CHOKE: several_stocks}).items() if can]


class Breakdown:
    """What is recorded of one stock beyond its usual totals. `wanted` names any further quantities."""

    def __init__(self, fleets: Fleets, wanted: Collection[str], several_stocks: bool) -> None:
        self._fleets, self._model, self._wanted = fleets, fleets.model, wanted
        self.totals = [name for name in _TOTALS if name in wanted]
        always = {*FLEET_QUANTITIES, "quota", "shortfall", *shortfalls_of(fleets, several_stocks)}
        always |= {"effort", "choke"} if several_stocks else set()
        self._of_fleets = [name for name in OF_FLEETS if name in always or name in wanted]
        self._in_area = np.array(
            [np.isin(range(len(fleets.model.fleets)), each) for each in Layout(fleets.model).fleets_by_area]
        )
        self._prices = {name: each.price for name, each in fleets.behaviour.items() if isinstance(each.price, dict)}

    def rows(self, years: Sequence[int], stock: str | None) -> list[LabelledRow]:
        """Those of `values`, in its order."""
        model = self._model
        ages = model.grid.ages.astype(int).tolist() if "numbers_at_age" in self._wanted else []
        places: list[tuple[Any, ...]] = [
            (name, fleet, None, None) for name in self._of_fleets for fleet in model.fleets
        ]
        labels = [*places, *((name, None, area, None) for name in OF_AREAS for area in model.areas)]
        labels += [("numbers", None, None, age) for age in ages]
        return [LabelledRow(quantity, year, stock, *place) for quantity, *place in labels for year in years]

    def by_fleet(self, harvests: Sequence[Harvest], deductions: dict[int, np.ndarray]) -> ByFleet:
        """All the results of a replicate's fleets. `deductions` came off the shared quota, by step of the loop."""
        model, years = self._model, ProjectedYear.stacked([each.outcome for each in harvests])
        found = dict(zip(FLEET_QUANTITIES, fleet_quantities(model, years.catch, years.f), strict=True))
        found |= _accounts(harvests, years, deductions)
        if model.areas:
            found["ssb"] = years.ssb_by_area(len(model.areas))
        if self._wanted or "effort" in self._of_fleets:
            found |= self._on_request(harvests, years, found)
        return found

    def totals_of(self, found: ByFleet) -> list[np.ndarray]:
        """The values of `totals` by year. The mean sizes are over all the fish that are landed."""
        weights = {"mean_length": "summed_length", "mean_weight": "landings"}
        return [
            _ratio(found[weights[name]].sum(1), found["fish"].sum(1)) if name in weights else found[name].sum(1)
            for name in self.totals
        ]

    def values(self, found: ByFleet) -> np.ndarray:
        columns = [found[name] for name in self._of_fleets]
        if self._model.areas:
            columns += [found["ssb"], *(found[name] @ self._in_area.T for name in OF_AREAS[1:])]
        if "numbers_at_age" in self._wanted:
            columns.append(found["numbers_at_age"])
        return np.concatenate(columns, axis=1).T.ravel()

    def _on_request(self, harvests: Sequence[Harvest], years: ProjectedYear, found: ByFleet) -> ByFleet:
        model, landings, run = self._model, found["landings"], harvests[0].run
        usual_f = model.season_weights @ years.start.historical_f
        effort = _ratio(found["f"], usual_f * run.catchability)
        fish = years.catches[:, KEPT_FISH].sum(1) * model.landed
        more = {
            "effort": effort,
            "catch_rate": _ratio(landings, effort),
            "fish": fish,
            "mean_weight": _ratio(landings, fish),
        }
        more["revenue"] = landings * self._fleets.each("price", 0)
        more["cost"] = np.nan_to_num(effort) * self._fleets.each("cost", 0) * model.landed
        if self._prices or {"mean_length", "numbers_at_age"} & set(self._wanted):
            each = [
                run.projection.measured("breakdown", self._measure, h.outcome.start, h.multiplier, h.outcome.f)
                for h in harvests
            ]
            measured = {name: np.array([year[name] for year in each]) for name in each[0]}
            more |= measured | {"revenue": more["revenue"] + measured["revenue"]}
        if "mean_length" in self._wanted:
            more["mean_length"] = _ratio(more["summed_length"], fish)
        return more

    def _measure(self, history: History) -> dict[str, Array]:
        """What needs the fish of one year by length or by age."""
        model = self._model
        measured = {"revenue": np.stack([self._revenue(history, name) for name in model.fleets])}
        measured["numbers_at_age"] = history.numbers[0, 0].sum((0, 1))
        if "mean_length" in self._wanted:
            lengths = Yearly(AgeLengthFunction(by_length=model.grid.lengths))
            totals = [_summed_over_landings(history, name, lambda _: lengths) for name in model.fleets]
            measured["summed_length"] = np.stack(totals) * model.landed
        return measured

    def _revenue(self, history: History, fleet: str) -> Array:
        """From prices by length. A bin that a price starts within has it in proportion."""
        if fleet not in self._prices:
            return 0.0
        lengths, prices = np.transpose(sorted(self._prices[fleet].items()))
        edges = self._model.grid.all_edges
        above = np.clip((edges[1:] - lengths[:, None]) / np.diff(edges), 0, 1)
        price = AgeLengthFunction(by_length=np.diff(prices, prepend=0) @ above)
        curves = history.dynamics.curves
        return _summed_over_landings(history, fleet, lambda season: curves.weight(fleet, season).map(price.times))


def add_profits(stocks: Sequence[tuple[Fleets, ByFleet]]) -> None:
    """Divide each fleet's cost among the stocks that it fishes, in proportion to its revenue, and add its profit."""
    for name in dict.fromkeys(name for fleets, _ in stocks for name in fleets.model.fleets):
        fished = [
            (found, list(fleets.model.fleets).index(name)) for fleets, found in stocks if name in fleets.model.fleets
        ]
        revenue, cost = (np.array([found[key][:, i] for found, i in fished]) for key in ("revenue", "cost"))
        shares = np.nan_to_num(_ratio(revenue, revenue.sum(0)), nan=1 / len(fished))
        for (found, column), share in zip(fished, shares, strict=True):
            found["cost"][:, column] = share * cost.max(0)
    for _, found in stocks:
        found["profit"] = found["revenue"] - found["cost"]


def _accounts(harvests: Sequence[Harvest], years: ProjectedYear, deductions: dict[int, np.ndarray]) -> ByFleet:
    """Each fleet's quota, shortfalls and chokes. A closed fleet has a quota of 0, and one under an effort has none."""
    quotas, shortfalls, chokes = [], [], []
    cases = [((each.plan, each.account is not None), each) for each in harvests]
    for (plan, is_settled), stretch in itertools.groupby(cases, itemgetter(0)):
        alike = [harvest for _, harvest in stretch]
        settled = (each.account for each in alike if each.account)
        account = Account(*map(np.array, zip(*settled, strict=True))) if is_settled else _as_planned(alike, years)
        quotas.append(account.quota @ plan.holders + plan.without_quota)
        shortfalls.append(account.shortfall @ plan.holders)
        chokes.append(account.chokes @ plan.holders)
    quota, shortfall = np.concatenate(quotas), np.concatenate(shortfalls)
    for step, expected in deductions.items():
        quota[step] = np.where(np.isnan(quota[step]) & (expected > 0), expected, quota[step])
    by_reason = dict(zip(SHORTFALLS, shortfall.transpose(1, 0, 2), strict=True))
    return {"quota": quota, "shortfall": shortfall.sum(1), "choke": np.concatenate(chokes), **by_reason}


def _as_planned(harvests: Sequence[Harvest], all_years: ProjectedYear) -> Account:
    """The accounts of some years under one plan, in which only the cap on F could stop a fleet."""
    rows = slice(harvests[0].step, harvests[-1].step + 1)
    plan, errors, years = harvests[0].plan, harvests[0].run.errors[rows], all_years.of_years(rows)
    shared, attempt = np.array([(each.shared, each.attempt) for each in harvests]).T
    quota, attempted = parts_of_quotas(plan, years, shared, attempt, errors)
    shortfall = np.zeros((len(harvests), len(REASONS), len(plan.holdings)))
    shortfall[:, MAX_F] = missed(attempted * (errors @ plan.holders.T), plan.taken(years)) * plan.weight_of_unit(years)
    return Account(quota, shortfall, np.zeros(quota.shape))


def _summed_over_landings(history: History, fleet: str, per_fish: Callable[[int], Yearly[AgeLengthFunction]]) -> Array:
    """A fleet's total, over the fish that it keeps in a history of one year, of what each fish has in each season."""
    seasons = np.array(history.layout.seasons)
    rows = Rows(np.full(len(seasons), history.first_year), seasons, np.full(len(seasons), np.nan))
    per_f = VulnerableNumbers(history, fleet, "retained", rows).by_age(per_fish).sum((1, 2))
    return (per_f * history.f[0, :, history.fleet_number(fleet)]).sum()


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """NaN where there is nothing to divide by."""
    return above / np.where(below > 0, below, np.nan)
