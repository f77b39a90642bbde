"""The three passes of a forecast."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from simest import ar1
from simest.autodiff import Array, Row, logistic
from simest.compat.dynamics import PeerDynamics, newborn_spawn
from simest.compat.later_base import later_base_of
from simest.model.forecast import Forecast, stepwise
from simest.model.model import Model
from simest.model.run import held_f
from simest.parameters.table import ParameterTable
from simest.population import density
from simest.population.at_age import Units
from simest.population.history import QUANTITIES, History
from simest.population.rates import YearRates
from simest.population.selection import CatchPartition
from simest.population.year import Harvest, State, Year

_FATES: tuple[CatchPartition, ...] = ("dead", "retained")


class Forecasting:
    """`inputs` are the outputs of a run of the model, and:

    parameters   the whole vector
    limit        the F of the forecast's target, in the units of reference points
    anchor       the spawning biomass that the control rule is relative to
    noise        (2, year) standard normal errors in recruitment and implementation, where the model has none of its own
    """

    def __init__(self, model: Model, forecast: Forecast, table: ParameterTable, inputs: Mapping[str, Array]) -> None:
        self.model, self.forecast, self.inputs, self.years = model, forecast, inputs, forecast.all_years(model)
        self.values = table.split(inputs["parameters"])
        curves = model.curves(table, self.values, self.years, forecast.averages, inputs["yearly_density"])
        self.dynamics = PeerDynamics(curves, inputs["unfished_per_recruit"])
        self.solver, self.held = model.fishing.exactly(), held_f(model, inputs["f"])
        later, recruitment = later_base_of(model), inputs["quantities"][QUANTITIES.index("recruitment")]
        self.base = later.recruits(model, recruitment, inputs["r0"]) if later else None
        if forecast.recruitment_years:
            self.base = recruitment[model.rows_of(forecast.recruitment_years)].mean()
        self.limit = self._limit()
        """(season, fleet) the F of the managed fleets at the overfishing limit."""

    def run(self) -> tuple[History, Array]:
        """The last pass, and the overfishing limit of each year."""
        forecast, start = self.forecast, State(*map(self.inputs.get, State._fields))
        deviations = self._deviations()
        if len(start.density):
            uncorrected = deviations + self.dynamics.curves.recruitment.value.corrections(self.years)
            self.dynamics = self.dynamics.at_densities(density.of_deviations(self.years, uncorrected))

        def multipliers(number: int) -> Array:
            later = later_base_of(self.model)
            logs = deviations if number >= forecast.deviations_from else np.zeros(len(self.years))
            return np.exp(logs) * (later.factor if later else 1.0)

        planning = partial(self._planned_year, multipliers(min(forecast.passes, 2)))
        *fields, growth, overfishing_limit, catches = self.dynamics.run(start, slice(None), planning)[1]
        if forecast.passes == 3:
            catches = catches * np.exp(self._errors())[:, None, None]
            taking = partial(self._taken_year, multipliers(3), catches, Year(*fields).f)
            *fields, growth = self.dynamics.run(start, slice(None), taking)[1]
        return History(self.dynamics, Year(*fields), growth, deviations, self.inputs["ssb0"]), overfishing_limit

    def _planned_year(self, multipliers: Array, rates: YearRates, state: State, row: Row) -> tuple[State, list[Array]]:
        """The first and the second pass."""
        forecast, rule = self.forecast, self.forecast.rule
        step = self._step(row(multipliers), rates, state)
        year, after = step(lambda season, _: (self.limit + self.held)[season])
        overfishing_limit = (self._taken(rates, year, "dead", "weight") * self.model.in_yield).sum()
        catches = at_limit = self._taken(rates, year, forecast.catch_is, forecast.catch_units)
        if forecast.passes > 1:
            buffer = row(rule.buffers(self.years)) if rule else 1.0
            share = rule.share(year.spawning_biomass.sum(), self.inputs["anchor"]) if rule else 1.0
            on_f = not rule or rule.buffer_on == "f"
            f = self.limit * (share * buffer if on_f else share) + self.held
            under_the_rule, _ = step(partial(self._with_fixed_catches, rates, row, f))
            catches = self._taken(rates, under_the_rule, forecast.catch_is, forecast.catch_units)
            uncounted_f = under_the_rule.f * ~(catches > 0)
            catches = self._within_limits(catches if on_f else catches * buffer, row)
            catches = self._with_total(catches, at_limit, row) if forecast.total_catches else catches
            year, after = step(partial(self._taking, rates, catches, uncounted_f))
        return after, [*year, state.growth, overfishing_limit, catches]

    def _taken_year(
        self, multipliers: Array, catches: Array, planned_f: Array, rates: YearRates, state: State, row: Row
    ) -> tuple[State, list[Array]]:
        """The third pass."""
        harvest = partial(self._taking, rates, row(catches), row(planned_f))
        year, after = self._step(row(multipliers), rates, state)(harvest)
        return after, [*year, state.growth]

    def _step(self, multiplier: Array, rates: YearRates, state: State) -> Callable[[Harvest], tuple[Year, State]]:
        """One year, under any harvest."""
        if self.forecast.recruits_spawn and newborn_spawn(self.model.maturity):
            year, _ = self.dynamics.step(rates, state, multiplier, lambda season, _: self.held[season], self.base)
            newborn_females = rates.layout.by_size((self.model.grid.ages == 0) & ~rates.layout.male)
            state = state._replace(survivors=np.where(newborn_females, year.numbers[0], state.survivors))
        return partial(self.dynamics.step, rates, state, multiplier, base=self.base)

    def _taking(self, rates: YearRates, catches: Array, planned_f: Array, season: int, numbers: Array) -> Array:
        """A fleet none of whose catch is counted has no catch to take, and so keeps the F that was planned for it."""
        counted = rates.by_fleet(season, self.forecast.catch_is, self.forecast.catch_units)
        managed = self.model.managed
        known = self.held[season] + planned_f[season] * managed * ~(catches[season] > 0)
        return rates.solve(self.solver, season, numbers, catches[season] * managed, counted, known)[0]

    def _with_fixed_catches(self, rates: YearRates, row: Row, f: Array, season: int, numbers: Array) -> Array:
        fixed = [each for each in self.forecast.catches if each.season == season + 1]
        if not fixed:
            return f[season]
        values = np.zeros((len(self.years), len(self.model.fleets)))
        kinds = np.full((len(self.years), len(self.model.fleets)), "", dtype=object)
        for each in fixed:
            where = each.year - self.years[0], list(self.model.fleets).index(each.fleet)
            values[where], kinds[where] = each.value, each.of
        known = f[season] * row(1.0 * (kinds == "")) + row(values * (kinds == "f"))
        counted = sum(
            row(1.0 * (kinds == fate))[:, None, None] * rates.by_fleet(season, fate, "own") for fate in _FATES
        )
        return rates.solve(self.solver, season, numbers, row(values * (kinds != "f")), counted, known)[0]

    def _with_total(self, catches: Array, at_limit: Array, row: Row) -> Array:
        """In a year with a total catch, the managed fleets take all of it but any bycatch that counts."""
        totals, managed = self.forecast.total_catches or {}, self.model.managed
        total = row(np.array([totals.get(year, 0.0) for year in self.years.tolist()]))
        left = np.maximum(total - (at_limit * (self.model.in_yield * (1 - managed))).sum(), 0.0)
        scaled = at_limit * (left / ((at_limit * managed).sum() + 1e-100))
        return catches + row(1.0 * np.isin(self.years, list(totals))) * (scaled - catches)

    def _within_limits(self, catches: Array, row: Row) -> Array:
        """Caps on fleets, then caps on areas, then the allocation."""
        forecast, names = self.forecast, list(self.model.fleets)
        in_force = self.years >= (forecast.caps_from or self.years[0])
        areas = [fleet.area or "all" for fleet in self.model.fleets.values()]
        for labels, caps in ((names, forecast.fleet_caps), (areas, forecast.area_caps)):
            if caps:
                members = 1.0 * (np.array(list(caps))[:, None] == np.array(labels))
                ratio = members @ catches.sum(0) / np.array(list(caps.values()))
                catches = catches / (1 + row(1.0 * in_force) * ((ratio - 1) * logistic(1000 * (ratio - 1))) @ members)
        if forecast.groups:
            members = np.array([[float(name in group) for name in names] for group in forecast.groups.values()])
            by_year = {
                year: [shares[group] / sum(shares.values()) for group in forecast.groups]
                for year, shares in forecast.allocations.items()
            }
            wanted, totals = stepwise(by_year, self.years, [0.0] * len(members)), members @ catches.sum(0)
            change = row(wanted) * totals.sum() / (totals + 1e-100) - 1
            catches = catches * (1 + row(1.0 * (in_force & wanted.any(1))) * change @ members)
        return catches

    def _limit(self) -> Array:
        forecast, model, f = self.forecast, self.model, self.inputs["f"]
        shares = forecast.shares_of_f(model, f)
        if forecast.f is None:
            total = (forecast.recent(model, f) * model.managed).mean(0).sum()
        elif forecast.f.basis == "f":
            total = forecast.f.level
        else:
            total = self.inputs["limit"] * self.inputs["relative_f"].sum()
        largest = model.fishing.max_f
        return shares / shares.sum() * (total + (largest - total) * logistic(30 * (total - largest)))

    def _deviations(self) -> Array:
        """Less any bias correction."""
        recruitment = self.dynamics.curves.recruitment.value
        if recruitment.forecast_deviations:
            return recruitment.log_multipliers(self.years)
        noise, rho = self.inputs["noise"][0] * recruitment.sigma, recruitment.autocorrelation
        if rho is None:
            return noise
        last = recruitment.log_multipliers(self.years[:1] - 1) + recruitment.corrections(self.years[:1] - 1)
        return ar1.series_from(noise, rho, last)

    def _errors(self) -> Array:
        if self.forecast.implementation_errors:
            return self.values["forecast.implementation_errors"]
        return self.inputs["noise"][1] * self.forecast.implementation_sd

    @staticmethod
    def _taken(rates: YearRates, year: Year, fate: CatchPartition, units: Units) -> Array:
        """(season, fleet)"""
        abundance = [rates.mean_abundance(s, year.numbers[s], year.total_mortality[s]) for s in rates.layout.seasons]
        return np.stack([rates.catch(s, abundance[s], year.f[s], fate, units) for s in rates.layout.seasons])
