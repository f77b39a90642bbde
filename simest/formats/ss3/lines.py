"""Parameter lines, and the parameter file that may override their values."""

import math
import re
from collections import Counter
from pathlib import Path
from typing import Any

from simest.errors import InputError
from simest.formats.ss3.phases import Phases
from simest.formats.ss3.starter import Starter
from simest.formats.ss3.tokens import Place, Row, Tokens
from simest.formats.text import parse_number, read_text

_SOFT_BOUNDS = 0.001
_FORECAST_BLOCKS = ("Fcast_recruitments", "Fcast_impl_error")
_NEGLIGIBLE_DEVIATION = 1e-3


class ParFile:
    """An AD Model Builder .par file: blocks of values, each under a comment that names it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._blocks: dict[str, list[float]] = {}
        self._taken: Counter[str] = Counter()
        values = None
        for number, line in enumerate(read_text(path).split("\n"), start=1):
            if name := re.fullmatch(r"\s*#\s*(\w+)(\[\d+\])?:\s*", line):
                values = self._blocks.setdefault(name[1].replace("SR_parm", "SRparm"), [])
            for word in line.partition("#")[0].split():
                if values is None or (value := parse_number(word)) is None:
                    raise Place(path, number).error(
                        f"expected numbers under headings like '# MGparm[1]:', found '{word[:40]}'"
                    )
                values.append(value)

    def take(self, block: str, count: int) -> list[float]:
        values = self._blocks.get(block, [])[self._taken[block] : self._taken[block] + count]
        if len(values) < count:
            raise InputError("has too few values for this model", self.path, block)
        self._taken[block] += count
        return values

    def check_all_taken(self) -> None:
        """Deviations in the forecast years may be left over, unless they would add to SS3's objective."""
        for block, values in self._blocks.items():
            left_over = values[self._taken[block] :]
            if block in _FORECAST_BLOCKS:
                if any(abs(value) > _NEGLIGIBLE_DEVIATION for value in left_over):
                    raise InputError("simest does not support deviations in the forecast years yet", self.path, block)
            elif left_over and block not in ("dummy_parm", "checksum999"):
                raise InputError(f"has {len(values)} values, but this model has {self._taken[block]}", self.path, block)


class Line:
    """LO HI INIT PRIOR PR_SD PR_type PHASE, and in a long line seven entries for variation in time."""

    def __init__(self, row: Row, name: str, starter: Starter, value: float | None, phase: int) -> None:
        self.place, self.name, self._starter, self.phase = row.place, name, starter, phase
        self.lower, self.upper, self.initial, self._prior, self._prior_sd, self._prior_type = row.numbers[:6]
        self.value, self.stated_phase = self.initial if value is None else value, int(row.numbers[6])
        self.block_pattern, self.block_function = map(int, row.numbers[12:] or (0, 0))
        self.blocks: list[tuple[list[float], Line]] = []
        if any(row.numbers[7:9]):
            raise self.place.refusal(f"{'environmental links' if row.numbers[7] else 'yearly deviations'} in {name}")
        if self.stated_phase == -9999:
            raise self.place.refusal(f"profile values for {name}")

    def require_fixed_at(self, value: float) -> None:
        if self.phase or self.value != value:
            raise self.place.refusal(f"{self.name}, unless fixed at {value:g},")

    def require_idle(self) -> None:
        """A line that simest has no use for must not add to SS3's objective."""
        prior = self.parameter().get("prior")
        if self.phase or (prior and not (prior["kind"] == "normal" and prior["mean"] == self.value)):
            raise self.place.refusal(f"a phase or prior on {self.name}, which this model does not use,")

    def parameter(self, soft_bounds: bool = False, negate: bool = False) -> dict[str, Any]:
        """The settings of a `Parameter`. With `negate`, of minus this one."""
        settings: dict[str, Any] = {"value": -self.value if negate else self.value, "phase": self.phase}
        prior = self._prior_settings() if self.phase or self._starter.priors_on_fixed else None
        soft = soft_bounds and self._starter.soft_bounds and self.stated_phase > 0
        if self.phase or soft or (prior and prior["kind"] != "normal"):
            settings["lower"], settings["upper"] = (-self.upper, -self.lower) if negate else (self.lower, self.upper)
        if prior:
            if negate and prior["kind"] in ("lognormal", "gamma"):
                raise self.place.refusal(f"a {prior['kind']} prior on {self.name}")
            settings["prior"] = {**prior, "mean": -prior["mean"]} if negate and "mean" in prior else prior
        if soft:
            settings["soft_bounds"] = _SOFT_BOUNDS
        if self.blocks:
            settings["blocks"] = [{**line.parameter(soft_bounds), "years": years} for years, line in self.blocks]
        return settings

    def _prior_settings(self) -> dict[str, Any] | None:
        mean, sd = self._prior, self._prior_sd
        match self._prior_type:
            case 0:
                return None
            case 1:
                return {"kind": "symmetric_beta", "strength": sd}
            case 2 | 5 | 6:
                return {"kind": {2: "beta", 5: "gamma", 6: "normal"}[int(self._prior_type)], "mean": mean, "sd": sd}
            case 3 | 4 if abs(mean) < 700 and abs(sd) < 30:
                return {"kind": "lognormal", "median": math.exp(mean - 0.5 * sd**2 * (self._prior_type == 4)), "sd": sd}
        raise self.place.refusal(f"prior type {self._prior_type:g} with these values for {self.name}")


class LineReader:
    """Reads parameter lines in order, taking each value from the parameter file where there is one."""

    def __init__(self, tokens: Tokens, starter: Starter, par: ParFile | None) -> None:
        self._tokens, self._starter, self._par = tokens, starter, par
        self.phases = Phases(starter.last_phase)

    def long(self, block: str, name: str, may_have_blocks: bool = False, always_fixed: bool = False) -> Line:
        line = self._line(block, name, 14, always_fixed)
        if line.block_pattern and not may_have_blocks:
            raise line.place.refusal(f"blocks or trends in {name}")
        return line

    def short(self, block: str, name: str) -> Line:
        return self._line(block, name, 7)

    def values(self, block: str, count: int) -> list[float] | None:
        return self._par.take(block, count) if self._par else None

    def _line(self, block: str, name: str, width: int, always_fixed: bool = False) -> Line:
        row, values = self._tokens.whole_row(width, f"the parameter {name}"), self.values(block, 1)
        phase = 0 if always_fixed else self.phases.enter(row.numbers[6])
        return Line(row, name, self._starter, values[0] if values else None, phase)
