"""A parameter line, and the settings of the parameter that it stands for."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from simest.formats.admb.tokens import Place
from simest.formats.ss3.phases import Phases
from simest.parameters.priors import Prior

_SOFT_BOUNDS, _BOUND_MARGIN = 0.001, 0.001
NORMAL_PRIOR = 6
_NO_PRIOR, _SYMMETRIC_BETA, _BETA, _LOGNORMAL, _MEAN_LOGNORMAL, _GAMMA = range(6)
_PRIORS_BY_MOMENTS = {_BETA: "beta", _GAMMA: "gamma", NORMAL_PRIOR: "normal"}


class Rules(NamedTuple):
    """What starter.ss says of all lines."""

    phases: Phases
    priors_on_fixed: bool
    soft_bounds: bool


class Entries(NamedTuple):
    """The seven of a short line, with which a long line begins: LO HI INIT PRIOR PR_SD PR_type PHASE."""

    lower: float
    upper: float
    initial: float
    prior_mean: float
    prior_sd: float
    prior_type: float
    stated_phase: float


class Variation(NamedTuple):
    """The last seven entries of a long line."""

    covariate: int = 0
    deviations: int = 0
    first_year: int = 0
    last_year: int = 0
    phase: int = 0
    blocks: int = 0
    block_function: int = 0

    @classmethod
    def of(cls, numbers: list[float]) -> Self:
        return cls(*map(int, numbers))


@dataclass(eq=False)
class Line:
    """Its `Entries` can change as later sections are read. `value` is INIT, or that of a parameter file."""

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
    def entries(self) -> Entries:
        return Entries(*(getattr(self, name) for name in Entries._fields))

    @property
    def phase(self) -> int:
        """simest's, which is 0 for a parameter that is not estimated."""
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
    def is_fixed_at_zero(self) -> bool:
        return not (self.value or self.stated_phase >= 0 or self.varies)

    @property
    def has_soft_bounds(self) -> bool:
        return self.block == "selparm" and self.rules.soft_bounds and self.stated_phase > 0

    @property
    def is_penalised(self) -> bool:
        settings = self.settings()
        return "prior" in settings or "soft_bounds" in settings

    @property
    def adds_to_objective(self) -> bool:
        """In SS3 it then does so even where the model has no use for it."""
        return self.is_penalised or bool(self.in_time)

    def constant(self) -> float:
        """The value of a line that only sets an option."""
        if self.stated_phase >= 0 or self.varies:
            self.place.refuse(f"a phase or variation in time for {self.name}")
        return self.value

    def fix(self) -> None:
        self.stated_phase = -1

    def make_inert(self) -> None:
        """SS3 takes such a line's value from the control file, and passes over its phase and prior."""
        self.fix()
        self.prior_type = _NO_PRIOR

    def settings(self, bounded: bool = False, negate: bool = False) -> dict[str, Any]:
        """With `negate`, of minus this parameter. `bounded` gives even a fixed one bounds, which hold its value."""
        value = self._within_bounds() if self.phase else self.value
        settings: dict[str, Any] = {"value": -value if negate else value, "phase": self.phase}
        prior = self._prior() if self.phase or self.rules.priors_on_fixed else None
        is_selectivity, has_soft_bounds = self.block == "selparm", self.has_soft_bounds
        if self.phase or has_soft_bounds or self._variation_uses_bounds or (prior and prior["kind"] != "normal"):
            lower, upper = self.lower, self.upper
        elif bounded:
            lower, upper = min(self.lower, self.value), max(self.upper, self.value)
        else:
            lower, upper = -math.inf, math.inf
        if math.isfinite(lower) or is_selectivity:
            settings["lower"], settings["upper"] = (-upper, -lower) if negate else (lower, upper)
        if prior:
            settings["prior"] = self._negated(prior) if negate else prior
        if has_soft_bounds:
            settings["soft_bounds"] = _SOFT_BOUNDS
        return settings | self._in_time(negate)

    def _within_bounds(self) -> float:
        """SS3 starts its search a little inside a bound that the value is beyond."""
        if self.lower <= self.value <= self.upper or self.lower >= self.upper:
            return self.value
        margin = min(_BOUND_MARGIN, 0.01 * (self.upper - self.lower))
        value = self.lower + margin if self.value < self.lower else self.upper - margin
        self.place.note(f"{self.name} is {self.value:g}, outside its bounds, so it starts at {value:g}, as in SS3")
        return value

    @property
    def _variation_uses_bounds(self) -> bool:
        scales = [each.get("link") or each.get("scale") for each in self.in_time.values() if isinstance(each, dict)]
        return not {"logit", "shares", "offsets"}.isdisjoint(scales)

    def _in_time(self, negate: bool) -> dict[str, Any]:
        settings: dict[str, Any] = {}
        for key, given in self.in_time.items():
            if key == "blocks":
                flip = negate and self.in_time["block_effect"] != "multiply"
                settings[key] = [{**line.settings(bounded=True, negate=flip), "years": years} for years, line in given]
            elif isinstance(given, dict):
                if negate and given.get("link") != "multiply":
                    self.place.refuse(f"a trend, or variation that is not a factor, in {self.name}")
                settings[key] = {name: self._resolved(name, each) for name, each in given.items()}
            else:
                settings[key] = given
        return settings

    def _resolved(self, key: str, given: Any) -> Any:
        if key == "phase":
            return self.rules.phases.of(given)
        return given.settings(bounded=True) if isinstance(given, Line) else given

    def _prior(self) -> dict[str, Any] | None:
        kind, mean, sd = int(self.prior_type), self.prior_mean, self.prior_sd
        if kind <= _NO_PRIOR:
            return None
        if kind > NORMAL_PRIOR:
            self.place.note(f"SS3 has no prior of type {kind}, so {self.name} gets none", kind="prior type")
            return None
        if kind in (_LOGNORMAL, _MEAN_LOGNORMAL) and self.lower <= 0:
            self.place.note(f"SS3 leaves out the lognormal prior of {self.name}, whose lower bound is not above 0")
            return None
        if kind == _SYMMETRIC_BETA:
            return {"kind": "symmetric_beta", "strength": sd}
        if kind in _PRIORS_BY_MOMENTS:
            return {"kind": _PRIORS_BY_MOMENTS[kind], "mean": mean, "sd": sd}
        if kind in (_LOGNORMAL, _MEAN_LOGNORMAL) and abs(mean) < 700 and abs(sd) < 30:  # or the median could overflow
            log_median = mean - 0.5 * sd**2 if kind == _MEAN_LOGNORMAL else mean
            return {"kind": "lognormal", "median": math.exp(log_median), "sd": sd}
        self.place.refuse(f"prior type {kind} with these values for {self.name}")
        return None

    def _negated(self, prior: dict[str, Any]) -> dict[str, Any]:
        if prior["kind"] in ("lognormal", "gamma"):
            self.place.refuse(f"a {prior['kind']} prior on {self.name}")
        return {**prior, "mean": -prior["mean"]} if "mean" in prior else prior


def prior_entries(prior: Prior, entries: Entries, negate: bool) -> Entries:
    """The entries with a prior in place of their own. One that SS3 does not have changes nothing."""
    given, types = prior.as_dict(), {name: kind for kind, name in _PRIORS_BY_MOMENTS.items()}
    if prior.kind == "symmetric_beta":
        return entries._replace(prior_type=_SYMMETRIC_BETA, prior_sd=given["strength"])
    if prior.kind == "lognormal":
        kind = _MEAN_LOGNORMAL if entries.prior_type == _MEAN_LOGNORMAL else _LOGNORMAL
        mean = math.log(given["median"]) + 0.5 * given["sd"] ** 2 * (kind == _MEAN_LOGNORMAL)
    elif prior.kind in types:
        kind, mean = types[prior.kind], -given["mean"] if negate else given["mean"]
    else:
        return entries
    return entries._replace(prior_type=kind, prior_mean=mean, prior_sd=given["sd"])


def first_varying(lines: Iterable[Line]) -> Line | None:
    return next((line for line in lines if line.varies), None)
