"""The error that each term of the objective causes in a cross-test's estimates.

To first order, the estimates are off by −H⁻¹ g, where H is the Hessian and g the mean gradient at the truth. Since g is
a sum over terms, so is the error of any quantity that follows from the estimates. A fixed parameter that is off by δ
adds its cross-derivative times δ to g.

Recruitment is the exception. Its deviations are large, so that what a bias ramp corrects is of the second order. Its
share is found by fitting data without noise, with every other term's pull on the truth taken away.

Errors are added up in the log of each quantity.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simest.differences import central_difference
from simest.estimation.curvature import positive_inverse, typical_sizes
from simest.estimation.derivatives import Derivatives
from simest.estimation.spreads import SIGMA
from simest.estimation.term_gradients import term_gradients
from simest.model.settings import Observed
from simest.model.simulator import Population
from simest.observations.catch import Removals
from simest.studies.bias.at_the_truth import AtTheTruth
from simest.studies.records import Row
from simest.studies.replicates.cross_test import WITHOUT_YEAR, CrossTestCell

_SPLIT = ("ssb", "depletion", "f", *WITHOUT_YEAR)
_BATCHES = 10
_MOST_IN_A_BATCH, _MOST_PAIRS = 40, 10
_SLIGHT = 1e-3  # of a change in the catches, over which its effect is a straight line


class Split(NamedTuple):
    rows: list[Row]
    log_errors: dict[str, np.ndarray]  # by term, for each row


def can_be_split(cell: CrossTestCell) -> bool:
    """Whether the objective is a sum of terms, as one with its random effects integrated out is not."""
    return not (cell.estimation.surplus_production or cell.estimation.parameter_table().is_random.any())


def split_of(cell: CrossTestCell, replicates: int) -> Split:
    """The split of one cell. Its data sets are many for a study of many replicates, and are none of the study's."""
    splitter = _Splitter(AtTheTruth(cell), replicates)
    return Split(splitter.rows, dict(splitter.log_errors()))


