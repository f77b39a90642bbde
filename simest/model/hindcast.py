"""The model run through its own years. The objective and the simulator both trace this."""

from collections.abc import Mapping
from functools import partial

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


def cohort_years(model: Model) -> np.ndarray:
    """The year in which each cohort recruited, from the oldest in the first year to the youngest in the last."""
    return np.arange(model.first_cohort, model.years[1] + 1)


class Hindcast:
    def __init__(self, model: Model, table: ParameterTable, values: Mapping[str, Array]) -> None:
        self.model, self.curves = model, model.curves(table, values, model.all_years)
        self.dynamics = Dynamics(self.curves)
        self.recruitment = self.curves.recruitment.value
        """Bound, for what is the same in all years: its deviations and their penalty."""

    def run(self, log_multipliers: Array | None, known_f: Array | None, fishing: Fishing | None, catch: Array) -> None:
        """`log_multipliers` are by cohort; without them, the model's own. To `known_f`, `fishing` adds the F that
        takes `catch`. Both of those are (year, season, fleet).
        """
        free = log_multipliers is None and self.recruitment.free
        if log_multipliers is None:
            own = self.dynamics.free_multipliers if free else self.recruitment.log_multipliers
            log_multipliers = own(cohort_years(self.model))
        model, before, multipliers = self.model, self.model.years[0] - self.model.first_cohort, np.exp(log_multipliers)
        corrections, later = self.recruitment.corrections(model.all_years), model.recruitment.later_base
        state = start = self.dynamics.initial_state(multipliers[:before])
        base = self.dynamics.r0 if free else None
        results: list[Array] = []
        multipliers = multipliers[before:]
        for rows in self._stretches():
            if rows.start and later:
                base = later_base(self.dynamics, results[0][Year._fields.index("recruitment")], self.dynamics.r0)
                multipliers = later.factor * multipliers * (np.exp(corrections) if later.level == "mean" else 1.0)
            given = multipliers[rows], catch[rows], None if known_f is None else known_f[rows]
            state, stretch = self.dynamics.run(state, rows, partial(self._year, fishing, base, *given))
            results.append(stretch)
        *fields, self.growth, penalties = (np.concatenate(field) for field in zip(*results, strict=True))
        self.state, self.crash = state, model.fishing.crash(penalties.sum())
        if free:
            on_curve = self._log_curve(start, Year(*fields))
            log_multipliers = np.concatenate([log_multipliers[:before], log_multipliers[before:] - on_curve])
        self.log_multipliers, deviations = log_multipliers, log_multipliers[before:] + corrections
        self.history = History(self.dynamics, Year(*fields), self.growth, deviations, self.dynamics.ssb0)
        self.sources = bound_sources(model, self.curves)
        self.expected = {name: source.expected(self.history) for name, source in self.sources.items()}

    def recruitment_penalty(self, phase: Array, early: Array) -> Array:
        """The curve is fitted through free recruitments from the phase in which R₀ is estimated."""
        recruitment, model = self.recruitment, self.model
        total = recruitment.penalty() + self.dynamics.initial_regime_penalty()
        if not recruitment.free:
            return total
        rows = recruitment.free.years_on_curve(model.all_years, model.ages[0]) - model.years[0]
        residuals = recruitment.residual_penalty(self.history.deviations[rows])
        return total + recruitment.free.penalty(early) + residuals * (phase >= model.recruitment.log_r0.phase)

    def outputs(self) -> dict[str, Array]:
        model, f = self.model, self.history.f
        first, last = np.array(model.benchmarks.biology_years or model.years[1:] * 2) - model.years[0]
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
            "yearly_growth": self.growth,
            "benchmark_growth": self.growth[first : last + 1],
            **self.state._asdict(),
            **expectation_outputs(self.expected),
        }

    def _relative_f(self) -> Array:
        """(season, fleet) under an F of 1 for the year. An apical F is that of the benchmarks' selectivity."""
        model, shares = self.model, self.model.benchmarks.shares_of_f(self.model, self.history.f)
        if model.f_is == "sum":
            return shares
        first, last = np.array(model.benchmarks.selectivity_years or model.years[1:] * 2) - model.years[0]
        rows = slice(first, last + 1)
        then = Conditions(self.history.schedules, lambda yearly: yearly.reduced(partial(np.mean, axis=0), rows))
        return shares / then.yearly_f(shares)

    def _log_curve(self, start: State, years: Year) -> Array:
        """(year,) the log of the recruitment that the curve gives, over R₀."""
        ssb, dynamics = years.spawning_biomass.sum(1), self.dynamics
        parents = np.concatenate([start.spawning, ssb])[: len(ssb), None, None]
        curve = self.curves.recruitment.in_years(slice(None))
        return np.log(curve.recruits(parents, 1.0, dynamics.unfished_per_recruit)[:, 0, 0] / dynamics.r0)

    def _stretches(self) -> list[slice]:
        """The years on the curve, and any after them in which something else stands for it."""
        recruitment, count = self.model.recruitment, len(self.model.all_years)
        if not (recruitment.later_base and recruitment.deviations):
            return [slice(0, count)]
        end = recruitment.deviations.years[1] + 1 - self.model.years[0]
        return [slice(0, end), slice(end, count)] if end < count else [slice(0, count)]

    def _year(
        self, fishing: Fishing | None, base: Array | None, multipliers: Array, catch: Array, known_f: Array | None,
        now: Conditions, state: State, row: Row,
    ) -> tuple[State, list[Array]]:  # fmt: skip
        penalties = []

        def harvest(season: int, numbers: Array) -> Array:
            known = 0.0 if known_f is None else row(known_f)[season]
            if not fishing:
                return known
            counted = now.by_fleet(season, "retained", "reported")
            multiplied = any(fleet.catch_multiplier for fleet in self.model.fleets.values())
            own = now.by_fleet(season, "retained", "own") if multiplied else None
            f, penalty = now.solve(fishing, season, numbers, row(catch)[season], counted, known, own)
            penalties.append(penalty)
            return f

        year, after = self.dynamics.step(now, state, row(multipliers), harvest, base)
        return after, [*year, state.growth, sum(penalties, 0.0)]


def later_base(dynamics: Dynamics, recruitment: Array, r0: Array) -> Array | None:
    """What stands for the curve after the main deviations, given the recruitments from the first year on."""
    base, first = dynamics.stock.recruitment.later_base, dynamics.stock.years[0]
    if not base or base.level == "curve":
        return None
    return recruitment[base.years[0] - first : base.years[1] - first + 1].mean() if base.years else r0


def held_f(model: Model, f: Array) -> Array:
    """(season, fleet) the F of the bycatch fleets that are not managed, and 0 for the others."""
    held = [np.zeros(len(model.seasons))] * len(model.fleets)
    for i, bycatch in enumerate(fleet.bycatch for fleet in model.fleets.values()):
        if bycatch and bycatch.f_years:
            first, last = np.array(bycatch.f_years) - model.years[0]
            held[i] = f[first : last + 1, :, i].mean(0)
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
