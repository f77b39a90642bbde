"""A table by year and age that is observed with error, such as weight at age, and the true table behind it."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt

from simest.autodiff import Array, Row, log_gamma, logistic, scan
from simest.parameters.estimable import Estimable
from simest.parameters.settings import SettingError
from simest.parameters.states import HALF_LOG_TWO_PI, Numbered, States, standard_nll

_LARGEST_SAMPLE = 1000  # the precision of a beta distribution, as a sample size
_INSIDE = 1 - 1e-6  # keeps an observed share off 0 and 1

Place = Annotated[tuple[NonNegativeInt, ...], Field(description="for each age, its place in that list, from 0")]


class LatentTable(States):
    """The log or the logit of the true values, which take the place of a parameter's own in every year.

    Their departures x from their age's mean are normal with the precision (I + Σ φ L) / sd². Each L is the Laplacian
    of a graph: one joins each year to the next, one each cohort's ages, and any third the years of the last age alone.
    """

    link: Literal["log", "logit"] = Field("log", description="observations are lognormal, or have a beta distribution")
    observed: tuple[Annotated[float, Field(allow_inf_nan=True)], ...] = Field(
        description="a row for each year from the first, for as many as were observed; `nan` where there is none"
    )
    log_phi: Numbered = Field(description="ln φ of each of the two or three graphs")
    log_sd: Estimable = Field(description="ln sd")
    means: Numbered = Field(description="of the log or the logit")
    mean_of_age: Place
    errors: Numbered = Field(description="the log sd of an observation, or the logit of its sample size over 1,000")
    error_of_age: Place

    def check(self) -> None:
        super().check()
        if len(self.log_phi.value) not in (2, 3):
            raise SettingError("expected two or three values", "log_phi")
        for key, listed in (("mean_of_age", self.means), ("error_of_age", self.errors)):
            if len(places := getattr(self, key)) != len(self.ages) or max(places) >= len(listed.value):
                raise SettingError(f"expected a place below {len(listed.value)} for each of {len(self.ages)} ages", key)
        observed = np.array(self.observed)
        if len(observed) % len(self.ages) or len(observed) > len(self.value):
            raise SettingError(f"expected rows of {len(self.ages)} ages, for no more years than `years`", "observed")
        if ((observed <= 0) | np.isinf(observed) if self.link == "log" else (observed < 0) | (observed > 1)).any():
            raise SettingError("must be above 0" if self.link == "log" else "must be from 0 to 1", "observed")

    def ending_in(self, last: int, new_last: int) -> Self:
        kept = len(self.observed) + min(new_last - last, 0) * len(self.ages)
        return super().ending_in(last, new_last).replace(observed=self.observed[: max(kept, 0)])

    def applied(self, name: str, values: Mapping[str, Array], years: np.ndarray) -> Array:
        """(year, age) the true values."""
        linked = self.bound(name, values).in_years(years)
        return np.exp(linked) if self.link == "log" else logistic(linked)

    def nll(self, name: str, values: Mapping[str, Array]) -> Array:
        return self._of_the_process(name, values) + self._of_the_observations(name, values)

    def _of_the_process(self, name: str, values: Mapping[str, Array]) -> Array:
        log_sd, phi = values[f"{name}.log_sd"], np.exp(values[f"{name}.log_phi"])
        x = (self.bound(name, values).table - values[f"{name}.means"][np.array(self.mean_of_age)]).reshape(-1)
        squares, diagonal, bands = (x**2).sum(), np.ones(len(x)), [np.zeros(len(x))] * (len(self.ages) + 2)
        for weight, (step, is_joined) in zip(phi, self._graphs(), strict=False):
            first = np.flatnonzero(is_joined)
            squares = squares + weight * ((x[first + step] - x[first]) ** 2).sum()
            diagonal = diagonal + weight * (1.0 * is_joined + np.roll(is_joined, step))
            bands[step] = bands[step] - weight * np.roll(is_joined, step)
        log_determinant = banded_log_determinant(np.stack([*bands[:0:-1], diagonal], axis=1))
        return 0.5 * (squares * np.exp(-2 * log_sd) - log_determinant) + len(x) * (log_sd + HALF_LOG_TWO_PI)

    def _graphs(self) -> list[tuple[int, np.ndarray]]:
        """For each, how far on in the table a cell's neighbour is, and which cells have one."""
        count = len(self.ages)
        row, column = np.divmod(np.arange(len(self.all_years) * count), count)
        has_next_year, is_oldest = row < row[-1], column == count - 1
        return [(count, has_next_year), (count + 1, has_next_year & ~is_oldest), (count, has_next_year & is_oldest)]

    def _of_the_observations(self, name: str, values: Mapping[str, Array]) -> Array:
        cells = np.flatnonzero(~np.isnan(self.observed))
        observed, true = np.array(self.observed)[cells], values[name][cells]
        error = values[f"{name}.errors"][np.array(self.error_of_age)[cells % len(self.ages)]]
        if self.link == "log":
            return (standard_nll((np.log(observed) - true) * np.exp(-error)) + error).sum()
        size, share = _LARGEST_SAMPLE * logistic(error), 0.5 + _INSIDE * (observed - 0.5)
        a, b = size * logistic(true), size * logistic(-true)
        log_beta = log_gamma(a) + log_gamma(b) - log_gamma(size)
        return (log_beta - (a - 1) * np.log(share) - (b - 1) * np.log(1 - share)).sum()


def banded_log_determinant(rows: Array) -> Array:
    """Of a positive definite matrix, given the band of each row up to its diagonal. Rows are eliminated in turn."""
    width = rows.shape[1] - 1

    def eliminate(state: Sequence[Array], row: Row) -> tuple[list[Array], list[Array]]:
        """The state is the lower triangle of what is left of the rows before."""
        window = np.concatenate([np.concatenate([state[0], np.zeros((width, 1))], axis=1), row(padded)[None]])
        column = window[1:, :1]
        return [(window[1:, 1:] - column * (column.T / window[0, 0])) * np.tri(width)], [np.log(window[0, 0])]

    padded = np.concatenate([rows, np.tile(np.eye(width + 1)[-1], (width, 1))])
    return scan(eliminate, [np.eye(width)], len(padded))[1][0].sum()
