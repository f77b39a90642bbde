"""The targets that define reference points."""

import re
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PlainValidator, PositiveFloat

from simest.autodiff import Array
from simest.parameters.estimable import Span
from simest.parameters.settings import SettingError, Settings
from simest.population.consistency import check_name, check_years
from simest.population.stock import Stock

_SPANS = ("biology_years", "selectivity_years", "settlement_years", "catch_weight_years")


class Target(NamedTuple):
    """A way to choose F. `level` is a fraction of unfished, or F itself.

    `msy` is true MSY, and `proxy` whatever the model's benchmarks take for it. `unfished` stops even bycatch.
    `b_of_unfished` is a biomass target as a share of the present unfished equilibrium, whatever the benchmarks say.
    """

    basis: Literal["msy", "proxy", "spr", "b", "b_of_unfished", "f0.1", "f", "unfished"]
    level: float = 0.0

    @classmethod
    def parse(cls, raw: Any) -> "Target":
        if isinstance(raw, list | tuple) and len(raw) == 2:
            return cls(*raw)
        if isinstance(raw, int | float) and not isinstance(raw, bool) and 0 <= raw < 100:
            return cls("f", float(raw))
        text = str(raw).lower()
        if text in ("msy", "proxy", "f0.1"):
            return cls(text)  # type: ignore[arg-type]
        if (match := re.fullmatch(r"(spr|b)(\d\d?(?:\.\d+)?)", text)) and float(match[2]) >= 1:
            return cls(match[1], float(match[2]) / 100)  # type: ignore[arg-type]
        raise SettingError(
            f"expected a value of F, 'msy', 'proxy', 'f0.1', or a percentage like 'spr45' or 'b40', found {raw!r}"
        )

    def __str__(self) -> str:
        percent = f"{self.basis}{100 * self.level:.6g}"
        return {"f": f"{self.level:g}", "spr": percent, "b": percent}.get(self.basis, self.basis)


FTarget = Annotated[Target, PlainValidator(Target.parse)]


class SharesOfF(Settings):
    """How the managed fleets and the seasons share F."""

    f_years: Span | None = Field(
        None, description="fleets and seasons share F as they did in these years; by default, the last three"
    )
    relative_f: dict[str, tuple[NonNegativeFloat, ...]] = Field(
        {}, description="or by fleet, with a value for each season"
    )

    def check_against(self, stock: Stock) -> None:
        check_years(self.f_years, stock, "f_years")
        managed = [name for name, fleet in stock.fleets.items() if fleet.is_managed]
        for name, shares in self.relative_f.items():
            check_name(name, managed, "managed fleet", "relative_f")
            if len(shares) != len(stock.seasons):
                raise SettingError(f"expected a value for each of {len(stock.seasons)} seasons", f"relative_f.{name}")
        if self.relative_f and not any(map(any, self.relative_f.values())):
            raise SettingError("cannot all be 0", "relative_f")

    def recent(self, stock: Stock, f: Array) -> Array:
        """The rows of F by year that are in `f_years`."""
        first, last = self.f_years or (stock.years[1] - 2, stock.years[1])
        return f[stock.rows_of((max(first, stock.years[0]), last))]

    def shares_of_f(self, stock: Stock, f: Array) -> Array:
        """(season, fleet) under an F of 1 for the year. Where no one fished in `f_years`, all years stand for them."""
        if self.relative_f:
            shares = np.array([self.relative_f.get(name, [0.0] * len(stock.seasons)) for name in stock.fleets]).T
        else:
            shares = (self.recent(stock, f).sum(0) + 1e-12 * f.sum(0) + 1e-50) * stock.managed
        return shares / (shares * stock.yearly_f_weights).sum()

    def f_years_after(self, shift: int, first: int) -> Span | None:
        """`f_years`, once the model's last year has moved."""
        return self.f_years and (max(self.f_years[0] + shift, first), max(self.f_years[1] + shift, first))


class Benchmarks(SharesOfF):
    """Reference points use the biology and selectivity of the last year, or their means over given years."""

    spr_target: float = Field(0.4, gt=0, lt=1, description="spawning biomass per recruit, relative to unfished")
    biomass_target: float = Field(0.4, gt=0, lt=1, description="a fraction of unfished spawning biomass")
    msy_basis: Literal["msy", "spr", "biomass", "f0.1", "f"] = Field("msy", description="true MSY, or the proxy for it")
    msy_f: PositiveFloat = Field(1, description='the F that stands for Fmsy where `msy_basis` is "f"')
    yield_is: Literal["dead_catch", "landings"] = Field("dead_catch", description="what MSY is of")
    biology_years: Span | None = Field(None, description="years over which biology is averaged")
    selectivity_years: Span | None = Field(None, description="years over which selectivity is averaged")
    settlement_years: Span | None = Field(None, description="for the sharing of recruits, and for movement")
    catch_weight_years: Span | None = Field(None, description="for the weight of fish in the catch, if not biology's")
    curve_anchor: Literal["first_year", "benchmarks"] = Field(
        "first_year",
        description="the biology whose unfished stock R₀ and steepness belong to; the dynamics do not follow "
        "`benchmarks`",
    )
    biomass_target_of: Literal["curve", "unfished"] = Field(
        "curve", description="the unfished stock of that anchor, or the equilibrium without fishing on its curve"
    )
    biomass_limit: float = Field(0.5, gt=0, le=1, description="below this the stock is overfished")
    biomass_limit_of: Literal["msy", "unfished"] = Field(
        "msy", description="the spawning biomass that the limit is a share of"
    )
    largest_f: PositiveFloat = Field(4, description="the search goes up to this F, or to a higher `fishing.max_f`")
    first_slope_over: NonNegativeFloat = Field(0, description="F0.1 takes the first slope of yield over this much F")

    def check_against(self, stock: Stock) -> None:
        super().check_against(stock)
        for key in _SPANS:
            check_years(getattr(self, key), stock, key)

    @property
    def targets(self) -> dict[str, Target]:
        """By the name that results give them."""
        spr, biomass = Target("spr", self.spr_target), Target("b", self.biomass_target)
        proxies = {"spr": spr, "biomass": biomass, "f0.1": Target("f0.1"), "f": Target("f", self.msy_f)}
        return {"msy": proxies.get(self.msy_basis, Target("msy")), "spr": spr, "btarget": biomass}

    @property
    def has_proxy(self) -> bool:
        return self.msy_basis != "msy"

    @property
    def spans(self) -> dict[str, Span]:
        """The spans of years that are averaged, by their keys."""
        return {key: span for key in _SPANS if (span := getattr(self, key))}

    def resolved(self, target: Target) -> Target:
        """What `proxy` stands for in this model. Any other target is itself."""
        return self.targets["msy"] if target.basis == "proxy" else target

    def shifted(self, shift: int, first: int) -> Self:
        """For a last year that moves."""
        spans = {key: shifted_span(span, shift, first) for key, span in self.spans.items()}
        return self.replace(f_years=self.f_years_after(shift, first), **spans)


def shifted_span(span: Span | None, shift: int, first: int) -> Span | None:
    """Years that are averaged, once the model's last year has moved. An end that is its `first` year stays."""
    if span is None:
        return None
    start, end = (year if year == first else max(year + shift, first) for year in span)
    return start, end
