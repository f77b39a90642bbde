"""The short lines by which parameters vary in time, and those that SS3 makes up where it is told to."""

import math
from collections.abc import Iterable
from typing import Any

from simest.formats.admb.tokens import Place
from simest.formats.ss3.control import Control
from simest.formats.ss3.lines import NORMAL_PRIOR, Entries, Line
from simest.formats.ss3.releases import DENSITY_IGNORED, LAST_DEVIATION_LAPSES, NARROW_BLOCK_PRIORS

_SECTIONS = {"MGparm": 0, "SRparm": 1, "Q_parm": 2, "selparm": 4}  # their places among the autogen entries
_TO_BE_MADE = -12345  # in place of a lower bound
_BLOCK_EFFECTS = ("multiply", "add", "replace", "accumulate")
_TREND_SCALES = {-1: "offsets", -2: "natural", -3: "shares"}
_BOUNDED_LINK, _LOGISTIC_LINK = 3, 4
_LINKS = {1: "multiply", 2: "add", _BOUNDED_LINK: "logit", _LOGISTIC_LINK: "multiply"}
_DENSITIES = {1: "ssb", 2: "recruitment_deviation", 3: "biomass", 4: "numbers"}
_PENALISED_SPREAD = 6
_DEVIATIONS = {  # the link and the process
    1: ("multiply", "independent"),
    2: ("add", "independent"),
    3: ("add", "walk"),
    4: ("add", "autoregressive"),
    5: ("logit", "autoregressive"),
    _PENALISED_SPREAD: ("add", "autoregressive"),
}


def _made_up(lower: float, upper: float, initial: float, sd: float = 0.5, phase: int = 4) -> Entries:
    """A line as SS3 makes them up, with a normal prior about its initial value."""
    return Entries(lower, upper, initial, initial, sd, NORMAL_PRIOR, phase)


_COVARIATE_LINES = {_BOUNDED_LINK: _made_up(-1.8, 1.8, 1), _LOGISTIC_LINK: _made_up(-0.9, 0.9, 0)}
_USUAL_COVARIATE_LINE = _made_up(-10, 10, 1)
_DEVIATION_SD_LINE = _made_up(1e-4, 2, 0.5, phase=-5)
_AUTOCORRELATION_LINE = _made_up(-0.99, 0.99, 0, phase=-6)


