"""Performance metrics of a closed loop."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from simest.management import returned
from simest.management.levels import SSB_RELATIVE_TO, Basis, check_levels
from simest.parameters.estimable import Span
from simest.parameters.settings import Part, SettingError
from simest.studies.summaries import statistics
from simest.studies.summaries.statistics import Statistic

Quantity = Literal[
    "ssb", "recruitment", "biomass", "depletion", "f", "catch", "landings", "ssb_ratio", "f_ratio", "advice", "quota",
    "shortfall", "ssb_proxy_ratio", "f_proxy_ratio", "first_year_depletion", "benchmark_depletion", "dead_discards",
    "effort", "catch_rate", "mean_length", "mean_weight", "revenue", "cost", "profit", "choke", "shortfall_max_f",
    "shortfall_max_effort", "shortfall_attainment", "shortfall_choke",
]  # fmt: skip
Average = Annotated[Literal["mean", "median"], Field(description="how the replicates are averaged")]

_F_RELATIVE_TO = {"msy": "f_ratio", "proxy": "f_proxy_ratio"}
_ROUNDING = 1e-6  # a stock held exactly at its reference point is not counted as past it


@dataclass(frozen=True)
class Paths:
    """The trajectories of the replicates of one procedure, over a metric's window of years.

    `paths["ssb"]` is an array with the axes (replicate, year). The other quantities are `recruitment`, `biomass`,
    `depletion`, `f`, `catch`, `landings`, `ssb_ratio`, `f_ratio`, `advice`, `quota` and `shortfall`. The two ratios are
    to the values at MSY. Under `status = "perceived"` the arrays hold what the assessments estimated. For a metric with
    a `fleet` or an `area`, they hold the quantities of `by_fleet/` or `by_area/`, and the totals of any others.

    Attributes
    ----------
    years : numpy.ndarray
        The year of each column.
    weights : numpy.ndarray
        The weight of each replicate in the average. They differ where operating models are pooled.
    """

    years: np.ndarray
    values: Mapping[str, np.ndarray]
    weights: np.ndarray  # (replicate,)
    parts: Sequence["Paths"] = ()  # the same replicates, a few thousand at a time

    def __getitem__(self, quantity: str) -> np.ndarray:
        return self.values[quantity]

    def each(self, function: Callable[["Paths"], np.ndarray]) -> np.ndarray:
        """What a function gives for every replicate, without all their trajectories in memory at once."""
        return np.concatenate([function(part) for part in self.parts]) if self.parts else function(self)


class Metric(Part, family=True):
    """A performance metric of a closed loop.

    Examples
    --------
    The lowest depletion that a replicate reaches, averaged over the replicates:

    >>> class LowestDepletion(simest.Metric, kind="lowest_depletion"):
    ...     def per_replicate(self, paths):
    ...         return paths["depletion"].min(axis=1)
    """

    is_chance: ClassVar[bool] = False

    years: Span | None = Field(None, description="the window; by default, every year of the closed loop")
    status: Literal["true", "perceived"] = Field(
        "true", description="whether it measures the true stock, or what the assessments said"
    )
    fleet: str | None = Field(None, description="the fleet that it measures; by default, all together")
    area: str | None = Field(None, description="the area that it measures; by default, all together")
    stock: str | None = Field(
        None, description="of several, the one that it measures, or `all` for their sum; by default, each in turn"
    )

    @property
    def label(self) -> str:
        """The quantity under which the summary lists the metric."""
        return getattr(self, "quantity", "status")

    @property
    def quantities_read(self) -> tuple[str, ...]:
        """The quantities that a built-in metric reads, and that the closed loop must therefore record."""
        if self.is_own:
            return ()
        return (getattr(self, "quantity", None) or SSB_RELATIVE_TO[getattr(self, "relative_to", "absolute")],)

    @property
    def quantities_to_record(self) -> tuple[str, ...]:
        """Those of them that a closed loop may lack. It always has the dead discards of each fleet and area."""
        return tuple(name for name in self.quantities_read if name != "dead_discards" or not (self.fleet or self.area))

    @property
    def smallest_step(self) -> float:
        """The amount by which one more replicate could differ from others that all agree: 1 for a probability."""
        return float(self.is_chance)

    @property
    def is_own(self) -> bool:
        """Whether the metric is a user's own.

        A user's metric gets all replicates at once, since it may compare them with each other.
        """
        return type(self).__module__ != __name__

    def check_goal(self, value: float | None, key: str) -> None:
        """Refuse a goal outside 0 to 1 for a metric that is a probability, such as one given as a percentage."""
        if self.is_chance and value is not None and not 0 <= value <= 1:
            raise SettingError("is for a chance, from 0 to 1; write 5% as 0.05", key)

    def per_replicate(self, paths: Paths) -> np.ndarray:
        """Compute the metric for each replicate. simest averages the values, and gives the Monte Carlo error.

        Parameters
        ----------
        paths : Paths
            The trajectories, such as `paths["ssb"]`, with the axes (replicate, year).

        Returns
        -------
        numpy.ndarray
            One value for each replicate, with NaN for a replicate that has none.
        """
        raise NotImplementedError

    def evaluate(self, paths: Paths) -> Statistic:
        """The metric over all replicates: by default, the mean or the median of `per_replicate`."""
        median = getattr(self, "average", "mean") == "median"
        values = paths.each(lambda part: returned.per_replicate(self.per_replicate, part))
        return (statistics.quantile if median else statistics.mean)(values, paths.weights)


def _event(happens: np.ndarray, *known: np.ndarray) -> np.ndarray:
    """An indicator of an event: 1 or 0, and NaN where the values that decide it are unknown."""
    return np.where(np.isnan(sum(known)), np.nan, happens)


def _over_years(x: np.ndarray) -> np.ndarray:
    """The mean over the years that have a value."""
    counts = np.isfinite(x).sum(1)
    return np.nansum(x, axis=1) / np.where(counts > 0, counts, np.nan)


class Level(Metric, kind="level"):
    """A quantity's mean over the window."""

    quantity: Quantity = Field(description="the quantity that is averaged")
    average: Average = "mean"

    def per_replicate(self, paths: Paths) -> np.ndarray:
        return _over_years(paths[self.quantity])


