"""The objective function: minus the log of the likelihood and the priors, as a tape."""

from collections.abc import Mapping

import numpy as np

from simest.autodiff import Array, Tape
from simest.fishing.methods import AsParameters
from simest.model.hindcast import Hindcast
from simest.model.model import Model, Observed
from simest.model.snapshot import Snapshot
from simest.model.yearly_f import YearlyF, log_f_name
from simest.observations.catch import Removals

_LAST_PHASE = np.inf


class Objective:
    """Traced once for a model. Any data set of the same design can then be loaded."""

    def __init__(self, model: Model) -> None:
        self.model, self.table = model, model.parameter_table()
        self._template, self._has_f = model.catches(model.observed), model.f_is_parameter()
        start = self.table.start[self.table.estimated]
        self.tape = Tape(self.compute, {"estimates": start}, self.inputs(model.observed), "objective")
        self._solved = {key: self.table.positions[key[7:]] for key in self.tape.outputs if key.startswith("solved:")}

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
        for key, position in self._solved.items():
            parameters[position] = outputs[key]
        return Snapshot.of(self.model, parameters, outputs)

    def inputs(self, observed: Observed) -> dict[str, np.ndarray]:
        inputs = {"catch": np.nan_to_num(self.model.catches(observed)), "phase": np.array(_LAST_PHASE)}
        for name, source in self.model.data.items():
            inputs |= {f"{name}.{key}": array for key, array in source.prepare(observed[name]).items()}
        return inputs

    def compute(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        """The model itself. It runs on traced arrays and on plain numpy arrays alike."""
        model = self.model
        has_f = self._has_f
        values = self.table.split_estimates(inputs["estimates"])
        catch = inputs["catch"]
        derived = model.variance.derived(values) if model.variance else {}
        values |= derived
        hindcast, log_f = Hindcast(model, self.table, values), self._log_f(values)

        fished = (catch > 0) | (1.0 * np.isnan(self._template) > 0)
        known_f = np.exp(log_f) * has_f * fished if has_f.any() else None
        fishing = model.fishing if ((self._template != 0) & ~has_f).any() or known_f is None else None
        hindcast.run(None, known_f, fishing, catch * ~has_f)

        early = inputs["phase"] < _LAST_PHASE
        terms, solved = self._data_terms(hindcast, inputs, early)
        solved = {name: values[name] + gain for name, gain in solved.items()} | derived
        terms["recruitment"] = hindcast.recruitment_penalty(inputs["phase"], early)
        terms["priors"] = model.prior_weight * self.table.priors(values | solved)
        terms["soft_bounds"] = self.table.soft_bounds(values)
        terms["missing_catch"] = self._missing_catch_penalty(log_f, hindcast.history.f)
        optional = {"parameter_deviations": self.table.deviations(values), "crash": hindcast.crash}
        optional["implementation"] = model.forecast.penalty(values) if model.forecast else 0.0
        optional["ballpark"] = (
            model.ballpark.penalty(hindcast.history, hindcast.state.survivors) if model.ballpark else 0.0
        )
        optional |= {"selectivity": hindcast.curves.selections.penalty(), "constant": model.objective_constant}
        if isinstance(model.fishing, AsParameters) and model.fishing.mean_f:
            optional["mean_f"] = model.fishing.mean_f.penalty(log_f, has_f * fished, early)
        terms |= {name: term for name, term in optional.items() if type(term) not in (int, float) or term}
        # In a simulated year without catch, F is 0 whatever its parameter. This keeps that parameter identified.
        idle = 0.5 * ((log_f - self._log_f(self.table.split(self.table.start))) ** 2 * has_f * (1 - fished)).sum()
        named = {f"term:{name}": term for name, term in terms.items()} | {f"solved:{k}": v for k, v in solved.items()}
        return {"objective": sum(terms.values()) + idle, **named, **hindcast.outputs()}

    def _data_terms(
        self, hindcast: Hindcast, inputs: Mapping[str, Array], early: Array
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """Each source's term, and what the parameters that are solved for gain."""
        terms: dict[str, Array] = {}
        solved: dict[str, Array] = {}
        for name, source in hindcast.sources.items():
            prepared = {key.partition(".")[2]: array for key, array in inputs.items() if key.startswith(f"{name}.")}
            prepared["early"] = early
            hindcast.expected[name], gains = source.calibrated(hindcast.expected[name], prepared)
            solved |= {f"data.{name}.{key}": gain for key, gain in gains.items()}
            only_marks = isinstance(source, Removals) and self.model.fleets[source.fleet].bycatch
            counts = source.weight and source.use.any() and not only_marks
            terms[f"data.{name}"] = (
                source.weight * source.objective(hindcast.expected[name], prepared) if counts else 0.0
            )
        return terms, solved

    def _log_f(self, values: Mapping[str, Array]) -> Array:
        """(year, season, fleet), and 0 where F is not a parameter."""
        pieces, position = [np.zeros(1)], np.zeros(self._template.shape, dtype=int)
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
        for row, season, fleet in np.argwhere(np.isnan(self._template)):
            fished = np.flatnonzero(self._template[:, season, fleet] > 0)
            if self.model.fishing.missing_catch_mean == "nearest":
                fished = np.concatenate([fished[fished < row][-1:], fished[fished > row][:1]])
            usual = np.log(f[fished, season, fleet] + 1e-9).mean() if len(fished) else np.log(1e-9)
            total = total + 0.5 * ((log_f[row, season, fleet] - usual) / self.model.fishing.missing_catch_sd) ** 2
        return total
