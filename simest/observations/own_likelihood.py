"""Data sources whose likelihood and sampler are a user's own."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pydantic import Field

from simest.autodiff import Array
from simest.errors import InputError
from simest.observations.compositions import Composition
from simest.observations.likelihood import Likelihood
from simest.observations.scalar import Measurement
from simest.observations.source import Predicted
from simest.parameters.settings import SettingError
from simest.streams import Streams

_DRAWS = 200  # for the mean and the sd that a residual is standardised by
_ABOUT = "a built-in distribution by its `kind`, or one of [your own](extending.md#a-likelihood)"


class MeasurementWithOwnLikelihood(Measurement, extension=True):
    likelihood: Likelihood | None = Field(None, description=_ABOUT)

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        return super().fill_in({"sd": 1.0, **raw})

    def check(self) -> None:
        super().check()
        if getattr(self, "analytic_q", None):
            raise SettingError("needs a lognormal error; with your own `likelihood`, estimate `log_q`", "analytic_q")

    @property
    def own_likelihood(self) -> Likelihood:
        assert self.likelihood
        return self.likelihood

    @property
    def needs_positive_values(self) -> bool:
        return False

    def nll(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        sd, used = expected.sd * np.ones(len(self.year)), prepared["used"]

        def of_rows(rows: slice) -> Array:
            likelihood = self.own_likelihood.at(expected.parameters[rows], stated_sd=sd[rows])
            return likelihood.nll(prepared["value"][rows], (expected.value * used + (1 - used))[rows])

        return (used * _terms(self.own_likelihood, of_rows, self.value.shape)).sum()

    def sample(self, expected: Predicted, streams: Streams, process: str) -> np.ndarray:
        sd, values = expected.sd * np.ones(len(self.year)), np.zeros(len(self.year))
        for row, generator in enumerate(streams.by_year(process, self.year)):
            likelihood = self.own_likelihood.at(expected.parameters[row], stated_sd=sd[row])
            values[row] = _drawn(likelihood, expected.value[row : row + 1], generator)[0]
        return values

    def residuals(self, expected: Predicted) -> dict[str, np.ndarray]:
        """Pearson residuals, by the mean and the sd of simulated values. Where values are logged, `sd` is a CV."""
        draws = np.array([self.sample(expected, Streams(0, draw), "residuals") for draw in range(_DRAWS)])
        with np.errstate(divide="ignore", invalid="ignore"):
            residual = (self.value - draws.mean(0)) / draws.std(0)
            sd = draws.std(0) / (draws.mean(0) if self.is_logged else 1.0)
        return {"observed": self.value, "expected": expected.value, "sd": sd, "residual": residual}


class CompositionWithOwnLikelihood(Composition, extension=True):
    likelihood: Likelihood | None = Field(None, description=_ABOUT)

    @property
    def own_likelihood(self) -> Likelihood:
        assert self.likelihood
        return self.likelihood

    @property
    def likelihood_kind(self) -> str:
        return self.own_likelihood.kind or "own"

    def nll(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        used, kept = 1.0 * (prepared["counts"] > 0), prepared["kept"]
        observed, fitted = (each * used + (1 - used) / kept.shape[1] for each in self.compared(expected, prepared))

        def of_rows(rows: slice) -> Array:
            size = prepared["counts"][rows] + (1 - used[rows])
            likelihood = self.own_likelihood.at(expected.parameters[rows][:, None], stated_sample_size=size)
            return likelihood.nll(observed[rows], fitted[rows])

        terms = _terms(self.own_likelihood, of_rows, self.value.shape)
        if terms.shape == kept.shape:
            return (terms * (used * kept)).sum()
        if self.pooling.has_any_rule:
            raise InputError(
                f"{type(self.likelihood).__name__}.nll must give a term for each bin, where bins are pooled"
            )
        return (terms * used[:, 0]).sum()

    def draw_row(self, shares: np.ndarray, expected: Predicted, row: int, size: int, rng: Any) -> np.ndarray:
        drawn = _drawn(self.own_likelihood.at(expected.parameters[row], stated_sample_size=size), shares, rng)
        if (drawn < 0).any():
            raise InputError(f"{type(self.likelihood).__name__}.sample gives a negative share of a composition")
        return drawn

    def residuals(self, expected: Predicted) -> dict[str, np.ndarray]:
        """Pearson residuals, by the sd of simulated proportions."""
        draws = [self.shares_of(self.sample(expected, Streams(0, draw), "residuals")) for draw in range(_DRAWS)]
        observed, sd = self.shares_of(self.value), np.std(draws, axis=0)
        residual = (observed - expected.value) / np.where(sd > 0, sd, np.nan)
        return {"observed": observed, "expected": expected.value, "sd": sd, "residual": residual}


def _terms(likelihood: Likelihood, of_rows: Callable[[slice], Array], shape: tuple[int, ...]) -> Array:
    """One for each observation, or for each row. A method that adds up all its terms is asked for each row in turn."""
    terms, rows, method = of_rows(slice(None)), shape[0], f"{type(likelihood).__name__}.nll"
    if terms is None:
        raise InputError(f"{method} returns nothing; it must end with `return`")
    if not np.ndim(terms):
        return np.stack([of_rows(slice(row, row + 1)) for row in range(rows)])
    if terms.shape not in (shape, (rows,), (rows, 1)):
        hint = "; a parameter has a row for each sample, so sum over the bins with `keepdims=True`" * (len(shape) > 1)
        raise InputError(f"{method} gives terms of shape {terms.shape} for observations of shape {shape}{hint}")
    return terms if terms.shape == shape else terms.reshape(rows)


def _drawn(likelihood: Likelihood, expected: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    drawn = np.ravel(np.array(likelihood.sample(expected, rng), dtype=float))
    if drawn.shape != expected.shape or not np.isfinite(drawn).all():
        cause = f"must give a finite number for each of the {len(expected)} expected values"
        raise InputError(f"{type(likelihood).__name__}.sample {cause}")
    return drawn
