"""The short lines by which parameters vary in time, and those that SS3 makes up where it is told to."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from simest.formats.ss3.control import Control
from simest.formats.ss3.lines import Line
from simest.formats.ss3.tokens import Place

_SECTIONS = {"MGparm": 0, "SRparm": 1, "Q_parm": 2, "selparm": 4}  # their places among the autogen entries
_TO_BE_MADE = -12345
_TREND_SCALES = {-1: "offsets", -2: "natural", -3: "shares"}
_LINKS = {1: "multiply", 2: "add", 3: "logit", 4: "multiply"}
_DEVIATIONS = {
    1: ("multiply", "independent"),
    2: ("add", "independent"),
    3: ("add", "walk"),
    4: ("add", "autoregressive"),
    5: ("logit", "autoregressive"),
    6: ("add", "autoregressive"),
}


class Variations:
    """Reads the block patterns and the autogen entries, and then, on request, the short lines of each section."""

    def __init__(self, control: Control) -> None:
        self.control, tokens = control, control.tokens
        patterns = tokens.integer("the number of block patterns", 0, 1000)
        counts = [tokens.integer("the number of blocks in a pattern", 0, 1000) for _ in range(patterns)]
        self._patterns = [[self._block_years() for _ in range(count)] for count in counts]
        tokens.option("the bound check on varying parameters", (1, 2, 3))
        self._autogen = tokens.numbers(5, "the autogen entries")
        self.lines: list[Line] = []
        """Those that vary."""

    def read(self, lines: Iterable[Line]) -> None:
        for line in (line for line in lines if line.varies):
            self.lines.append(line)
            if line.variation.blocks > 0:
                self._blocks(line)
            elif line.variation.blocks < 0:
                self._trend(line)
            if line.variation.covariate:
                self._covariate(line)
            if line.variation.deviations > 0:
                self._deviations(line)

    def _block_years(self) -> tuple[int, int]:
        control = self.control
        place, (first, last) = control.tokens.row(2, "the years of a block")[:2]
        last = min({-1: control.data.last_year, -2: control.final_year}.get(int(last), last), control.final_year)
        first = control.data.first_year if first < control.data.first_year - 1 else first
        if first > last:
            raise place.error(f"this block must start by {last:g}, where it or the model ends")
        return int(first), int(last)

    def _short(self, base: Line, what: str, made_up: Sequence[float]) -> Line:
        place, numbers = self._entries(base, what, made_up)
        return self.control.made(place, base.block, f"{what} of {base.name}", numbers)

    def _entries(self, base: Line, what: str, made_up: Sequence[float]) -> tuple[Place, Sequence[float]]:
        control, mode, name = self.control, self._autogen[_SECTIONS[base.block]], f"{what} of {base.name}"
        place, numbers = (
            control.tokens.whole_row(7, f"the parameter {name}")[:2] if mode >= 1 else (base.place, made_up)
        )
        if mode == 2 and numbers[0] == _TO_BE_MADE:
            numbers = made_up
        if math.isnan(numbers[0]):
            raise base.place.error(f"SS3 can make up lines for factors on {base.name} only if its bounds are above 0")
        control.phases.enter(numbers[6])
        return place, numbers

    def _blocks(self, line: Line) -> None:
        pattern, function = int(line.variation.blocks), line.variation.block_function
        if pattern not in range(1, len(self._patterns) + 1):
            raise line.place.error(f"there is no block pattern {line.variation.blocks:g}")
        if function not in range(4):
            raise line.place.error(f"the block function must be from 0 to 3, not {function:g}")
        lower, upper = line.lower - line.initial, line.upper - line.initial
        if function == 0:
            lower, upper = (
                math.log(each / line.initial) if min(each, line.initial) > 0 else math.nan
                for each in (line.lower, line.upper)
            )
        made_up = _own_entries(line) if function == 2 else (lower, upper, 0, 0, (upper - lower) / 4, 6, 4)
        blocks = [
            (years, self._short(line, f"the block from {years[0]}", made_up)) for years in self._patterns[pattern - 1]
        ]
        line.set_blocks(blocks)

    def _trend(self, line: Line) -> None:
        if not (scale := _TREND_SCALES.get(int(line.variation.blocks))):
            raise line.place.refusal(f"a cycle (block {line.variation.blocks:g}) in {line.name}")
        first, last = self.control.data.first_year, self.control.data.last_year
        middle, share = (first + last) / 2, (line.initial - line.lower) / ((line.upper - line.lower) or 1)
        defaults: dict[str, list[Sequence[float]]] = {
            "offsets": [(-4, 4, 0, 0, 0.5, 6, 4)] * 2,
            "natural": [_own_entries(line), (first, last, middle, middle, 0.5, 6, 4)],
            "shares": [(1e-4, 0.999, each, each, 0.5, 6, 4) for each in (share, 0.5)],
        }
        final, midpoint = defaults[scale]
        made_up = {"final": final, "midpoint": midpoint, "width": (1, 20, 3, 3, 3, 6, 4)}
        lines = {key: self._short(line, f"the trend's {key}", entries) for key, entries in made_up.items()}
        line.in_time["trend"] = {"years": (first, last), "scale": scale, "normal_integral": "polynomial", **lines}

    def _covariate(self, line: Line) -> None:
        link, variable = divmod(int(line.variation.covariate), 100)
        if link not in _LINKS:
            what = "density dependence" if link < 0 else f"environmental link {line.variation.covariate:g}"
            raise line.place.refusal(f"{what} in {line.name}")
        if not (series := self.control.data.covariate(variable, self.control.final_year)):
            raise line.place.error(f"there are no data for environmental variable {variable}")
        self.control.draft.put(f"covariates.env_{variable}", series)
        settings: dict[str, Any] = {"series": f"env_{variable}", "link": _LINKS[link]}
        made_up = {3: (-1.8, 1.8, 1, 1, 0.5, 6, 4), 4: (-0.9, 0.9, 0, 0, 0.5, 6, 4)}.get(
            link, (-10, 10, 1, 1, 0.5, 6, 4)
        )
        if link == 4:
            self._entries(line, "the environmental midpoint", made_up)
            self.control.draft.note(
                "In a logistic environmental link, SS3 takes the slope's line for the midpoint too."
            )
        place, numbers = self._entries(line, "the environmental slope", made_up)
        for key in ("midpoint", "slope") if link == 4 else ("slope",):
            settings[key] = self.control.made(place, line.block, f"the environmental {key} of {line.name}", numbers)
        line.in_time["covariate"] = settings

    def _deviations(self, line: Line) -> None:
        control, given = self.control, line.variation
        lasts = given.deviations > 20
        older, kind = divmod(given.deviations - 20 * lasts, 10)
        if kind not in _DEVIATIONS or older > 1:
            raise line.place.refusal(f"deviations of type {given.deviations:g} in {line.name}")
        years = int(max(given.first_year, control.data.first_year)), int(min(given.last_year, control.final_year))
        if years[0] > years[1]:
            raise line.place.error(f"the deviations of {line.name} have no years within the model's")
        link, process = _DEVIATIONS[int(kind)]
        sd = self._short(line, "the sd of the deviations", (1e-4, 2, 0.5, 0.5, 0.5, 6, -5))
        rho = self._short(line, "the autocorrelation of the deviations", (-0.99, 0.99, 0, 0, 0.5, 6, -6))
        control.phases.enter(given.phase)
        settings = {"years": years, "value": control.values("parm_dev", years[1] - years[0] + 1), "phase": given.phase}
        settings |= {"sd": sd, "link": link, "process": process, "lasts": lasts, "spread_penalty": 100 * (kind == 6)}
        if process == "autoregressive" or older:
            settings |= {"autocorrelation": rho, "log_sd_term": bool(older) and kind != 6}
        else:
            control.lines.append(rho)
        line.in_time["deviations"] = settings


def _own_entries(line: Line) -> tuple[float, ...]:
    return line.lower, line.upper, line.initial, line.prior_mean, line.prior_sd, line.prior_type, line.stated_phase
