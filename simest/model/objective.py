"""The objective function: minus the log of the likelihood and the priors, as a tape."""

from collections.abc import Mapping

import numpy as np

from simest.autodiff import Array, Tape
from simest.compat.first_year import following_initial_f
from simest.fishing.random_f import RandomF
from simest.model.model import Model
from simest.model.outputs import RunOutputs
from simest.model.run import ModelRun
from simest.model.settings import Observed, stated_sd
from simest.model.terminal_state import TerminalState
from simest.model.terms import ALWAYS_REPORTED, Evaluation, innovations, terms_of
from simest.model.yearly_f import YearlyF, log_f_name
from simest.observations.logistic import shared_sds
from simest.parameters.timeline import Timeline
from simest.population.run import Harvesting

States = Mapping[str, np.ndarray]
"""The values of each series of random effects, by its name."""

_LAST_PHASE = np.inf


class Objective:
    """Traced once for a model. Any data set of the same design can then be loaded."""

    step_factor = 1.0
    """How many times longer than usual a step must be, for a central difference of its gradient."""
    further_outputs: tuple[str, ...] = ()
    """The names of any outputs of its tape that are not a run's, and need standard errors."""

    def __init__(self, model: Model) -> None:
        self.model, self.table = model, model.parameter_table()
        self._own_catch, self._f_is_parameter = model.catches(model.observed), model.f_is_parameter()
        self._with_own_sd = model.sources_with_relative_sd
        start = self.table.start[self.table.estimated]
        self.tape = Tape(self.compute, {"estimates": start}, self.inputs(model.observed), "objective")
        self.last_outputs = RunOutputs.from_arrays(self.tape.outputs)
        """Those of the tape's latest full run."""

    def load(self, observed: Observed, size_factors: Mapping[str, float] | None = None) -> None:
        """`size_factors` multiply the sample sizes of some multinomial compositions."""
        inputs = self.inputs(observed)
        for name, factor in (size_factors or {}).items():
            inputs[f"{name}.counts"] = factor * inputs[f"{name}.counts"]
        self.tape.load(inputs)

    @property
    def megabytes(self) -> float:
        """A measure of the time that a gradient takes."""
        return self.tape.megabytes

    def restart(self, states: States | None = None) -> None:
        """Forget any earlier fit, and start any inner search from these states. Only that remembers one."""

    def states_at(self, estimates: np.ndarray) -> States | None:
        """The mode of any random effects that it integrates out."""
        return None

    def starting_states(self, estimates: np.ndarray) -> np.ndarray:
        """Where the search for any random effects starts, given the other arguments."""
        return self.table.start[self.table.is_random]

    def enter_phase(self, phase: float = _LAST_PHASE) -> None:
        """Some sds and penalties differ until the last phase of a fit. Loading data also enters the last."""
        self.tape.load({"phase": phase})

    def differs_in(self, phase: float, estimates: np.ndarray) -> bool:
        """Whether the objective of an early phase is another than that of the last."""
        self.enter_phase(phase)
        early = self(estimates)[0]
        self.enter_phase()
        return abs(early - self(estimates)[0]) > 0

    def __call__(self, estimates: np.ndarray) -> tuple[float, np.ndarray]:
        """The objective and its gradient."""
        gradient = self.tape.gradient(estimates=estimates)["estimates"].copy()
        return float(self.tape.outputs["objective"]), gradient

    def outputs(self, estimates: np.ndarray) -> RunOutputs:
        """Everything that the model computes. The next call overwrites it."""
        self.tape.run(estimates=estimates)
        return self.last_outputs

    def gradient_with_outputs(self, estimates: np.ndarray) -> np.ndarray:
        """The gradient, with all the tape's outputs brought up to date. The next call overwrites it."""
        return self.tape.run_with_gradient(estimates=estimates)["estimates"]

    def terminal_state(self, estimates: np.ndarray) -> TerminalState:
        """Its parameters include those that are solved for, such as an analytic catchability."""
        outputs, parameters = self.outputs(estimates), self.table.complete(estimates)
        for name, value in outputs.solved.items():
            parameters[self.table.positions[name]] = value
        return TerminalState.of(self.model, parameters, outputs)

    def inputs(self, observed: Observed) -> dict[str, np.ndarray]:
        inputs = {"catch": np.nan_to_num(self.model.catches(observed)), "phase": np.array(_LAST_PHASE)}
        for name, source in self.model.data.items():
            inputs |= {f"{name}.{key}": array for key, array in source.prepare(observed[name]).items()}
        for name, source in self._with_own_sd.items():
            inputs[stated_sd(name)] = observed.get(stated_sd(name), source.sd)
        return inputs

    def compute(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        """The model itself. It runs on traced arrays and on plain numpy arrays alike."""
        model, catch, f_is_parameter = self.model, inputs["catch"], self._f_is_parameter
        values = self.table.split_estimates(inputs["estimates"])
        log_f = self._log_f(values)
        derived = model.variance.derived(values) if model.variance else {}
        derived |= following_initial_f(model, log_f, f_is_parameter)
        values |= derived

        fished = (catch > 0) | np.isnan(self._own_catch)
        known_f = np.exp(log_f) * f_is_parameter * fished if f_is_parameter.any() else None
        if model.f_is_state.any():
            known_f = self._f_of_states(values) + (0.0 if known_f is None else known_f)
        is_solved = ~(f_is_parameter | model.f_is_state)
        solves_f = known_f is None or ((self._own_catch != 0) & is_solved).any()
        harvesting = Harvesting(known_f, model.fishing if solves_f else None, catch * is_solved)
        loaded = {name: source.replace(sd=inputs[stated_sd(name)]) for name, source in self._with_own_sd.items()}
        run = ModelRun(model.replace(data=model.data | loaded), self.table, values, harvesting)

        early = inputs["phase"] < _LAST_PHASE
        data = {name: {**beneath(name, inputs), "early": early} for name in model.data}
        solved = _solve_analytic_parameters(run, data, values) | derived | run.population.solved
        at = Evaluation(run, self.table, values, solved, data, log_f, f_is_parameter * fished, inputs["phase"], early)
        terms = {name: term(at) for name, term in terms_of(model).items()}
        reported = {name: term for name, term in terms.items() if _is_reported(name, term)}
        objective = sum(terms.values()) + self._idle_f_penalty(log_f, fished)
        outputs = run.outputs()._replace(terms=reported, solved=solved).arrays()
        return {"objective": objective, **outputs, **(innovations(at) if model.state_space else {})}

    def _f_of_states(self, values: Mapping[str, Array]) -> Array:
        """(year, season, fleet), and 0 for a fleet whose F is not a random process."""
        model, timeline = self.model, Timeline(self.table.parameters, values, self.model.all_years[:1])
        f = [np.zeros(len(model.all_years))] * len(model.fleets)
        for column, (name, fleet) in enumerate(model.fleets.items()):
            if isinstance(fleet.age_selectivity, RandomF):
                process = timeline.bind(fleet.age_selectivity, f"fleets.{name}.age_selectivity").value
                f[column] = process.mean_f(model.grid.ages, model.all_years)
        return np.stack(f, axis=1)[:, None]

    def _idle_f_penalty(self, log_f: Array, fished: Array) -> Array:
        """In a simulated year without catch, F is 0 whatever its parameter. This holds that parameter at its start."""
        start = self._log_f(self.table.split(self.table.start))
        return 0.5 * ((log_f - start) ** 2 * self._f_is_parameter * (1 - fished)).sum()

    def _log_f(self, values: Mapping[str, Array]) -> Array:
        """(year, season, fleet), and 0 where F is not a parameter."""
        pieces, position = [np.zeros(1)], np.zeros(self._own_catch.shape, dtype=int)
        for column, fleet in enumerate(self.model.fleets):
            for season in range(len(self.model.seasons)):
                if isinstance(series := self.table.parameters.get(name := log_f_name(fleet, season)), YearlyF):
                    rows = np.array(series.years) - self.model.years[0]
                    position[rows, season, column] = sum(map(len, pieces)) + np.arange(len(rows))
                    pieces.append(values[name])
        return np.concatenate(pieces)[position]


def beneath(source: str, inputs: Mapping[str, Array]) -> dict[str, Array]:
    return {key.partition(".")[2]: array for key, array in inputs.items() if key.startswith(f"{source}.")}


def _solve_analytic_parameters(
    run: ModelRun, data: Mapping[str, Mapping[str, Array]], values: Mapping[str, Array]
) -> dict[str, Array]:
    """Their values, by name. What the run expects of the data is changed to match."""
    solved: dict[str, Array] = {}
    for name, source in run.sources.items():
        run.expected[name], gains = source.solve_analytic_parameters(run.expected[name], data[name])
        solved |= {f"data.{name}.{key}": values[f"data.{name}.{key}"] + gain for key, gain in gains.items()}
    for name, sd in shared_sds(run.sources, run.expected, data).items():
        run.expected[name], solved[f"data.{name}.logistic.sd"] = run.expected[name]._replace(sd=sd), sd
    return solved


def _is_reported(name: str, term: Array) -> bool:
    is_lacking = type(term) in (int, float) and not term
    return not is_lacking or name in ALWAYS_REPORTED or name.startswith("data.")