class Aav(Metric, kind="aav"):
    """Average annual variation: Σ|ΔC| / ΣC, or the mean of |ΔC| / C of the year before.

    A fishery that stays closed does not vary. A change from or to nothing, whose ratio has no value, is left out,
    and `closures` counts it.
    """

    definition: Literal["ratio_of_sums", "mean_relative_change"] = Field(
        description="Σ|ΔC| / ΣC, or the mean of |ΔC| / C"
    )
    quantity: Quantity = Field("catch", description="C, the quantity that varies")
    average: Average = "mean"

    def per_replicate(self, paths: Paths) -> np.ndarray:
        catch = paths[self.quantity]
        change, base = np.abs(np.diff(catch)), catch[:, :-1]
        if self.definition == "ratio_of_sums":
            change, base = change.sum(1, keepdims=True), catch[:, 1:].sum(1, keepdims=True)
        return _over_years(np.where(change == 0, 0.0, change / np.where(base > 0, base, np.nan)))


class NetPresentValue(Metric, kind="npv"):
    """Net present value: Σ x / (1 + r)ᵗ, where t is 0 in the first year of the window."""

    reserved = False

    quantity: Literal["profit", "revenue", "cost", "landings", "catch"] = Field("profit", description="x")
    discount_rate: float = Field(ge=0, lt=1, description="r, such as 0.05 for 5% a year")
    average: Average = "mean"

    def per_replicate(self, paths: Paths) -> np.ndarray:
        return paths[self.quantity] @ (1 + self.discount_rate) ** -np.arange(len(paths.years))


class Closures(Metric, kind="closures"):
    """The share of years with a quota of 0. A closed fleet has such a quota, and one under an effort has none."""

    is_chance = True

    quantity: Literal["quota"] = Field("quota", description="the quantity that is 0 in a closure")

    def per_replicate(self, paths: Paths) -> np.ndarray:
        return _over_years(_event(paths["quota"] == 0, paths["ssb"]))


class Risk(Metric, kind="risk"):
    """The chance that spawning biomass is strictly below a limit, in the three senses of ICES.

    Risk 1 is the mean of the yearly chances, risk 2 the chance of at least one such year, risk 3 the largest.
    """

    is_chance = True

    risk: Literal[1, 2, 3] = Field(1, description="which of the three risks of ICES it is")
    limit: PositiveFloat = Field(description="the level of spawning biomass that the stock should not fall below")
    relative_to: Basis = "unfished"

    def check(self) -> None:
        check_levels(self.relative_to, limit=self.limit)

    @property
    def label(self) -> str:
        return "ssb"

    def below(self, paths: Paths) -> np.ndarray:
        level = paths[SSB_RELATIVE_TO[self.relative_to]]
        return _event(level < self.limit, level)

    def evaluate(self, paths: Paths) -> Statistic:
        if self.risk == 3:  # it needs every year of every replicate, and two bytes hold 0, 1 or NaN
            return statistics.largest_mean(paths.each(lambda part: self.below(part).astype(np.float16)), paths.weights)
        share = paths.each(lambda part: _over_years(self.below(part)))
        return statistics.mean(share if self.risk == 1 else np.ceil(share), paths.weights)


