"""The targets that define reference points."""

import re
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, PlainValidator

from simest.parameters.parameter import Span
from simest.parameters.settings import SettingError, Settings


class Target(NamedTuple):
    """A way to choose F. `level` is a fraction of unfished, or F itself."""

    basis: Literal["msy", "spr", "b", "f0.1", "f"]
    level: float = 0.0

    @classmethod
    def parse(cls, raw: Any) -> "Target":
        if isinstance(raw, list | tuple) and len(raw) == 2:
            return cls(*raw)
        if isinstance(raw, int | float) and not isinstance(raw, bool) and 0 <= raw < 100:
            return cls("f", float(raw))
        text = str(raw).lower()
        if text in ("msy", "f0.1"):
            return cls(text)  # type: ignore[arg-type]
        if (match := re.fullmatch(r"(spr|b)(\d\d?(?:\.\d+)?)", text)) and float(match[2]) >= 1:
            return cls(match[1], float(match[2]) / 100)  # type: ignore[arg-type]
        raise SettingError(
            f"expected a value of F, 'msy', 'f0.1', or a percentage like 'spr45' or 'b40', found {raw!r}"
        )

    def __str__(self) -> str:
        percent = f"{self.basis}{100 * self.level:.6g}"
        return {"f": f"{self.level:g}", "spr": percent, "b": percent}.get(self.basis, self.basis)


FTarget = Annotated[Target, PlainValidator(Target.parse)]


class Benchmarks(Settings):
    """Reference points use the biology and selectivity of the last year."""

    spr_target: float = Field(0.4, gt=0, lt=1)
    biomass_target: float = Field(0.4, gt=0, lt=1, description="a fraction of unfished spawning biomass")
    msy_basis: Literal["msy", "spr", "biomass", "f0.1"] = Field("msy", description="true MSY, or the proxy for it")
    yield_is: Literal["dead_catch", "landings"] = "dead_catch"
    f_years: Span | None = Field(None, description="fleets share F as they did in these years; by default the last 3")

    @property
    def targets(self) -> dict[str, Target]:
        """By the name that results give them."""
        spr, biomass = Target("spr", self.spr_target), Target("b", self.biomass_target)
        msy = {"msy": Target("msy"), "spr": spr, "biomass": biomass, "f0.1": Target("f0.1")}[self.msy_basis]
        return {"msy": msy, "spr": spr, "btarget": biomass}

    def shifted(self, shift: int) -> Self:
        return self.replace(f_years=self.f_years and (self.f_years[0] + shift, self.f_years[1] + shift))
