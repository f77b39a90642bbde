"""The model run through its own years. The objective and the simulator both trace this."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from simest.autodiff import Array, Row
from simest.fishing.methods import Fishing
from simest.model.model import Model
from simest.observations.source import Expectation, Source
from simest.parameters.table import ParameterTable
from simest.population.conditions import Conditions
from simest.population.curves import Curves
from simest.population.dynamics import Dynamics, State, Year
from simest.population.history import History
from simest.population.initial import InitialStock


def cohort_years(model: Model) -> np.ndarray:
    """The year in which each cohort recruited, from the oldest in the first year to the youngest in the last."""
    return np.arange(model.first_cohort, model.years[1] + 1)


class Harvesting(NamedTuple):
    """To the F that is known, the method adds the F that takes the catch. Both are (year, season, fleet)."""

    known_f: Array | None
    method: Fishing | None = None
    catch: Array | None = None


class Hindcast:
    """`log_multipliers` are recruitment over the curve's, by cohort. Without them, the model has its own."""

    def __init__(
        self, model: Model, table: ParameterTable, values: Mapping[str, Array], harvesting: Harvesting,
        log_multipliers: Array | None = None,
    ) -> None:  # fmt: skip
        self.model, self.curves = model, model.curves(table, values, model.all_years)
        self.dynamics = dynamics = Dynamics(self.curves)
        self.initial = InitialStock(dynamics)
        self.recruitment = self.curves.recruitment.value
        """Bound, for what is the same in all years: its deviations and their penalty."""

        is_free = log_multipliers is None and self.recruitment.free is not None
        if log_multipliers is None:
            own = self.initial.free_multipliers if is_free else self.recruitment.log_multipliers
            log_multipliers = own(cohort_years(model))
        before, multipliers = model.years[0] - model.first_cohort, np.exp(log_multipliers)
        corrections, start = self.recruitment.corrections(model.all_years), self.initial.state(multipliers[:before])

        base = dynamics.r0 if is_free else None
        self.state, (*fields, growth, penalties) = self._run(start, multipliers[before:], corrections, base, harvesting)
        years, self.crash = Year(*fields), model.fishing.crash(penalties.sum())
        if is_free:  # until here they were over R₀
            over_curve = log_multipliers[before:] - self._log_curve(start, years)
            log_multipliers = np.concatenate([log_multipliers[:before], over_curve])
        self.log_multipliers, deviations = log_multipliers, log_multipliers[before:] + corrections
        self.history = History(dynamics, years, growth, deviations, dynamics.ssb0, self.initial)
        self.sources = bound_sources(model, self.curves)
        self.expected = {name: source.expected(self.history) for name, source in self.sources.items()}

    def recruitment_penalty(self, phase: Array, early: Array) -> Array:
        """The curve is fitted through free recruitments from the phase in which R₀ is estimated."""
        recruitment, model = self.recruitment, self.model
        total = recruitment.penalty() + self.initial.regime_penalty()
        if not recruitment.free:
            return total
        rows = recruitment.free.years_on_curve(model.all_years, model.ages[0]) - model.years[0]
        residuals = recruitment.residual_penalty(self.history.deviations[rows])
        return total + recruitment.free.penalty(early) + residuals * (phase >= model.recruitment.log_r0.phase)

    def outputs(self) -> dict[str, Array]:
        model, f, growth = self.model, self.history.f, self.history.growth
        return {
            "quantities": self.history.quantities(),
            "r0": self.dynamics.r0,
            "ssb0": self.dynamics.ssb0,
            "f": f,
            "catch_weight": self.history.catch_weight,
            "unfished_per_recruit": self.dynamics.unfished_per_recruit,
            "log_multipliers": self.log_multipliers,
            "relative_f": self._relative_f(),
            "held_f": held_f(model, f),
            "yearly_growth": growth,
            "benchmark_growth": growth[model.rows_of(model.benchmarks.biology_years or model.last_year_alone)],
            **self.state._asdict(),
            **expectation_outputs(self.expected),
        }

    def _relative_f(self) -> Array:
        """(season, fleet) under an F of 1 for the year. An apical F is that of the benchmarks' selectivity."""
        model, shares = self.model, self.model.benchmarks.shares_of_f(self.model, self.history.f)
        if model.f_is == "sum":
            return shares
        rows = model.rows_of(model.benchmarks.selectivity_years or model.last_year_alone)
        then = Conditions(self.history.schedules, lambda yearly: yearly.reduced(partial(np.mean, axis=0), rows))
        return shares / then.yearly_f(shares)

    def _log_curve(self, start: State, years: Year) -> Array:
        """(year,) the log of the recruitment that the curve gives, over R₀."""
        ssb, dynamics = years.spawning_biomass.sum(1), self.dynamics
        parents = np.concatenate([start.spawning, ssb])[: len(ssb), None, None]
        curve = self.curves.recruitment.in_years(slice(None))
        return np.log(curve.recruits(parents, 1.0, dynamics.unfished_per_recruit)[:, 0, 0] / dynamics.r0)

    def _run(
        self, state: State, multipliers: Array, corrections: Array, base: Array | None, harvesting: Harvesting
    ) -> tuple[State, list[Array]]:
        """The last state, and the results of `_year` for all years."""
        later, results = self.model.recruitment.later_base, list[list[Array]]()
        for rows in self._stretches():
            if rows.start and later:
                recruits_so_far = results[0][Year._fields.index("recruitment")]
                base = later_base(self.dynamics, recruits_so_far, self.dynamics.r0)
                multipliers = later.factor * multipliers * (np.exp(corrections) if later.level == "mean" else 1.0)
            state, stretch = self.dynamics.run(state, rows, partial(self._year, harvesting, base, multipliers, rows))
            results.append(stretch)
        return state, [np.concatenate(field) for field in zip(*results, strict=True)]

    def _stretches(self) -> list[slice]:
        """The years on the curve, and any after them in which something else stands for it."""
        recruitment, count = self.model.recruitment, len(self.model.all_years)
        if not (recruitment.later_base and recruitment.deviations):
            return [slice(0, count)]
        end = recruitment.deviations.years[1] + 1 - self.model.years[0]
        return [slice(0, end), slice(end, count)] if end < count else [slice(0, count)]

    def _year(
        self, harvesting: Harvesting, base: Array | None, multipliers: Array, rows: slice, now: Conditions,
        state: State, row: Row,
    ) -> tuple[State, list[Array]]:  # fmt: skip
        """Its results are the fields of `Year`, the state of growth, and the penalty on catches that were not taken."""
        known_f, method, catch = harvesting
        penalties = []

        def harvest(season: int, numbers: Array) -> Array:
            known = 0.0 if known_f is None else row(known_f[rows])[season]
            if method is None or catch is None:
                return known
            counted = now.by_fleet(season, "retained", "reported")
            multiplied = any(fleet.catch_multiplier for fleet in self.model.fleets.values())
            own = now.by_fleet(season, "retained", "own") if multiplied else None
            f, penalty = now.solve(method, season, numbers, row(catch[rows])[season], counted, known, own)
            penalties.append(penalty)
            return f

        year, after = self.dynamics.step(now, state, row(multipliers[rows]), harvest, base)
        return after, [*year, state.growth, sum(penalties, 0.0)]