class NotOverfishing(Metric, kind="not_overfishing"):
    """The chance that F is at most Fmsy."""

    is_chance = True

    relative_to: Literal["msy", "proxy"] = Field("msy", description="true MSY, or the model's proxy for it")

    @property
    def quantities_read(self) -> tuple[str, ...]:
        return _F_RELATIVE_TO[self.relative_to], SSB_RELATIVE_TO[self.relative_to]

    def per_replicate(self, paths: Paths) -> np.ndarray:
        f = paths[_F_RELATIVE_TO[self.relative_to]]
        return _over_years(_event(f <= 1 + _ROUNDING, f))


def kobe_quadrants(ssb: np.ndarray, f: np.ndarray) -> np.ndarray:
    """Whether ratios to MSY are healthy, only overfished, only overfishing, or both, along a new first axis.

    Where either ratio is unknown, none of the four holds.
    """
    high, low = ssb >= 1 - _ROUNDING, ssb < 1 - _ROUNDING
    light, heavy = f <= 1 + _ROUNDING, f > 1 + _ROUNDING
    return np.array([high & light, low & light, high & heavy, low & heavy])


class KobeGreen(NotOverfishing, kind="kobe_green"):
    """The chance that F is at most Fmsy while spawning biomass is at least that at MSY."""

    def per_replicate(self, paths: Paths) -> np.ndarray:
        f, ssb = (paths[name] for name in self.quantities_read)
        return _over_years(_event(kobe_quadrants(ssb, f)[0], f, ssb))


class Rebuilt(Metric, kind="rebuilt"):
    """The chance that spawning biomass reaches a target within the window."""

    is_chance = True

    target: PositiveFloat = Field(1, description="the level of spawning biomass at which the stock is rebuilt")
    relative_to: Basis = "msy"

    def check(self) -> None:
        check_levels(self.relative_to, target=self.target)

    @property
    def label(self) -> str:
        return "ssb"

    def reached(self, paths: Paths) -> np.ndarray:
        level = paths[SSB_RELATIVE_TO[self.relative_to]]
        return _event(level >= self.target * (1 - _ROUNDING), level)

    def per_replicate(self, paths: Paths) -> np.ndarray:
        return np.ceil(_over_years(self.reached(paths)))


class YearsToRebuild(Rebuilt, kind="years_to_rebuild"):
    """Years from the start of the window until spawning biomass reaches the target.

    A stock that never gets there counts as the window's length.
    """

    is_chance = False

    average: Average = "median"

    @property
    def smallest_step(self) -> float:
        return 1.0

    def per_replicate(self, paths: Paths) -> np.ndarray:
        reached = self.reached(paths)
        years = np.where((reached == 1).any(1), (reached == 1).argmax(1), len(paths.years))
        return np.where(np.isnan(reached).all(1), np.nan, years)


def standard_metrics(limit: float) -> dict[str, Metric]:
    """The metrics that every closed loop reports. Those about status are also given as perceived."""
    status: dict[str, Metric] = {
        "mean_depletion": Level(quantity="depletion"),
        "risk_1": Risk(risk=1, limit=limit),
        "risk_2": Risk(risk=2, limit=limit),
        "risk_3": Risk(risk=3, limit=limit),
        "p_not_overfishing": NotOverfishing(),
        "p_kobe_green": KobeGreen(),
        "p_rebuilt": Rebuilt(),
        "years_to_rebuild": YearsToRebuild(),
    }
    return {
        "mean_catch": Level(quantity="catch"),
        "mean_landings": Level(quantity="landings"),
        "mean_shortfall": Level(quantity="shortfall"),
        "aav_ratio_of_sums": Aav(definition="ratio_of_sums"),
        "aav_mean_relative_change": Aav(definition="mean_relative_change"),
        "closures": Closures(),
        **status,
        **{f"perceived_{name}": metric.replace(status="perceived") for name, metric in status.items()},
    }
