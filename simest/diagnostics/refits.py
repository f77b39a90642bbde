"""The same model fitted again to less: without its last years, without a source, or in its production form."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from simest.errors import InputError
from simest.estimation.estimator import Estimator
from simest.estimation.fitting import Estimate
from simest.estimation.minimiser import Optimum, minimise
from simest.estimation.production import to_production_model_if_asked
from simest.model.model import Model
from simest.model.other_data import without_last_years
from simest.model.settings import Observed
from simest.observations.catch import Removals
from simest.observations.discards import Discards
from simest.observations.index import Index
from simest.observations.source import Predicted, Source
from simest.parameters.estimable import Estimable
from simest.parameters.table import find_parameters, map_deeply
from simest.population.history import QUANTITIES


class Refit(NamedTuple):
    """The outcome of one refit. One that failed has the reason, and no results."""

    failure: str = ""
    objective: float = np.nan
    quantities: np.ndarray = np.zeros((len(QUANTITIES), 0))  # (quantity, year from the first)
    expected: dict[str, Predicted] = {}

    @classmethod
    def of(cls, estimator: Estimator, optimum: Optimum) -> "Refit":
        if not optimum.converged:
            return cls(Estimate(estimator, optimum, None).verdict, optimum.objective)
        return cls.at(estimator, optimum)

    @classmethod
    def at(cls, estimator: Estimator, optimum: Optimum) -> "Refit":
        """The results at an optimum, whether or not the search converged."""
        outputs = estimator.objective.outputs(optimum.x)
        expected = {name: outputs.expected(name) for name in estimator.model.data}
        return cls("", optimum.objective, outputs.quantities.copy(), expected)

    @property
    def ssb(self) -> np.ndarray:
        return self.quantities[QUANTITIES.index("ssb")]


class Refits:
    """The refits that the diagnostics need: retrospective peels, hindcasts, leave-one-out and the production model.

    Each takes a data set and the full model's optimum on it. `model` holds its own estimates as starting values.
    """

    def __init__(self, estimator: Estimator, peels: int) -> None:
        self.estimator, self.model = estimator, estimator.model
        self.peels = range(1, min(peels, len(self.model.all_years) - 2) + 1)
        self._peeled: dict[int, Estimator] = {}
        self.optional = [
            name
            for name, source in self.model.data.items()
            if source.weight and source.use.any() and not _sets_removals(source, self.model)
        ]
        """The sources that a refit can do without."""

    def retrospective(self, observed: Observed, full: Optimum) -> Iterator[tuple[int, Refit]]:
        for peel in self.peels:
            yield peel, _guarded(partial(self._peel, peel, observed, full))

    def hindcasts(self, observed: Observed, full: Optimum) -> Iterator[tuple[int, Refit]]:
        """The hindcast refits, each with its last year of data.

        The later catches stay, so that the model can predict the later samples.
        """
        for last in (self.model.years[1] - peel for peel in self.peels):
            hidden = {name: self.model.data[name].year > last for name in self.optional}
            yield last, _guarded(partial(self._without, hidden, observed, full))

    def leaving_out(self, observed: Observed, full: Optimum) -> Iterator[tuple[str, Refit]]:
        """The leave-one-out refits, each with the name of the source left out. A model's only such source stays in."""
        if len(self.optional) == 1:
            return
        for name in self.optional:
            hidden = {name: np.ones(len(observed[name]), dtype=bool)}
            yield name, _guarded(partial(self._without, hidden, observed, full))

    def production(self, observed: Observed, full: Optimum) -> Refit:
        return _guarded(partial(self._in_production_form, observed, full))

    def _peel(self, peel: int, observed: Observed, full: Optimum) -> Refit:
        if peel not in self._peeled:
            self._peeled[peel] = Estimator(without_last_years(self.model, peel))
        estimator = self._peeled[peel]
        kept = {}
        for name, source in estimator.model.data.items():
            values = observed[name][self.model.data[name].year <= estimator.model.years[1]]
            kept[name] = values if len(values) else source.value
        return Refit.of(estimator, estimator.warm_from(kept, self.estimator.named(full.x), full.inverse_hessian))

    def _without(self, hidden: dict[str, np.ndarray], observed: Observed, full: Optimum) -> Refit:
        seen = {name: observed[name].copy() for name in observed}
        for name, rows in hidden.items():
            seen[name][rows] = self.model.data[name].unobserved()[rows]
        return Refit.of(self.estimator, self.estimator.warm(seen, full.x, full.inverse_hessian))

    def _in_production_form(self, observed: Observed, full: Optimum) -> Refit:
        if isinstance(self._production, InputError):
            raise self._production
        estimator, free = self._production
        x = estimator.with_matching_f(observed, estimator.borrow(self.estimator.named(full.x)))
        estimator.objective.load(observed)
        part = minimise(estimator.restricted(x, free), x[free], estimator.lower[free], estimator.upper[free])
        gradient, inverse = np.zeros(len(x)), np.zeros((len(x), len(x)))
        x[free], gradient[free], inverse[np.ix_(free, free)] = part.x, part.gradient, part.inverse_hessian
        return Refit.of(estimator, Optimum(x, part.objective, gradient, inverse, part.converged, part.evaluations))

    @cached_property
    def _production(self) -> tuple[Estimator, np.ndarray] | InputError:
        """An estimator of the production form, and which of its parameters are free; or why there is no such form.

        The form holds parameters at the full fit's values, which differ by data set. So they stay inputs of its tape.
        """
        try:
            reduced = to_production_model_if_asked(self.model.replace(production=True))
        except InputError as error:
            return error
        free = reduced.parameter_table().estimated_names
        estimated_in_full = {name for name, each in find_parameters(self.model).items() if each.phase > 0}

        def as_input(name: str, parameter: Estimable) -> Estimable:
            return parameter.replace(phase=parameter.phase or int(name in estimated_in_full))

        estimator = Estimator(map_deeply(reduced, as_input))
        return estimator, np.isin(estimator.names, free)


def _sets_removals(source: Source, model: Model) -> bool:
    """Whether a source determines removals, as a catch does, and the effort or discards of a bycatch fleet."""
    of_fishing = isinstance(source, Discards) or (isinstance(source, Index) and source.units == "effort")
    return isinstance(source, Removals) or (of_fishing and bool(model.fleets[source.fleet].bycatch))


def _guarded(refit: Callable[[], Refit]) -> Refit:
    """Run a refit, and return its error as a failed `Refit`, so that the other refits go on."""
    try:
        with np.errstate(all="ignore"):
            return refit()
    except (InputError, ArithmeticError, np.linalg.LinAlgError) as error:
        return Refit(str(error))
