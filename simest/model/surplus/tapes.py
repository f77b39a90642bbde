"""The objective, the simulator and the reference points of a surplus production model."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from simest.autodiff import Array
from simest.model.benchmarks import Target
from simest.model.model import Model
from simest.model.objective import Objective, beneath
from simest.model.outputs import RunOutputs
from simest.model.reference_points import ReferencePoints
from simest.model.settings import Observed
from simest.model.simulator import Simulator
from simest.model.surplus.settings import STATES, catch_of, series_of, span_of_data, times_of
from simest.observations.biomass_series import BiomassIndex
from simest.parameters.states import standard_nll
from simest.parameters.table import ParameterTable
from simest.parameters.timeline import Timeline
from simest.population.surplus_production import BiomassHistory, DerivedPrior, Spict
from simest.population.year import State

LOG_F_CHANGE = "log_f_change"
"""The key in a data set of a known change in ln F at the start of the interval of advice."""


def bound_production(model: Model, table: ParameterTable, values: Mapping[str, Array]) -> Any:
    assert model.surplus_production
    return (
        Timeline(table.parameters, values, model.all_years[:1])
        .bind(model.surplus_production, "surplus_production")
        .value
    )


class SurplusRun:
    """The stock at some values of the parameters, with what it predicts of its data.

    A fit gives `catch`, as it was observed. A simulation gives each year's `f`, and the `errors` in log biomass.
    """

    def __init__(
        self, model: Model, table: ParameterTable, values: Mapping[str, Array], catch: Array = None, f: Array = None,
        errors: Array = None,
    ) -> None:  # fmt: skip
        self.model, self.process, times = model, bound_production(model, table, values), times_of(model)
        self.errors: Array = np.zeros(0)
        if isinstance(self.process, Spict):
            log_biomass, self.log_f = values[STATES][0::2], values[STATES][1::2]
            rates = self.process.history(times, log_biomass, self.log_f).f[:-1]
            if errors is not None:
                log_biomass = self.process.simulated(log_biomass[0], rates, errors)
            self.errors = log_biomass[1:] - self.process.after_step(log_biomass[:-1], rates)
            self.history: BiomassHistory = self.process.history(times, log_biomass, self.log_f)
        else:
            self.history = self.process.run(times, catch, f)
        timeline = Timeline(table.parameters, values, model.all_years[:1])
        self.sources = {name: timeline.bind(each, f"data.{name}").value for name, each in series_of(model).items()}
        self.expected = {name: source.expected(self.history) for name, source in self.sources.items()}

    def outputs(self) -> RunOutputs:
        quantities, none, one = self.quantities(self.model.all_years), np.zeros(0), np.ones((1, 1))
        given: dict[str, Array] = dict.fromkeys(RunOutputs._fields[: RunOutputs._fields.index("state")], none)
        given |= {
            "quantities": quantities,
            "r0": np.nan,
            "ssb0": np.exp(self.process.log_k),
            "unfished_per_recruit": 1.0,
        }
        given |= {"f": quantities[4][:, None, None], "relative_f": one, "held_f": 0 * one}
        given["catch_weight"] = quantities[5][:, None, None] * np.ones((2, 1))
        given["log_multipliers"] = np.concatenate([np.zeros(len(self.model.cohort_years)), self.errors])
        return RunOutputs(**given, state=State(*[none] * len(State._fields)), predicted=self.expected)

    def quantities(self, years: np.ndarray) -> Array:
        """(quantity, year), in the order of `QUANTITIES`. Biomass is that of 1 January, and stands for SSB too."""
        history = self.history
        biomass, f = np.exp(history.log_biomass_at(years)), history.integral(history.f, years, years + 1)
        depletion, catch = biomass * np.exp(-self.process.log_k), history.catch_between(years, years + 1)
        return np.stack([biomass, np.full(len(years), np.nan), biomass, depletion, f, catch])

    def log_ratios(self, times: np.ndarray) -> Array:
        """(2, time) biomass and F over their values at MSY."""
        (f, _, biomass), history = self.process.at_msy(), self.history
        return np.stack(
            [history.log_biomass_at(times) - np.log(biomass), history.log_usual_f[history.nearest(times)] - np.log(f)]
        )

    def prior_errors(self, prior: DerivedPrior) -> Array:
        """In sds."""
        process, history = self.process, self.history
        time = history.times[:1] if prior.time is None else np.array([prior.time])
        match prior.of:
            case "log_r":
                value = process.log_r
            case "biomass_msy_over_k":
                value = np.exp(-process.log_n / np.expm1(process.log_n))
            case "log_first_depletion":
                value = history.log_biomass[0] - process.log_k
            case "log_alpha":
                own = [
                    name
                    for name, each in self.model.data.items()
                    if isinstance(each, BiomassIndex) and not each.log_sd.relative_to
                ]
                value = np.stack([self.sources[name].log_sd for name in own]) - process.log_sd_biomass
            case "log_beta":
                value = self.sources[catch_of(self.model)[0]].log_sd - process.log_sd_f
            case "log_biomass":
                value = history.log_biomass_at(time)
            case "log_f":
                value = (self.log_f if isinstance(process, Spict) else history.log_usual_f)[history.nearest(time)]
            case ratio:
                value = self.log_ratios(time)[int(ratio == "log_f_ratio")]
        return np.reshape((value - prior.mean) / prior.sd, -1)


class SurplusObjective(Objective):
    """It has further outputs.

    `log_ratios` are of 1 January of each of `status_years`, and `ahead` has the quantities of each of `years_ahead`.
    `advice` has the logs of B / Bmsy, F / Fmsy and seasonal F / Fmsy as the advice starts, and of its catch.
    """

    further_outputs = ("log_ratios",)

    @cached_property
    def status_years(self) -> np.ndarray:
        return np.arange(self.model.years[0], int(times_of(self.model)[-1] + 1e-9) + 1)

    @property
    def years_ahead(self) -> np.ndarray:
        return self.status_years[len(self.model.all_years) : -1]

    def inputs(self, observed: Observed) -> dict[str, np.ndarray]:
        self._observed = observed
        return {**super().inputs(observed), LOG_F_CHANGE: observed.get(LOG_F_CHANGE, np.zeros(()))}

    def starting_states(self, estimates: np.ndarray) -> np.ndarray:
        """Half of K, and the F that then takes each catch."""
        log_k = self.table.without_states().complete(estimates)[self.table.positions["surplus_production.log_k"]]
        (name, catch), times = catch_of(self.model), times_of(self.model)
        known, log_biomass = self._observed[name] > 0, np.full(len(times), log_k - np.log(2))
        log_rates = np.log(self._observed[name][known] / catch.duration[known])
        log_f = np.interp(times, (catch.times + catch.duration / 2)[known], log_rates) - log_biomass
        return np.stack([log_biomass, np.minimum(log_f, 0.0)], axis=1).ravel()

    def compute(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        model, values = self.model, self.table.split_estimates(inputs["estimates"])
        run = SurplusRun(model, self.table, values, catch=inputs[f"{catch_of(model)[0]}.value"])
        data = {name: beneath(name, inputs) for name in model.data}
        terms = {
            f"data.{name}": each.weight * each.nll(run.expected[name], data[name]) for name, each in run.sources.items()
        }
        of_priors = [run.prior_errors(prior) for prior in run.process.priors]
        terms["priors"] = model.prior_weight * (self.table.priors(values) + sum((0.5 * z**2).sum() for z in of_priors))
        terms["constant"] = model.objective_constant + self.table.soft_bounds(values)
        further = {"log_ratios": run.log_ratios(self.status_years)}
        if isinstance(run.process, Spict):
            start, end = (np.array([each]) for each in run.process.interval_of_advice(span_of_data(model)[1]))
            history, log_sds = run.history, run.process.log_sds_of_a_step
            known = inputs[LOG_F_CHANGE] * (np.arange(1, len(run.log_f)) == history.nearest(start))
            is_ahead = history.times[:-1] > span_of_data(model)[1] - 1e-9
            changes = run.log_f[1:] - run.process.next_log_f(run.log_f[:-1], known, is_ahead)
            innovations = np.stack([run.errors, changes]) * np.exp(-log_sds)[:, None]
            terms["biomass"], terms["fishing_mortality"] = standard_nll(innovations).sum(1) + len(changes) * log_sds
            seasonal = history.f[history.nearest(start)] / run.process.at_msy()[0]
            further["advice"] = np.concatenate(
                [run.log_ratios(start)[:, 0], np.log(seasonal), np.log(history.catch_between(start, end))]
            )
            further["ahead"] = run.quantities(self.years_ahead) if len(self.years_ahead) else np.zeros((0, 0))
            further["innovations"] = np.concatenate([innovations.reshape(-1), *of_priors])
            further |= {
                f"innovations:{name}": each.innovations(run.expected[name], data[name])
                for name, each in run.sources.items()
            }
        return {"objective": sum(terms.values()), **further, **run.outputs()._replace(terms=terms).arrays()}


class SurplusSimulator(Simulator):
    def _process_errors(self) -> int:
        return len(times_of(self.model)) - 1 if self.model.has_states_in_time else 0

    def _compute(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        values, errors = (
            self.table.split(inputs["parameters"]),
            inputs["log_multipliers"][len(self.model.cohort_years) :],
        )
        run = SurplusRun(self.model, self.table, values, f=inputs["f"][:, 0, 0], errors=errors)
        outputs, years = run.outputs(), len(self.model.all_years)
        taken = outputs.quantities[-1].reshape(years, 1, 1)
        return {**outputs.arrays(), "shortfall": np.zeros(years), "taken": taken}


class SurplusPoints(ReferencePoints):
    """MSY is as the model defines it, and other points are deterministic. There is nothing per recruit."""

    def _compute(self, target: Target, in_full: bool, inputs: Mapping[str, Array]) -> dict[str, Array]:
        process, f = bound_production(self.model, self.table, self.table.split(inputs["parameters"])), inputs["f"]
        biomass = process.steady_biomass(f)
        catch, gap = f * biomass, biomass * np.exp(-process.log_k) - target.level
        if target.basis == "msy":
            at_msy, catch, biomass = process.at_msy()
            gap = at_msy - f
        elif target.basis in ("spr", "f0.1"):
            gap = gap + np.nan
        return {"gap": gap, "point": np.stack([f, catch, biomass, np.nan, np.nan])}
