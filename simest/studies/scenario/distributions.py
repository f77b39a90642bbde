"""The distributions from which an operating model's parameters and depletion are drawn."""

import itertools
import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import Any

import scipy
from pydantic import Field, PositiveFloat

from simest.errors import InputError, suggestion
from simest.model.model import Model
from simest.parameters.settings import Part, SettingError
from simest.streams import Streams

_TAIL = 1e-4  # no draw is from further out


class Distribution(Part, family=True):
    """A list of two numbers stands for a uniform distribution between them, and one number for itself."""

    lower: float | None = Field(None, description="no draw is lower")
    upper: float | None = Field(None, description="no draw is higher")

    @classmethod
    def choose_class(cls, raw: dict[str, Any]) -> Any:
        return super().choose_class({"kind": "uniform", **raw} if raw.keys() <= {"lower", "upper"} else raw)

    @classmethod
    def expand(cls, raw: Any) -> Any:
        ends = [raw, raw] if isinstance(raw, int | float) else raw
        if isinstance(ends, list | tuple) and len(ends) != 2:
            raise SettingError("expected the two ends of a range, as [0.1, 0.3]")
        return {"kind": "uniform", "lower": ends[0], "upper": ends[1]} if isinstance(ends, list | tuple) else raw

    def share_below(self, value: float) -> float:
        raise NotImplementedError

    def quantile(self, share: float) -> float:
        raise NotImplementedError

    def check(self) -> None:
        if self.lower is not None and self.upper is not None and self.lower > self.upper:
            raise SettingError(f"runs from {self.lower:g} down to {self.upper:g}; give the lower end first")
        low, high = self._shares
        if low >= high:
            raise SettingError("has next to no probability between `lower` and `upper`")

    def at(self, share: float) -> float:
        """The value below which a share of the draws lie."""
        low, high = self._shares
        return self.quantile(low + share * (high - low))

    def draw(self, streams: Streams, name: str) -> float:
        return self.at(streams.generator(f"draw/{name}").random())

    @property
    def _shares(self) -> tuple[float, float]:
        low = _TAIL if self.lower is None else max(self.share_below(self.lower), _TAIL)
        return low, 1 - _TAIL if self.upper is None else min(self.share_below(self.upper), 1 - _TAIL)


class Uniform(Distribution, kind="uniform"):
    """Every value from `lower` to `upper` is as likely."""

    lower: float = Field(description="the lowest")
    upper: float = Field(description="the highest")

    def quantile(self, share: float) -> float:
        return self.lower + share * (self.upper - self.lower)

    @property
    def _shares(self) -> tuple[float, float]:
        return 0.0, 1.0


class Normal(Distribution, kind="normal"):
    """A normal distribution."""

    mean: float = Field(description="before any `lower` and `upper`")
    sd: PositiveFloat = Field(description="likewise")

    def share_below(self, value: float) -> float:
        return NormalDist(self.mean, self.sd).cdf(value)

    def quantile(self, share: float) -> float:
        return NormalDist(self.mean, self.sd).inv_cdf(share)


class Lognormal(Distribution, kind="lognormal"):
    """The log of the value is normal."""

    median: PositiveFloat = Field(description="before any `lower` and `upper`")
    sd: PositiveFloat = Field(le=10, description="of the log")

    def share_below(self, value: float) -> float:
        return NormalDist(0, self.sd).cdf(math.log(value / self.median)) if value > 0 else 0.0

    def quantile(self, share: float) -> float:
        return self.median * math.exp(NormalDist(0, self.sd).inv_cdf(share))


class Beta(Distribution, kind="beta"):
    """A beta distribution between 0 and 1, as for a depletion."""

    mean: float = Field(gt=0, lt=1, description="before any `lower` and `upper`")
    sd: PositiveFloat = Field(description="likewise")

    def check(self) -> None:
        if self.sd**2 >= self.mean * (1 - self.mean):
            raise SettingError(f"must be below {math.sqrt(self.mean * (1 - self.mean)):.3g} for this mean", "sd")
        super().check()

    def share_below(self, value: float) -> float:
        return float(scipy.special.betainc(*self._shapes, min(max(value, 0), 1)))

    def quantile(self, share: float) -> float:
        return float(scipy.special.betaincinv(*self._shapes, share))

    @property
    def _shapes(self) -> tuple[float, float]:
        size = self.mean * (1 - self.mean) / self.sd**2 - 1
        return size * self.mean, size * (1 - self.mean)


def by_dotted_name(draw: Any, prefix: str = "") -> Any:
    """`draw` with one key for each parameter, since TOML reads a name with full stops as nested tables."""
    if not isinstance(draw, Mapping):
        return draw
    named: dict[str, Any] = {}
    for key, each in draw.items():
        is_nested = isinstance(each, Mapping) and each and not each.keys() & {"kind", "lower", "upper", "sd"}
        named |= by_dotted_name(each, f"{prefix}{key}.") if is_nested else {f"{prefix}{key}": each}
    return named


def at_medians(model: Model, draw: Mapping[str, Distribution]) -> Model:
    """The model with each drawn parameter at its median, once every extreme of the draws is known to be valid."""
    positions = model.parameter_table().positions
    singles = [name for name, position in positions.items() if isinstance(position, int)]
    for name in draw.keys() - singles:
        raise InputError(f"the model has no such parameter; {suggestion(name, singles)}", place=f"draw.{name}")
    medians = {name: each.at(0.5) for name, each in draw.items()}
    related = [pair for pair in itertools.combinations(draw, 2) if len({name.rpartition(".")[0] for name in pair}) == 1]
    for names in [*((name,) for name in draw), *related]:
        for ends in itertools.product((0, 1), repeat=len(names)):
            extremes = {name: draw[name].at(end) for name, end in zip(names, ends, strict=True)}
            try:
                model.with_values(medians | extremes)
            except InputError as error:
                values = " with ".join(f"{name} = {value:.4g}" for name, value in extremes.items())
                cause = f"can draw {values}, which the model cannot take ({error}); narrow the range"
                raise InputError(cause, place=f"draw.{names[-1]}") from None
    return model.with_values(medians) if draw else model
