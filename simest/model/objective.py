"""The objective function: minus the log of the likelihood and the priors, as a tape."""

from collections.abc import Mapping

import numpy as np

from simest.autodiff import Array, Tape
from simest.fishing.methods import AsParameters
from simest.model.hindcast import Harvesting, Hindcast
from simest.model.model import Model, Observed, stated_sd
from simest.model.snapshot import Snapshot
from simest.model.yearly_f import YearlyF, log_f_name
from simest.observations.catch import Removals

_LAST_PHASE = np.inf
_TERM, _SOLVED = "term:", "solved:"  # the starts of the names of outputs


def terms_of(outputs: Mapping[str, np.ndarray]) -> dict[str, float]:
    """The terms of the objective, by name."""
    return _starting_with(_TERM, outputs)


def _starting_with(start: str, outputs: Mapping[str, np.ndarray]) -> dict[str, float]:
    return {name.removeprefix(start): float(value) for name, value in outputs.items() if name.startswith(start)}


class Objective:
    """Traced once for a model. Any data set of the same design can then be loaded."""

    def __init__(self, model: Model) -> None:
        self.model, self.table = model, model.parameter_table()
        self._own_catch, self._f_is_parameter = model.catches(model.observed), model.f_is_parameter()
        self._with_own_sd = model.sources_with_relative_sd
        start = self.table.start[self.table.estimated]
        self.tape = Tape(self.compute, {"estimates": start}, self.inputs(model.observed), "objective")

    def load(self, observed: Observed, size_factors: Mapping[str, float] | None = None) -> None:
        """`size_factors` multiply the sample sizes of some multinomial compositions."""
        inputs = self.inputs(observed)
        for name, factor in (size_factors or {}).items():
            inputs[f"{name}.counts"] = factor * inputs[f"{name}.counts"]
        self.tape.load(inputs)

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

    def outputs(self, estimates: np.ndarray) -> dict[str, np.ndarray]:
        """Everything that the model computes. The next call overwrites it."""
        return self.tape.run(estimates=estimates)

    def snapshot(self, estimates: np.ndarray) -> Snapshot:
        """Its parameters include those that are solved for, such as an analytic catchability."""
        outputs, parameters = self.outputs(estimates), self.table.complete(estimates)
        for name, value in _starting_with(_SOLVED, outputs).items():
            parameters[self.table.positions[name]] = value
        return Snapshot.of(self.model, parameters, outputs)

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
        derived = model.variance.derived(values) if model.variance else {}
        values |= derived

        log_f = self._log_f(values)
        fished = (catch > 0) | np.isnan(self._own_catch)
        known_f = np.exp(log_f) * f_is_parameter * fished if f_is_parameter.any() else None
        solves_f = known_f is None or ((self._own_catch != 0) & ~f_is_parameter).any()
        harvesting = Harvesting(known_f, model.fishing if solves_f else None, catch * ~f_is_parameter)
        loaded = {name: source.replace(sd=inputs[stated_sd(name)]) for name, source in self._with_own_sd.items()}
        hindcast = Hindcast(model.replace(data=model.data | loaded), self.table, values, harvesting)

        early = inputs["phase"] < _LAST_PHASE
        terms, gains = self._data_terms(hindcast, inputs, early)
        solved = {name: values[name] + gain for name, gain in gains.items()} | derived
        terms["recruitment"] = hindcast.recruitment_penalty(inputs["phase"], early)
        terms["priors"] = model.prior_weight * self.table.priors(values | solved)
        terms["soft_bounds"] = self.table.soft_bounds(values)
        terms["missing_catch"] = self._missing_catch_penalty(log_f, hindcast.history.f)
        terms |= self._rarer_terms(hindcast, values)
        if isinstance(model.fishing, AsParameters) and model.fishing.mean_f:
            terms["mean_f"] = model.fishing.mean_f.penalty(log_f, f_is_parameter * fished, early)
        return {
            "objective": sum(terms.values()) + self._idle_f_penalty(log_f, fished),
            **{_TERM + name: term for name, term in terms.items()},
            **{_SOLVED + name: value for name, value in solved.items()},
            **hindcast.outputs(),
        }

    def _rarer_terms(self, hindcast: Hindcast, values: Mapping[str, Array]) -> dict[str, Array]:
        """Only those that the model has. The others are a plain 0."""
        model, survivors = self.model, hindcast.state.survivors
        terms = {
            "parameter_deviations": self.table.deviations(values),
            "crash": hindcast.crash,
            "implementation": model.forecast.penalty(values) if model.forecast else 0.0,
            "ballpark": model.ballpark.penalty(hindcast.history, survivors) if model.ballpark else 0.0,
            "selectivity": hindcast.curves.selections.penalty(),
            "constant": model.objective_constant,
        }
        return {name: term for name, term in terms.items() if type(term) not in (int, float) or term}

    def _idle_f_penalty(self, log_f: Array, fished: Array) -> Array:
        """In a simulated year without catch, F is 0 whatever its parameter. This holds that parameter at its start."""
        start = self._log_f(self.table.split(self.table.start))
        return 0.5 * ((log_f - start) ** 2 * self._f_is_parameter * (1 - fished)).sum()

    def _data_terms(
        self, hindcast: Hindcast, inputs: Mapping[str, Array], early: Array
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """Each source's term, and what the parameters that are solved for gain."""
        terms: dict[str, Array] = {}
        all_gains: dict[str, Array] = {}
        for name, source in hindcast.sources.items():
            prepared = {key.partition(".")[2]: array for key, array in inputs.items() if key.startswith(f"{name}.")}
            prepared["early"] = early
            hindcast.expected[name], gains = source.calibrated(hindcast.expected[name], prepared)
            all_gains |= {f"data.{name}.{key}": gain for key, gain in gains.items()}
            only_marks = isinstance(source, Removals) and self.model.fleets[source.fleet].bycatch
            terms[f"data.{name}"] = 0.0
            if source.weight and source.use.any() and not only_marks:
                terms[f"data.{name}"] = source.weight * source.objective(hindcast.expected[name], prepared)
        return terms, all_gains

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

    def _missing_catch_penalty(self, log_f: Array, f: Array) -> Array:
        """A missing log F is normal about the mean over some years with a catch, in the same season."""
        total = 0.0
        for row, season, fleet in np.argwhere(np.isnan(self._own_catch)):
            fished = np.flatnonzero(self._own_catch[:, season, fleet] > 0)
            if self.model.fishing.missing_catch_mean == "nearest":
                fished = np.concatenate([fished[fished < row][-1:], fished[fished > row][:1]])
            usual = np.log(f[fished, season, fleet] + 1e-9).mean() if len(fished) else np.log(1e-9)
            total = total + 0.5 * ((log_f[row, season, fleet] - usual) / self.model.fishing.missing_catch_sd) ** 2
        return total