def later_base(dynamics: Dynamics, recruitment: Array, r0: Array) -> Array | None:
    """What stands for the curve after the main deviations, given the recruitments from the first year on."""
    base = dynamics.stock.recruitment.later_base
    if not base or base.level == "curve":
        return None
    return recruitment[dynamics.stock.rows_of(base.years)].mean() if base.years else r0


def held_f(model: Model, f: Array) -> Array:
    """(season, fleet) the F of the bycatch fleets that are not managed, and 0 for the others."""
    held = [np.zeros(len(model.seasons))] * len(model.fleets)
    for i, bycatch in enumerate(fleet.bycatch for fleet in model.fleets.values()):
        if bycatch and bycatch.f_years:
            held[i] = f[model.rows_of(bycatch.f_years), :, i].mean(0)
        elif bycatch and bycatch.f:
            held[i] = held[i] + bycatch.f
    return np.stack(held, axis=1)


def bound_sources(model: Model, curves: Curves) -> dict[str, Source]:
    """Each with the values of its parameters in each of its rows."""
    timeline = curves.timeline
    return {
        name: timeline.bind(source, f"data.{name}").in_years(source.year - timeline.years[0])
        for name, source in model.data.items()
    }


def expectation_outputs(expected: Mapping[str, Expectation]) -> dict[str, Array]:
    return {f"{name}.{field}": array for name, each in expected.items() for field, array in each._asdict().items()}


def expectation_of(name: str, outputs: Mapping[str, np.ndarray]) -> Expectation:
    """The reverse of `expectation_outputs`."""
    return Expectation(outputs[f"{name}.value"].copy(), outputs[f"{name}.sd"].copy())
