"""The objective function: minus the log of the likelihood and the priors, as a tape."""

from collections.abc import Mapping

import numpy as np

from simest.autodiff import Array, Tape
from simest.model.hindcast import Hindcast, Snapshot, cohort_years
from simest.model.model import Model, Observed, YearlyF


class Objective:
    """Traced once for a model. Any data set of the same design can then be loaded."""

    def __init__(self, model: Model) -> None:
        self.model, self.table = model, model.parameter_table()
        self._template = model.catches(model.observed)
        start = self.table.start[self.table.estimated]
        self.tape = Tape(self.compute, {"estimates": start}, self.inputs(model.observed), "objective")

    def load(self, observed: Observed) -> None:
        self.tape.load(self.inputs(observed))

    def __call__(self, estimates: np.ndarray) -> tuple[float, np.ndarray]:
        """The objective and its gradient."""
        gradient = self.tape.gradient(estimates=estimates)["estimates"].copy()
        return float(self.tape.outputs["objective"]), gradient

    def outputs(self, estimates: np.ndarray) -> dict[str, np.ndarray]:
        """Everything that the model computes. The next call overwrites it."""
        return self.tape.run(estimates=estimates)

    def snapshot(self, estimates: np.ndarray) -> Snapshot:
        return Snapshot.of(self.model, self.table.complete(estimates), self.outputs(estimates))

    def inputs(self, observed: Observed) -> dict[str, np.ndarray]:
        inputs = {"catch": np.nan_to_num(self.model.catches(observed))}
        for name, source in self.model.data.items():
            inputs |= {f"{name}.{key}": array for key, array in source.prepare(observed[name]).items()}
        return inputs

    def compute(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        """The model itself. It runs on traced arrays and on plain numpy arrays alike."""
        values, catch = self.table.split_estimates(inputs["estimates"]), inputs["catch"]
        hindcast = Hindcast(self.model, self.table, values)
        model = hindcast.bound

        log_f, has_f = self._log_f(values), model.fishing.has_parameter(self._template)
        fished = (catch > 0) | (1.0 * np.isnan(self._template) > 0)
        known_f = np.exp(log_f) * has_f * fished if has_f.any() else None
        hindcast.run(model.recruitment.log_multipliers(cohort_years(model)), known_f, model.fishing, catch)

        terms = {}
        for name, source in model.data.items():
            prepared = {key.partition(".")[2]: array for key, array in inputs.items() if key.startswith(f"{name}.")}
            terms[f"data.{name}"] = source.weight * source.objective(hindcast.expected[name], prepared)
        terms["recruitment"] = model.recruitment.penalty()
        terms["priors"] = self.table.priors(values)
        terms["soft_bounds"] = self.table.soft_bounds(values)
        terms["missing_catch"] = self._missing_catch_penalty(log_f, hindcast.history.f)
        # In a simulated year without catch, F is 0 whatever its parameter. This keeps that parameter identified.
        idle = 0.5 * ((log_f - self._log_f(self.table.split(self.table.start))) ** 2 * has_f * (1 - fished)).sum()
        named_terms = {f"term:{name}": term for name, term in terms.items()}
        return {"objective": sum(terms.values()) + idle, **named_terms, **hindcast.outputs()}

    def _log_f(self, values: Mapping[str, Array]) -> Array:
        """(year, fleet), and 0 where F is not a parameter."""
        pieces, position = [np.zeros(1)], np.zeros(self._template.shape, dtype=int)
        for column, fleet in enumerate(self.model.fleets):
            if isinstance(series := self.table.parameters.get(f"fleets.{fleet}.log_f"), YearlyF):
                rows = np.array(series.years) - self.model.years[0]
                position[rows, column] = sum(map(len, pieces)) + np.arange(len(rows))
                pieces.append(values[f"fleets.{fleet}.log_f"])
        return np.concatenate(pieces)[position]

    def _missing_catch_penalty(self, log_f: Array, f: Array) -> Array:
        """A missing year's log F is normal about the mean over the nearest fished year on each side."""
        total = 0.0
        for row, fleet in np.argwhere(np.isnan(self._template)):
            fished = np.flatnonzero(self._template[:, fleet] > 0)
            neighbours = np.concatenate([fished[fished < row][-1:], fished[fished > row][:1]])
            usual = np.log(f[neighbours, fleet] + 1e-9).mean() if len(neighbours) else np.log(1e-9)
            total = total + 0.5 * ((log_f[row, fleet] - usual) / self.model.fishing.missing_catch_sd) ** 2
        return total
