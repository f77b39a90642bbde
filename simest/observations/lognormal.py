"""Lognormal error, shared by catches and indices. The expectation is the median, in likelihood and sampler alike."""

from typing import Any

import numpy as np

from simest.observations.source import Expectation, Source, column, require
from simest.parameters.settings import SettingError
from simest.streams import Streams

_LARGEST_CV = 1e6


class LognormalSource(Source):
    sd: np.ndarray = column("the standard deviation of the log; or give `cv`, and it is √ln(1 + cv²)")

    @classmethod
    def expand(cls, raw: Any) -> Any:
        if not isinstance(raw, dict) or "cv" not in raw:
            return raw
        if "sd" in raw:
            raise SettingError("give `sd` or `cv`, not both", "cv")
        if isinstance(raw["cv"], bool):
            raise SettingError("expected a number, found true or false", "cv")
        try:
            cv = np.array(raw["cv"], dtype=float)
        except (TypeError, ValueError):
            raise SettingError(f"expected numbers, found {str(raw['cv'])[:60]!r}", "cv") from None
        require(~(np.ravel(np.abs(cv)) > _LARGEST_CV), f"a CV cannot be above {_LARGEST_CV:g}", "cv")
        others = {key: value for key, value in raw.items() if key != "cv"}
        return {**others, "sd": (np.sign(cv) * np.sqrt(np.log1p(cv**2))).tolist()}

    @classmethod
    def fill_in(cls, raw: dict[str, Any]) -> dict[str, Any]:
        if "sd" not in raw:
            raise SettingError("missing; give `cv` or `sd`, as a setting or as a column of the table", "cv")
        return super().fill_in(raw)

    def check(self) -> None:
        super().check()
        require((self.sd > 0) | ~(self.value > 0), "the sd or CV must be above 0", "sd")

    def sample(self, expected: Expectation, streams: Streams, process: str) -> np.ndarray:
        return expected.value * np.exp(expected.sd / np.sqrt(self.precision) * streams.normal(process, self.year))

    def residuals(self, expected: Expectation) -> dict[str, np.ndarray]:
        with np.errstate(divide="ignore", invalid="ignore"):
            residual = np.where(self.value > 0, np.log(self.value / expected.value) / expected.sd, np.nan)
        return {"observed": self.value, "expected": expected.value, "sd": expected.sd, "residual": residual}