class _Splitter:
    def __init__(self, truth: AtTheTruth, replicates: int) -> None:
        self.truth, self.test, self.estimator, self.x = truth, truth.test, truth.estimator, truth.x
        self._batch_size, self._pairs = min(replicates + 1, _MOST_IN_A_BATCH), min(replicates // 4 + 1, _MOST_PAIRS)
        self._chosen = [i for i, (quantity, _) in enumerate(self.test.rows) if quantity in _SPLIT]
        self.rows = [self.test.rows[i] for i in self._chosen]
        self._free = np.flatnonzero(truth.is_free)
        self._moved = np.concatenate([self._free, *truth.fixed.values()])
        self._logs = self._estimated_logs(self.x)

        hessian, jacobian = self._derivatives()
        estimator, free, count = self.estimator, self._free, len(self._free)
        # A parameter that the data leave flat can go no further than its bounds, which count here as a weak prior.
        bounded = hessian[:count, :count] + np.diag((estimator.upper - estimator.lower)[free] ** -2.0)
        self._inverse = positive_inverse(bounded, typical_sizes(self.x, estimator.lower, estimator.upper)[free])
        self._response = -jacobian[:, :count] @ self._inverse
        """(row, free parameter) the error that a unit of gradient causes."""
        self._of_fixed = jacobian[:, count:] + self._response @ hessian[:count, count:]
        """(row, fixed parameter) the error that a unit of each one's own error causes."""

    def log_errors(self) -> Iterator[tuple[str, np.ndarray]]:
        """Each term's error. `structure` is what remains between the two models at the true values."""
        gradients, catch_errors = self._mean_gradients()
        of_recruitment = gradients.pop("recruitment")
        gradients |= self._by_prior(gradients.pop("priors"))
        for term, gradient in gradients.items():
            yield term, self._response @ gradient + catch_errors.get(term, 0.0)
        yield "structure", self._structure

        ignored = self._gradient(self.truth.exact) - of_recruitment
        yield "recruitment", (recruitment := self._recruitment(self.x, ignored))
        for name, positions in self.truth.fixed.items():
            is_own = np.isin(np.arange(len(self.x)), positions)
            if name == SIGMA:  # it acts through the deviations
                error = self._recruitment(np.where(is_own, self.estimator.start, self.x), ignored) - recruitment
            else:
                error = self._of_fixed @ ((self.estimator.start - self.x) * is_own)[self._moved[len(self._free) :]]
            yield f"fixed.{name}", error

    @cached_property
    def _structure(self) -> np.ndarray:
        return self._logs - np.mean([self._true_logs(self.truth.population(i)) for i in range(_BATCHES)], axis=0)

    def _derivatives(self) -> tuple[np.ndarray, np.ndarray]:
        """The Hessian on data without noise, and the Jacobian of the rows' logs."""
        estimator, x = self.estimator, self.x
        to_bound = np.minimum(x - estimator.lower, estimator.upper - x)
        steps = np.minimum(1e-5 * typical_sizes(x, estimator.lower, estimator.upper), to_bound / 10)
        derivatives = Derivatives(estimator, x, self._moved, steps)
        target, now = estimator.model.benchmarks.targets["msy"], estimator.objective.terminal_state(x)
        at_msy = derivatives.of_reference_point(target, now, estimator.reference_points.at(target, now).f)
        jacobians = derivatives.jacobians
        by_row = self.test.by_row(jacobians["quantities"], jacobians["r0"], jacobians["ssb0"], at_msy)
        return derivatives.hessian, by_row[self._chosen] / np.exp(self._logs)[:, None]

    def _mean_gradients(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """The mean gradient of each term, and the errors that come of the catches' own errors.

        Catches are apart, since they may drive the stock as well as being fitted.
        """
        exact = self.truth.exact
        catches = {
            name: list[np.ndarray]() for name, each in self.estimator.model.data.items() if isinstance(each, Removals)
        }

        def with_exact_catches(observed: Observed) -> Observed:
            for name, ratios in catches.items():
                ratios.append(np.nan_to_num(np.log(observed[name] / exact[name]), posinf=0, neginf=0))
            return {**observed, **{name: exact[name] for name in catches}}

        batches = (map(with_exact_catches, batch) for batch in self.truth.batches(_BATCHES, self._batch_size))
        gradients = term_gradients(self.estimator, self.x, batches, self._free)
        errors = {f"data.{name}": self._of_catch(name, np.mean(ratios, axis=0)) for name, ratios in catches.items()}
        return {term: gradient.mean(0) for term, gradient in gradients.items()}, errors

    def _of_catch(self, name: str, log_ratios: np.ndarray) -> np.ndarray:
        exact = self.truth.exact

        def logs(share: float) -> np.ndarray:
            gradient = self._gradient({**exact, name: exact[name] * np.exp(share * log_ratios)})
            return self._estimated_logs(self.x) + self._response @ gradient

        return central_difference(logs, _SLIGHT) if log_ratios.any() else np.zeros(len(self.rows))

    def _by_prior(self, total: np.ndarray) -> dict[str, np.ndarray]:
        """The gradient of each estimated parameter's prior. `priors` keeps those of parameters that are solved for."""
        table, gradients = self.estimator.table, {}
        for name, parameter in table.parameters.items():
            if parameter.prior and parameter.phase:
                is_own = np.isin(table.estimated[self._free], np.arange(len(table.names))[table.positions[name]])
                gradients[f"prior.{name}"] = total * is_own
        return {**gradients, "priors": total - sum(gradients.values())}

    def _recruitment(self, x: np.ndarray, ignored: np.ndarray) -> np.ndarray:
        """The mean error of fits to data without noise, in which only the recruitment term pulls from the truth."""
        errors = []
        for populations in self._recruitment_histories:
            of_pair = [self._error_of_fit(population, x, ignored) for population in populations]
            errors += of_pair if all(each is not None for each in of_pair) else []
        return np.mean(np.array(errors), axis=0) - self._structure if errors else np.zeros(len(self.rows))

    @cached_property
    def _recruitment_histories(self) -> list[list[Population]]:
        """Drawn histories, each paired with its mirror image, so that errors of the first order cancel."""
        histories, streams = self.test.histories, self.truth.streams
        drawn = [histories.draw(streams(number)) for number in range(max(self._pairs, 2))]
        if np.array_equal(drawn[0].log_multipliers, drawn[1].log_multipliers):
            return [drawn[:1]]
        numbers = range(_BATCHES * self._batch_size)
        mean = np.mean([histories.draw(streams(number)).log_multipliers for number in numbers], axis=0)
        return [
            [each, histories.draw(streams(number), 2 * mean - each.log_multipliers)]
            for number, each in enumerate(drawn[: self._pairs])
        ]

    def _error_of_fit(self, population: Population, x: np.ndarray, ignored: np.ndarray) -> np.ndarray | None:
        estimator, exact, is_free = self.estimator, self.test.without_noise(population), self.truth.is_free
        estimator.objective.load(exact)
        x = estimator.raise_r0_until_feasible(exact, x).copy()
        optimum = self.truth.fit(x, is_free, self._inverse, ignored)
        x[is_free] = optimum.x
        return self._estimated_logs(x) - self._true_logs(population) if optimum.converged else None

    def _gradient(self, observed: Observed) -> np.ndarray:
        """That of the free parameters at the truth. It leaves these data loaded."""
        self.estimator.objective.load(observed)
        return self.estimator.objective(self.x)[1][self._free]

    def _estimated_logs(self, x: np.ndarray) -> np.ndarray:
        return np.log(self.test.estimated(self.estimator, x)[self._chosen])

    def _true_logs(self, population: Population) -> np.ndarray:
        return np.log(self.test.true_values(population)[self._chosen])