class Variations:
    """Reads the block patterns and the autogen entries, and then, on request, the short lines of each section."""

    def __init__(self, control: Control) -> None:
        self.control, tokens = control, control.tokens
        patterns = tokens.integer("the number of block patterns", 0, 1000)
        counts = [tokens.integer("the number of blocks in a pattern", 0, 1000) for _ in range(patterns)]
        self._patterns = [[self._read_block_years() for _ in range(count)] for count in counts]
        tokens.option("the bound check on varying parameters", (1, 2, 3))
        self._autogen = tokens.numbers(5, "the autogen entries")
        self.lines: list[Line] = []
        """Those that vary."""

    def read(self, lines: Iterable[Line]) -> None:
        """Read the short lines of those of a section's lines that vary."""
        for line in lines:
            if line.varies:
                self.lines.append(line)
            if line.variation.blocks > 0:
                self._read_blocks(line)
            elif line.variation.blocks < 0:
                self._read_trend(line)
            if line.variation.covariate:
                self._read_covariate(line)
            if line.variation.deviations > 0:
                self._read_deviations(line)

    def _read_block_years(self) -> tuple[int, int]:
        """A last year of -1 is that of the data, and -2 that of the forecast."""
        data, final_year = self.control.data, self.control.final_year
        row = self.control.tokens.row(2, "the years of a block")
        first, last = map(int, row.numbers)
        last = min({-1: data.last_year, -2: final_year}.get(last, last), final_year)
        if first < data.first_year - 1:
            first = data.first_year
        if first > last:
            raise row.place.error(f"this block must start by {last:g}, where it or the model ends")
        return first, last

    def _read_line(self, base: Line, what: str, made_up: Entries) -> Line:
        place, entries = self._read_entries(base, what, made_up)
        return self.control.make_line(place, base.block, f"{what} of {base.name}", entries)

    def _read_entries(self, base: Line, what: str, made_up: Entries) -> tuple[Place, Entries]:
        """Where autogen is 0 the line is made up, and where it is 1 it is read. Where it is 2, the line says which."""
        autogen, place, entries = self._autogen[_SECTIONS[base.block]], base.place, made_up
        if autogen >= 1:
            row = self.control.tokens.whole_row(7, f"the parameter {what} of {base.name}")
            place, entries = row.place, Entries(*row.numbers)
        if autogen == 2 and entries.lower == _TO_BE_MADE:
            entries = made_up
        if math.isnan(entries.lower):
            raise base.place.error(f"SS3 can make up lines for factors on {base.name} only if its bounds are above 0")
        self.control.phases.enter(entries.stated_phase)
        return place, entries

    def _read_blocks(self, line: Line) -> None:
        pattern, function = line.variation.blocks, line.variation.block_function
        if pattern not in range(1, len(self._patterns) + 1):
            raise line.place.error(f"there is no block pattern {line.variation.blocks:g}")
        if function not in range(len(_BLOCK_EFFECTS)):
            raise line.place.error(f"the block function must be from 0 to 3, not {function:g}")
        effect = _BLOCK_EFFECTS[function]
        made_up = _made_up_block(line, effect)
        line.in_time["blocks"] = []
        for years in _without_overlaps(self._patterns[pattern - 1], line):
            block = self._read_line(line, f"the block from {years[0]}", made_up)
            is_made_up = effect != "replace" and block.entries == made_up and self._autogen[_SECTIONS[line.block]] != 1
            if is_made_up and self.control.release.has(NARROW_BLOCK_PRIORS):
                block.prior_sd = 0.5 * min(abs(block.lower), block.upper)
            line.in_time["blocks"].append((years, block))
        line.in_time["block_effect"] = effect

    def _read_trend(self, line: Line) -> None:
        if not (scale := _TREND_SCALES.get(line.variation.blocks)):
            raise line.place.refusal(f"a cycle (block {line.variation.blocks:g}) in {line.name}")
        first, last = self.control.data.first_year, self.control.data.last_year
        if scale == "offsets":
            final = midpoint = _made_up(-4, 4, 0)
        elif scale == "natural":
            final, midpoint = line.entries, _made_up(first, last, (first + last) / 2)
        else:
            share = (line.initial - line.lower) / ((line.upper - line.lower) or 1)
            final, midpoint = _made_up(1e-4, 0.999, share), _made_up(1e-4, 0.999, 0.5)
        made_up = {"final": final, "midpoint": midpoint, "width": _made_up(1, 20, 3, sd=3)}
        lines = {key: self._read_line(line, f"the trend's {key}", entries) for key, entries in made_up.items()}
        line.in_time["trend"] = {"years": (first, last), "scale": scale, "normal_integral": "polynomial", **lines}

    def _read_covariate(self, line: Line) -> None:
        """The code is 100 × the link + the variable."""
        control = self.control
        link, variable = divmod(abs(line.variation.covariate), 100)
        if link not in _LINKS:
            line.place.refuse(f"environmental link {line.variation.covariate} in {line.name}")
            return
        if line.variation.covariate < 0:
            self._read_density(line, link, variable)
            return
        if not (series := control.data.covariate(variable, control.final_year)):
            raise line.place.error(f"there are no data for environmental variable {variable}")
        control.draft.put(f"covariates.env_{variable}", series)
        settings: dict[str, Any] = {"series": f"env_{variable}", "link": _LINKS[link]}
        made_up = _COVARIATE_LINES.get(link, _USUAL_COVARIATE_LINE)
        if link == _LOGISTIC_LINK:
            self._read_entries(line, "the environmental midpoint", made_up)
            control.draft.note("In a logistic environmental link, SS3 takes the slope's line for the midpoint too.")
        place, entries = self._read_entries(line, "the environmental slope", made_up)
        for key in ("midpoint", "slope") if link == _LOGISTIC_LINK else ("slope",):
            settings[key] = control.make_line(place, line.block, f"the environmental {key} of {line.name}", entries)
        line.in_time["covariate"] = settings

    def _read_density(self, line: Line, link: int, variable: int) -> None:
        """SS3 takes the first short line as the slope, and sets the stock-recruit curve before it knows density."""
        control, given = self.control, line.variation
        if variable not in _DENSITIES:
            raise line.place.error(f"density dependence needs a variable from 1 to 4, not {variable}")
        if given.blocks or given.deviations or link == _LOGISTIC_LINK or line.block == "SRparm":
            line.place.refuse(f"density dependence in {line.name}, with link 4 or other variation, or in recruitment,")
        if link == _LOGISTIC_LINK:
            self._read_entries(line, "the midpoint on density", _COVARIATE_LINES[link])
        slope = self._read_line(line, "the slope on density", _COVARIATE_LINES.get(link, _USUAL_COVARIATE_LINE))
        if control.release.has(DENSITY_IGNORED):
            control.lines.append(slope)  # it has no use, but its prior still counts
            line.variation = given._replace(covariate=0)
            return
        line.in_time["density"] = {"on": _DENSITIES[variable], "link": _LINKS[link], "slope": slope}
        control.draft.put("density_age", control.starter.summary_age)

    def _read_deviations(self, line: Line) -> None:
        """The code is their kind, plus 10 for SS3's older penalty, plus 20 if the last one holds in later years."""
        control, given = self.control, line.variation
        lasts = given.deviations > 20
        older_penalty, kind = divmod(given.deviations - 20 if lasts else given.deviations, 10)
        if kind not in _DEVIATIONS or older_penalty > 1:
            raise line.place.refusal(f"deviations of type {given.deviations:g} in {line.name}")
        first, last = max(given.first_year, control.data.first_year), min(given.last_year, control.final_year)
        if first > last:
            raise line.place.error(f"the deviations of {line.name} have no years within the model's")
        link, process = _DEVIATIONS[kind]
        sd = self._read_line(line, "the sd of the deviations", _DEVIATION_SD_LINE)
        autocorrelation = self._read_line(line, "the autocorrelation of the deviations", _AUTOCORRELATION_LINE)
        control.phases.enter(given.phase)
        settings = {
            "years": (first, last),
            "value": control.take_values("parm_dev", last - first + 1),
            "phase": given.phase,
            "sd": sd,
            "link": link,
            "process": process,
            "lasts": lasts and not control.release.has(LAST_DEVIATION_LAPSES),
            "spread_penalty": 100 if kind == _PENALISED_SPREAD else 0,
        }
        if process == "autoregressive" or older_penalty:
            settings["autocorrelation"] = autocorrelation
            settings["log_sd_term"] = bool(older_penalty) and kind != _PENALISED_SPREAD
        else:
            control.lines.append(autocorrelation)  # it has no use, but its prior still counts
        line.in_time["deviations"] = settings


def _without_overlaps(blocks: list[tuple[int, int]], line: Line) -> list[tuple[int, int]]:
    """A year that is in several blocks belongs to the last that is listed."""
    trimmed = []
    for position, (first, last) in enumerate(blocks):
        later = blocks[position + 1 :]
        own = [year for year in range(first, last + 1) if not any(start <= year <= end for start, end in later)]
        if not own or own[-1] - own[0] >= len(own):
            line.place.refuse(f"a block of {line.name} that later ones cover or split")
        trimmed.append((own[0], own[-1]) if own else (first, last))
    return trimmed


def _made_up_block(line: Line, effect: str) -> Entries:
    """Its bounds keep the parameter within its own. They are NaN where no factor can."""
    if effect == "replace":
        return line.entries
    if effect == "multiply":
        lower, upper = (
            math.log(bound / line.initial) if min(bound, line.initial) > 0 else math.nan
            for bound in (line.lower, line.upper)
        )
    else:
        lower, upper = line.lower - line.initial, line.upper - line.initial
    return _made_up(lower, upper, 0, sd=(upper - lower) / 4)
