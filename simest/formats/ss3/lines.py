"""A parameter line, and the settings of the parameter that it stands for."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from simest.formats.ss3.phases import Phases
from simest.formats.ss3.tokens import Place

_SOFT_BOUNDS = 0.001
_BLOCK_EFFECTS = ("multiply", "add", "replace", "accumulate")


class Rules(NamedTuple):
    """What starter.ss says of all lines."""

    phases: Phases
    priors_on_fixed: bool
    soft_bounds: bool


class Variation(NamedTuple):
    """The last seven entries of a long line."""

    covariate: float = 0
    deviations: float = 0
    first_year: float = 0
    last_year: float = 0
    phase: float = 0
    blocks: float = 0
    block_function: float = 0


@dataclass(eq=False)
class Line:
    """LO HI INIT PRIOR PR_SD PR_type PHASE. `value` is INIT, or that of a parameter file."""

    place: Place
    name: str
    block: str  # of the parameter file
    rules: Rules
    lower: float
    upper: float
    initial: float
    prior_mean: float
    prior_sd: float
    prior_type: float
    stated_phase: float
    value: float
    variation: Variation = field(default_factory=Variation)
    in_time: dict[str, Any] = field(default_factory=dict)
    """The settings of its variation, with a line in place of each parameter."""

    @property
    def phase(self) -> int:
        return self.rules.phases.of(self.stated_phase)

    @property
    def varies(self) -> bool:
        return bool(self.variation.covariate or self.variation.deviations or self.variation.blocks)

    @property
    def years_of_change(self) -> tuple[float, ...]:
        """A mark that is the same for lines that change in the same years."""
        given = self.variation
        span = (given.first_year, given.last_year) if given.deviations else ()
        return max(given.blocks, -1), given.covariate % 100, *span

    @property
    def is_constant(self) -> bool:
        return not (self.phase or self.in_time)

    @property
    def counts(self) -> bool:
        """Whether it adds to SS3's objective even where the model has no use for it."""
        settings = self.settings()
        return bool(self.in_time) or "prior" in settings or "soft_bounds" in settings

    def constant(self) -> float:
        """The value of a line that only sets an option."""
        if self.stated_phase >= 0 or self.varies:
            raise self.place.refusal(f"a phase or variation in time for {self.name}")
        return self.value

    def make_inert(self) -> float:
        """SS3 takes such a line's value from the control file, and passes over its phase and prior."""
        self.stated_phase, self.prior_type = -1, 0
        return self.initial

    def settings(self, bounded: bool = False, negate: bool = False) -> dict[str, Any]:
        """With `negate`, of minus this parameter. `bounded` gives even a fixed one bounds, which hold its value."""
        settings: dict[str, Any] = {"value": -self.value if negate else self.value, "phase": self.phase}
        prior = self._prior() if self.phase or self.rules.priors_on_fixed else None
        soft = self.block == "selparm" and self.rules.soft_bounds and self.stated_phase > 0
        lower, upper = self.lower, self.upper
        if not (self.phase or soft or self._uses_bounds or (prior and prior["kind"] != "normal")):
            lower, upper = (min(lower, self.value), max(upper, self.value)) if bounded else (-math.inf, math.inf)
        if math.isfinite(lower) or self.block == "selparm":
            settings["lower"], settings["upper"] = (-upper, -lower) if negate else (lower, upper)
        if prior:
            if negate and prior["kind"] in ("lognormal", "gamma"):
                raise self.place.refusal(f"a {prior['kind']} prior on {self.name}")
            settings["prior"] = {**prior, "mean": -prior["mean"]} if negate and "mean" in prior else prior
        if soft:
            settings["soft_bounds"] = _SOFT_BOUNDS
        return settings | self._in_time(negate)

    def set_blocks(self, blocks: list[tuple[tuple[int, int], "Line"]]) -> None:
        self.in_time |= {"blocks": blocks, "block_effect": _BLOCK_EFFECTS[int(self.variation.block_function)]}

    @property
    def _uses_bounds(self) -> bool:
        scales = [each.get("link") or each.get("scale") for each in self.in_time.values() if isinstance(each, dict)]
        return not {"logit", "shares", "offsets"}.isdisjoint(scales)

    def _in_time(self, negate: bool) -> dict[str, Any]:
        settings: dict[str, Any] = {}
        for key, given in self.in_time.items():
            if key == "blocks":
                flip = negate and self.in_time["block_effect"] != "multiply"
                settings[key] = [{**line.settings(True, flip), "years": years} for years, line in given]
            elif isinstance(given, dict):
                if negate and given.get("link") != "multiply":
                    raise self.place.refusal(f"a trend, or variation that is not a factor, in {self.name}")
                settings[key] = {name: self._resolved(name, each) for name, each in given.items()}
            else:
                settings[key] = given
        return settings

    def _resolved(self, key: str, given: Any) -> Any:
        if key == "phase":
            return self.rules.phases.of(given)
        return given.settings(True) if isinstance(given, Line) else given

    def _prior(self) -> dict[str, Any] | None:
        mean, sd = self.prior_mean, self.prior_sd
        match max(int(self.prior_type), 0):
            case 0:
                return None
            case 1:
                return {"kind": "symmetric_beta", "strength": sd}
            case 2 | 5 | 6:
                return {"kind": {2: "beta", 5: "gamma", 6: "normal"}[int(self.prior_type)], "mean": mean, "sd": sd}
            case 3 | 4 if abs(mean) < 700 and abs(sd) < 30:
                return {
                    "kind": "lognormal",
                    "median": math.exp(mean - 0.5 * sd**2 * (int(self.prior_type) == 4)),
                    "sd": sd,
                }
        raise self.place.refusal(f"prior type {self.prior_type:g} with these values for {self.name}")
