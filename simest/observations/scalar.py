"""Sources with one number in each row, and the errors that those can have."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat

from simest.autodiff import Array
from simest.observations.likelihood import BuiltIn
from simest.observations.source import Predicted, Source, column, require
from simest.parameters.settings import SettingError
from simest.population.history import History
from simest.streams import Streams

Error = Annotated[
    Literal["lognormal", "mean_lognormal", "normal"],
    Field(description="the expectation is the median of `lognormal`, and the mean of the others"),
]

_LARGEST_CV = 1e6
_LEAST_SHARE = 1e-12  # of an sd, which is left when the quantity itself is 0


def log_sd_of_cv(cv: np.ndarray) -> np.ndarray:
    """√ln(1 + CV²), the sd of the log of a lognormal quantity."""
    return np.sqrt(np.log1p(cv**2))


class ScalarSource(Source):
    """Lognormal about the expectation, which is the median, in likelihood and sampler alike."""

    sd: np.ndarray = column(
        "the sd of the log; or give `cv`, which stands for √ln(1 + cv²), or under a normal error for cv × value"
    )
    cv_weight: PositiveFloat = Field(1, description="divides every CV")

    likelihoods: ClassVar[BuiltIn] = {"lognormal": {}}

    @classmethod
    def choose_class(cls, raw: dict[str, Any]) -> tuple[type[Self], dict[str, Any]]:
        chosen, raw = super().choose_class(raw)
        return chosen, chosen._with_sd_for_cv(raw) if "cv" in raw else raw

    @classmethod
    def _with_sd_for_cv(cls, raw: dict[str, Any]) -> dict[str, Any]:
        if "sd" in raw:
            raise SettingError("give `sd` or `cv`, not both", "cv")
        if isinstance(raw["cv"], bool):
            raise SettingError("expected a number, found true or false", "cv")
        try:
            cv = np.array(raw["cv"], dtype=float)
            require(~(np.ravel(np.abs(cv)) > _LARGEST_CV), f"a CV cannot be above {_LARGEST_CV:g}", "cv")
            columns = cls._columns_from(cv, raw)
        except SettingError:
            raise
        except (TypeError, ValueError):
            raise SettingError(f"expected numbers, found {str(raw['cv'])[:60]!r}", "cv") from None
        return {**{key: value for key, value in raw.items() if key != "cv"}, **columns}

    @classmethod
    def _columns_from(cls, cv: np.ndarray, raw: Mapping[str, Any]) -> dict[str, Any]:
        """What a CV stands for."""
        return {"sd": (np.sign(cv) * log_sd_of_cv(cv)).tolist()}

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        if "sd" not in raw:
            raise SettingError("missing; give `cv` or `sd`, as a setting or as a column of the table", "cv")
        return super().fill_in(raw)

    def check(self) -> None:
        super().check()
        require((self.sd > 0) | ~(self.value > 0), "the sd or CV must be above 0", "sd")

    @property
    def is_logged(self) -> bool:
        return True

    def log_ratio(self, observed: Array, expected: Array) -> Array:
        """The residual under a lognormal error."""
        return np.log(observed / expected)

    def weighted(self, sd: np.ndarray) -> np.ndarray:
        """The sd once its CV is divided by `cv_weight`: √ln(1 + (exp(sd²) − 1) / weight²), without overflow."""
        if self.cv_weight == 1 or not self.is_logged:
            return sd / self.cv_weight
        return np.sqrt(np.logaddexp(0, sd**2 + np.log(1e-300 - np.expm1(-(sd**2))) - 2 * np.log(self.cv_weight)))

    def with_log_sd(self, sd: float | np.ndarray) -> Self:
        """The same rows, with this sd of the log once `cv_weight` has been applied."""
        return self.replace(sd=self.replace(cv_weight=1 / self.cv_weight).weighted(np.full(len(self.year), sd)))

    def sample(self, expected: Predicted, streams: Streams, process: str) -> np.ndarray:
        return expected.value * np.exp(expected.sd / np.sqrt(self.precision) * streams.normal(process, self.year))

    def residuals(self, expected: Predicted) -> dict[str, np.ndarray]:
        with np.errstate(divide="ignore", invalid="ignore"):
            residual = np.where(self.value > 0, np.log(self.value / expected.value) / expected.sd, np.nan)
        return {"observed": self.value, "expected": expected.value, "sd": expected.sd, "residual": residual}


class Measurement(ScalarSource):
    """Σ ½ r² + ln σ, where r is the residual over σ (Methot and Wetzel 2013, A.3.2).

    With d degrees of freedom, ½ (d + 1) ln(1 + r² / d) stands for ½ r² (A.3.3). Under a normal error, `sd` is in the
    units of the values, and a `cv` is relative to each of them.
    """

    error: Error = "lognormal"
    relative_sd: np.ndarray = column(
        "under a normal error, the CV that is part of `sd`. A `cv` sets it. New samples in a closed loop keep it", 0
    )
    degrees_of_freedom: PositiveFloat | None = Field(None, description="of a Student t in place of the normal")
    log_sd_term: bool = Field(True, description="whether the objective includes ln σ")

    likelihoods: ClassVar[BuiltIn] = {
        "lognormal": {"error": "lognormal"},
        "mean_lognormal": {"error": "mean_lognormal"},
        "normal": {"error": "normal"},
        "student_t": {"degrees_of_freedom": ..., "error": "lognormal"},
    }

    @classmethod
    def _columns_from(cls, cv: np.ndarray, raw: Mapping[str, Any]) -> dict[str, Any]:
        if "lognormal" in str(raw.get("error", cls.model_fields["error"].default)):
            return super()._columns_from(cv, raw)
        values = np.array(raw.get("value", np.nan), dtype=float)
        return {"sd": (cv * np.abs(values)).tolist(), "relative_sd": np.nan_to_num(cv).tolist()}

    @property
    def is_logged(self) -> bool:
        return "lognormal" in self.error

    @property
    def needs_positive_values(self) -> bool:
        return self.is_logged

    def check(self) -> None:
        super().check()
        require((self.sd > 0) | ~self.use, "the sd or CV must be above 0", "sd")
        require((self.relative_sd >= 0) | ~self.use, "must be 0 or more", "relative_sd")
        require(~np.isnan(self.value) | ~self.use, "is blank; leave the row out", "value")
        if self.needs_positive_values:
            cause = f"{self.noun} must be above 0; leave out the years that have none"
            require((self.value > 0) | ~self.use, cause, "value")
        if self.degrees_of_freedom and self.error == "mean_lognormal":
            raise SettingError('goes with an error of "lognormal" or "normal"', "degrees_of_freedom")

    @property
    def noun(self) -> str:
        return "a value with lognormal error"

    @property
    def sd_follows_level(self) -> bool:
        """Whether a new sample's sd depends on its size, because the error is normal and stated as a CV."""
        return not self.is_logged and bool(self.relative_sd.any())

    def sd_at(self, level: Array) -> Array:
        """The sd of each row, were its value another: its CV times that level, and whatever else its sd holds."""
        fixed = np.maximum(self.sd - self.relative_sd * np.abs(np.nan_to_num(self.value)), _LEAST_SHARE * self.sd)
        return fixed + self.relative_sd * np.abs(level)

    def with_log_sd(self, sd: float | np.ndarray) -> Self:
        """Under a normal error it is the CV that has this sd of the log, unless the values are logs themselves."""
        if self.is_logged or getattr(self, "units", None) == "log_deviation":
            return super().with_log_sd(sd).replace(relative_sd=0 * self.relative_sd)
        cv = np.full(len(self.year), np.sqrt(np.expm1(sd**2)) * self.cv_weight)
        values = np.abs(np.nan_to_num(self.value))
        return self.replace(sd=np.where(values > 0, cv * values, _LEAST_SHARE * self.sd), relative_sd=cv)

    def expected_of_new_sample(self, history: History) -> Predicted:
        expected = self.expected(history)
        return self.replace(sd=self.sd_at(expected.value)).expected(history) if self.sd_follows_level else expected

    def prepare(self, observed: np.ndarray) -> dict[str, np.ndarray]:
        known = observed > 0 if self.needs_positive_values else np.isfinite(observed)
        return {"value": np.where(known, observed, 1.0), "used": 1.0 * (self.use & known)}

    def nll(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        used = prepared["used"]
        sd = np.where(self.use, expected.sd, 1.0) if not self.use.all() else expected.sd
        squares, nu = (self.misfit(expected, prepared) / sd) ** 2, self.degrees_of_freedom
        terms = 0.5 * (nu + 1) * np.log1p(squares / nu) if nu else 0.5 * squares
        return (used * (terms + self.log_sd_term * np.log(sd))).sum()

    def innovations(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array | None:
        if self.degrees_of_freedom or self.own_likelihood:
            return None
        return prepared["used"] * self.misfit(expected, prepared) / np.where(self.use, expected.sd, 1.0)

    def misfit(self, expected: Predicted, prepared: Mapping[str, Array]) -> Array:
        """The residual of each row that is used. In the others it is finite."""
        if not self.is_logged:
            return prepared["value"] - expected.value
        return self.log_ratio(prepared["value"], expected.value + (1 - prepared["used"])) + self._log_shift(expected)

    def sample(self, expected: Predicted, streams: Streams, process: str) -> np.ndarray:
        errors = self.errors(expected, streams, process)
        if not self.is_logged:
            return expected.value + errors
        return expected.value * np.exp(errors - self._log_shift(expected))

    def errors(self, expected: Predicted, streams: Streams, process: str) -> np.ndarray:
        sd, nu = expected.sd / np.sqrt(self.precision), self.degrees_of_freedom
        if nu:
            return sd * np.array([stream.standard_t(nu) for stream in streams.by_year(process, self.year)])
        return sd * streams.normal(process, self.year)

    def residuals(self, expected: Predicted) -> dict[str, np.ndarray]:
        residuals = super().residuals(expected)
        if self.is_logged:
            return {**residuals, "residual": residuals["residual"] + self._log_shift(expected) / expected.sd}
        return {**residuals, "residual": (self.value - expected.value) / expected.sd}

    def _log_shift(self, expected: Predicted) -> Array:
        """From the log of the median to that of the expectation."""
        return 0.5 * expected.sd**2 if self.error == "mean_lognormal" else 0.0
