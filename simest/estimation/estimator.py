"""The two ways to fit a model: cold, in phases from its own starting values, or warm, from a nearby optimum."""

from collections.abc import Container, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from simest.estimation.curvature import Function, extended_inverse
from simest.estimation.laplace.objective import MarginalObjective
from simest.estimation.minimiser import Optimum, minimise
from simest.fishing.methods import AsParameters, Fishing, Hybrid
from simest.model.model import Model
from simest.model.objective import Objective, States
from simest.model.random_effects import with_random_held
from simest.model.settings import Observed
from simest.model.traced import objective_of, reference_points_of
from simest.model.yearly_f import log_f_name

_EARLY_TOLERANCE, _EARLY_ROUNDS = 0.03, 3  # phases before the last only find it a start
_RISES = np.arange(0.5, 6, 0.5)  # in log R₀, for a stock that starts too small
_SCALES = ("recruitment.log_r0", "recruitment.free.log_mean", "recruitment.free.log_initial")
_SAME_OPTIMUM = 1e-6


class Estimator:
    """A traced model, ready to fit any data set of its design."""

    def __init__(self, model: Model, objective: Objective | None = None) -> None:
        """Any random effects are integrated out, unless it is given an `objective` that has them as arguments."""
        self.model, self.objective = model, objective or objective_of(model)
        if not objective and self.objective.table.is_random.any():
            self.objective = MarginalObjective(self.objective)
        table = self.table = self.objective.table
        self.names = table.estimated_names
        self.start, self.lower, self.upper, self.phase = (
            column[table.estimated] for column in (table.start, table.lower, table.upper, table.phase)
        )
        self.reference_points = reference_points_of(model, table)

    @property
    def is_marginal(self) -> bool:
        return isinstance(self.objective, MarginalObjective)

    @cached_property
    def joint(self) -> "Estimator":
        """The same, with any random effects among its parameters. The two share their tape and its data."""
        return Estimator(self.model, self.objective.joint) if isinstance(self.objective, MarginalObjective) else self

    def cold(self, observed: Observed, start: np.ndarray | None = None) -> Optimum:
        """Fit in phases. F parameters that were given no start get one from a fit by the hybrid method.

        Where penalties steer the early phases, the stock is first scaled to the catches under the starting F.
        """
        x, evaluations = (self.start if start is None else start).copy(), 0
        if isinstance(self.objective, MarginalObjective):
            return self._cold_marginal(self.objective, observed, x)
        early_phases = np.unique(self.phase)[:-1].tolist()
        if self._hybrid and not self.has_starting_f:
            first = self._hybrid.cold(observed, self._hybrid.borrow(self.named(x)))
            x, evaluations, early_phases = self._from_hybrid(x, first.x), first.evaluations, []
        self.objective.load(observed)
        x = self.raise_r0_until_feasible(observed, x)
        first_start = x.copy()

        steps = [(phase, self.phase <= phase) for phase in early_phases]
        is_steered = bool(steps) and self.objective.differs_in(early_phases[0], x)
        if is_steered:
            phase, free = steps[0]
            steps.insert(0, (phase, free & ~self._is_named(".log_f.")))
        for phase, free in steps:
            self.objective.enter_phase(phase)
            evaluations += self._improve(x, free)

        self.objective.enter_phase()
        optimum = minimise(self.objective, x, self.lower, self.upper)
        optimum.evaluations += evaluations
        return self._with_second_try(optimum, first_start) if is_steered else optimum

    def _cold_marginal(self, objective: MarginalObjective, observed: Observed, x: np.ndarray) -> Optimum:
        """Deviations are first fitted in phases as parameters, with their sds held. Other phases are marginal."""
        states, evaluations, early_phases = None, 0, np.unique(self.phase)[:-1].tolist()
        if not self.model.has_states_in_time:
            penalised = self._penalised
            first = penalised.cold(observed, penalised.borrow(self.named(x)))
            both = self.joint.borrow(self.named(x) | penalised.named(first.x))
            x, states, evaluations = both[~objective.is_state], objective.named_states(both), first.evaluations
            early_phases = []
        objective.load(observed)
        objective.restart(states)
        evaluations += sum(self._improve(x, self.phase <= phase) for phase in early_phases)
        optimum = minimise(objective, x, self.lower, self.upper)
        return replace(optimum, evaluations=optimum.evaluations + evaluations)

    @cached_property
    def _penalised(self) -> "Estimator":
        held = with_random_held(self.model)
        return Estimator(held, objective_of(held))

    def _improve(self, x: np.ndarray, free: np.ndarray) -> int:
        """Fit some of the parameters to a loose tolerance, changing `x` in place. Return the number of evaluations."""
        bounds = self.lower[free], self.upper[free]
        partial = minimise(self.restricted(x, free), x[free], *bounds, tolerance=_EARLY_TOLERANCE, rounds=_EARLY_ROUNDS)
        x[free] = partial.x
        return partial.evaluations

    def _with_second_try(self, optimum: Optimum, start: np.ndarray) -> Optimum:
        """Refit with selectivity back at its starting values, and keep the better of the two optima.

        The penalties of early phases can drive a selectivity curve to a knife edge, where it has no gradient to
        come back by. So the curves start once more, from a stock that is now about right.
        """
        if not (curves := self._is_named("_selectivity.")).any():
            return optimum
        second = minimise(self.objective, np.where(curves, start, optimum.x), self.lower, self.upper)
        best = second if second.objective < optimum.objective - _SAME_OPTIMUM else optimum
        return replace(best, evaluations=optimum.evaluations + second.evaluations)

    def _is_named(self, text: str) -> np.ndarray:
        return np.array([text in name for name in self.names], dtype=bool)

    def warm(
        self,
        observed: Observed | None,
        start: np.ndarray,
        inverse_hessian: np.ndarray | None,
        states: States | None = None,
    ) -> Optimum:
        """Fit all parameters at once, from a start and its curvature. Without `observed`, to the data last loaded.

        Any random effects start from `states`.
        """
        if observed:
            self.objective.load(observed)
        self.objective.restart(states)
        return minimise(self.objective, start, self.lower, self.upper, inverse_hessian)

    def warm_from(
        self, observed: Observed, values: Mapping[str, float], inverse_hessian: np.ndarray, states: States | None = None
    ) -> Optimum:
        """Fit from the optimum and the curvature of another model that has some of the same parameters."""
        x = self.with_matching_f(observed, self.borrow(values), set(values))
        position = {name: i for i, name in enumerate(values)}
        old = np.array([i for i, name in enumerate(self.names) if name in position], dtype=int)
        kept = [position[self.names[i]] for i in old]
        self.objective.load(observed)
        known = inverse_hessian[np.ix_(kept, kept)]
        if self.is_marginal and len(old) == len(x):  # a further year brings only states
            return self.warm(None, x, known, states)
        self.objective.restart(states)
        return self.warm(None, x, extended_inverse(self.objective, x, self.lower, self.upper, old, known), states)

    def restricted(self, x: np.ndarray, free: np.ndarray) -> Function:
        """The objective as a function of some parameters, with the others as they are in `x`."""
        x = x.copy()

        def function(some: np.ndarray) -> tuple[float, np.ndarray]:
            x[free] = some
            objective, gradient = self.objective(x)
            return objective, gradient[free]

        vars(function)["step_factor"] = self.objective.step_factor
        return function

    def named(self, x: np.ndarray) -> dict[str, float]:
        return dict(zip(self.names, x.tolist(), strict=True))

    def borrow(self, values: Mapping[str, float]) -> np.ndarray:
        """A start that takes each parameter from `values`, where that has one of the same name."""
        start = [values.get(name, own) for name, own in zip(self.names, self.start, strict=True)]
        return np.clip(start, self.lower, self.upper)

    def with_matching_f(self, observed: Observed, x: np.ndarray, keep: Container[str] = ()) -> np.ndarray:
        """`x`, with its F parameters moved to take the observed catches, except for those named in `keep`."""
        if not self._hybrid:
            return x
        self._hybrid.objective.load(observed)
        matching = self._from_hybrid(x, self._hybrid.borrow(self.named(x)))
        return np.where([name in keep for name in self.names], x, matching)

    @property
    def has_starting_f(self) -> bool:
        """Whether the fleets that a catch could give an F have a start of their own."""
        return any(
            fleet.starting_f and not fleet.bycatch and fleet.f_parameters != "fixed"
            for fleet in self.model.fleets.values()
        )

    def raise_r0_until_feasible(self, observed: Observed, x: np.ndarray) -> np.ndarray:
        """Starting values with R₀ raised, if need be, until the stock can yield its catches.

        A search that starts on a collapsed stock seldom leaves it. The data must be loaded. A model with F parameters
        is left as it is.
        """

        def yields(start: np.ndarray) -> bool:
            outputs = self.objective.outputs(start)
            return not any(
                (outputs.predicted[name].value < 0.9 * observed[name]).any() for name in self.model.catch_sources
            )

        if self._hybrid or self.is_marginal or yields(x):
            return x
        is_r0 = np.isin(self.names, _SCALES)
        starts = (np.minimum(x + rise * is_r0, self.upper) for rise in _RISES if is_r0.any())
        return next(filter(yields, starts), x)

    @cached_property
    def _hybrid(self) -> "Estimator | None":
        """For a model with F parameters, the same model with the hybrid method."""
        fishing, fleets = self.model.fishing, self.model.fleets
        freed = {
            name: fleet.replace(f_parameters=None)
            for name, fleet in fleets.items()
            if fleet.f_parameters == "estimated"
        }
        if isinstance(fishing, AsParameters):
            fishing = Hybrid(**{key: getattr(fishing, key) for key in Fishing.model_fields})
        elif not freed:
            return None
        hybrid = self.model.replace(fishing=fishing, fleets=fleets | freed)
        return Estimator(hybrid, objective_of(hybrid))

    def _from_hybrid(self, x: np.ndarray, hybrid_x: np.ndarray) -> np.ndarray:
        """`x`, with the parameters of the hybrid model, and with the F that it finds at them."""
        assert self._hybrid
        f = self._hybrid.objective.outputs(hybrid_x).f
        fleets, first = list(self.model.fleets), self.model.years[0]
        log_f = {
            f"{log_f_name(fleets[column], season)}.{first + row}": np.log(f[row, season, column])
            for row, season, column in np.argwhere(f > 0).tolist()
        }
        return self.borrow({**self.named(x), **log_f, **self._hybrid.named(hybrid_x)})
