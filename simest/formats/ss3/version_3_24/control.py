"""The control file of SS 3.24."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simest.formats.admb.par import ParFile
from simest.formats.admb.tokens import Row
from simest.formats.ss3.data import DataFile
from simest.formats.ss3.lines import Variation
from simest.formats.ss3.patterns import PATTERNS, Axis, Curve
from simest.formats.ss3.rows import INITIAL_YEAR
from simest.formats.ss3.selectivity import ASYMPTOTE, further_line_count
from simest.formats.ss3.tokens import LenientTokens
from simest.formats.ss3.version_3_24.biology import Biology
from simest.formats.ss3.version_3_24.lines import ADD, ADDED_COVARIATE, Lines, OldLine
from simest.formats.ss3.version_3_24.translation import TranslatedTokens

_CURVE_LINES = {1: 2, 2: 2, 3: 2, 4: 2, 5: 3, 6: 2, 7: 3, 8: 3}  # by the spawner-recruitment option
_RENUMBERED_CURVES = {1: 6}
_ON_RECRUITS, _ON_R0 = 1, 2  # what the environment acts on
_USES_CURVE = -999  # in place of the prior type of the offset of R₁
_F_AS_PARAMETERS, _HYBRID = 2, 3
_MEDIAN, _MEAN, _ESTIMATED, _WALK, _MEAN_WITH_PRIOR = 0, 1, 2, 4, 5  # types of q; a negative one mirrors that fleet
_SIMPLE, _MIRROR, _POWER = 1, 2, 3  # its link in 3.30
_SPECIAL_UNITS = range(30, 35)  # of an index, in place of a length pattern
_DROPPED_PATTERNS = (2, 3, 4, 7)  # by length; 3.30 has none of these curves
_PAR_BLOCKS = ("MGparm", "MGparm_dev", "SRparm", "init_F", "F_rate", "Q_parm", "selparm", "selparm_dev", "TG_parm")
_LOGIT_LINE: list[float] = [-10, 10, -9, -9, 1, 0.001, -4]  # of tags, where the file has none
_OVERDISPERSION_LINE: list[float] = [1, 10, 2, 2, 1, 0.001, -4]
_DECAY_LINE: list[float] = [-4, 0, 0, 0, 0, 2, -4]


class _Catchability(NamedTuple):
    has_power: int
    covariate: int
    has_extra_sd: int
    kind: int


def translate_control(source: LenientTokens, data: DataFile, par: ParFile | None) -> TranslatedTokens:
    """It also gives the data's indices their special units, and puts the values of `par` into the order of 3.30."""
    file = Lines(source, data, par)
    Biology(file)
    _translate_curve(file)
    _translate_deviations(file)
    _translate_fishing(file)
    _translate_catchability(file)
    _translate_selectivity(file)
    _translate_tags(file)
    _translate_weights(file)
    tokens = file.finish()
    if par:
        par.rearrange(_PAR_BLOCKS, file.values)
    return tokens


def _translate_curve(file: Lines) -> None:
    """The offset of R₁ becomes a block in the regime. The environment acts on the regime, or on R₀."""
    source = file.source
    option = source.option("the spawner-recruitment option", _CURVE_LINES)
    r0, *curve, slope = (file.read_short("SRparm", "recruitment") for _ in range(_CURVE_LINES[option] + 2))
    uses_curve = (source.ahead(4) or 0) <= _USES_CURVE
    offset, autocorrelation = (file.read_short("SRparm", "recruitment") for _ in range(2))
    regime = file.fixed(0)
    if offset.value or offset.entries.stated_phase >= 0:
        regime.variation, regime.blocks = Variation(blocks=len(file.block_counts) + 1, block_function=ADD), [offset]
    variable, target = source.integer("recruitment's environmental variable"), source.integer("what that acts on")
    if variable > 0 and target in (_ON_RECRUITS, _ON_R0):
        line = r0 if target == _ON_R0 else regime
        line.variation, line.slope = line.variation._replace(covariate=ADDED_COVARIATE + variable), slope
    elif variable > 0 and target > 0:
        source.place.refuse("an environmental link to steepness, in SS 3.24,")
    file.add(_RENUMBERED_CURVES.get(option, option), int(uses_curve), 0)
    file.add_long("SRparm", [r0, *curve, regime, autocorrelation])


def _translate_deviations(file: Lines) -> None:
    """They are laid out as in 3.30."""
    file.copy(4, "the main deviations")
    if file.copy_integer("the switch for advanced recruitment options", 0, 1):
        *_, period, _, _, listed = map(int, file.copy(13, "the advanced recruitment options"))
        file.copy(14 * period, "the parameters of the cycle")
        file.copy(2 * listed, "the deviations to read")


def _translate_fishing(file: Lines) -> None:
    """Every fishery has a line for its initial F, and 3.30 only those with an initial catch.

    With seasons it acts in the first alone, at the rate that is stated.
    """
    data = file.data
    file.copy(2, "the F ballpark and its year")
    method = file.copy_integer("F_Method", 1, _HYBRID)
    file.copy(1 + (method == _HYBRID) + 2 * (method == _F_AS_PARAMETERS), "the settings of F")
    if method == _F_AS_PARAMETERS:
        file.copy(6 * file.copy_integer("the number of detailed F inputs"), "the detailed F inputs")
        file.keep_f_with_catch()
    fished = {cell.fleet for cell in data.caught() if cell.year == INITIAL_YEAR}
    for position in range(sum(gear.fishes for gear in data.gears)):
        line = file.read_short("init_F", "initial F")
        if position not in fished:
            if line.value > 0:
                line.place.note("this fleet has no initial catch, so it has no initial F, as under ss_trans")
            continue
        file.add_short("init_F", line)


def _translate_catchability(file: Lines) -> None:
    """3.24 has all the powers, then the environmental links, the extra sds and the catchabilities."""
    source, data = file.source, file.data
    rows = [source.whole_row(4, "the catchability set-up") for _ in data.gears]
    setups = [_Catchability(*map(int, row.numbers)) for row in rows]
    for row, setup in zip(rows, setups, strict=True):
        if setup.kind > _ESTIMATED and setup.kind not in (_WALK, _MEAN_WITH_PRIOR):
            raise row.place.refusal(f"catchability of type {setup.kind}, in SS 3.24,")
    has_own_steps = any(each.kind == _WALK for each in setups) and source.integer("the switch for own lines of q") == 1

    def read(wanted: list[bool]) -> list[OldLine | None]:
        return [file.read_short("Q_parm", "catchability") if each else None for each in wanted]

    powers, slopes = read([each.has_power > 0 for each in setups]), read([each.covariate != 0 for each in setups])
    extra_sds, bases = read([each.has_extra_sd > 0 for each in setups]), []
    for fleet, setup in enumerate(setups):
        bases += read([setup.kind >= _ESTIMATED])
        if setup.kind == _WALK and (base := bases[fleet]):
            if setup.covariate:
                rows[fleet].place.refuse("a random walk in catchability with an environmental link, in SS 3.24,")
            file.read_walk(base, fleet, has_own_steps)
    lines: list[OldLine] = []
    for fleet in sorted(set(map(data.sampler, data.in_years(data.indices)))):
        setup, base, power = (
            setups[fleet],
            bases[fleet] or file.fixed(0),
            powers[fleet] if setups[fleet].kind >= 0 else None,
        )
        if slopes[fleet]:
            base = replace(
                base, blocks=[], variation=Variation(covariate=ADDED_COVARIATE + setup.covariate), slope=slopes[fleet]
            )
        link = _MIRROR if setup.kind < 0 else _POWER if power else _SIMPLE
        is_mean = setup.kind in (_MEAN, _MEAN_WITH_PRIOR)
        flags = map(int, (setup.has_extra_sd > 0, is_mean, is_mean or setup.kind == _MEDIAN))
        file.add(fleet + 1, link, max(-setup.kind, 0), *flags, line=rows[fleet].place.line)
        lines += filter(None, (base, power, extra_sds[fleet]))
    file.end_table(6)
    file.add_long("Q_parm", lines)


def _translate_selectivity(file: Lines) -> None:
    source, data = file.source, file.data
    rows = [(by, gear, source.whole_row(4, f"the {by} patterns")) for by in ("length", "age") for gear in data.gears]
    lines: list[OldLine] = []
    asymptotes = []
    for by, gear, row in rows:
        if by == "length" and row.numbers[0] in _SPECIAL_UNITS:
            gear.index.units, row.numbers[0] = int(row.numbers[0]), 0
        file.add_row(row)
    for by, _, row in rows:
        pattern, discard, male, _ = map(int, row.numbers)
        own = _curve_line_count(by, row, data)
        if further_line_count(pattern, discard, 0):
            asymptotes.append(len(lines) + own + ASYMPTOTE)
        lines += [
            file.read_long("selparm", "selectivity") for _ in range(own + further_line_count(pattern, discard, male))
        ]
    file.read_covariates_and_blocks("selparm", lines)
    file.read_deviations("selparm_dev", lines)
    if any(line.varies for line in lines):
        file.keep_within_bounds(source.number("the method for variation in selectivity"), lines)
    file.add_long("selparm", [line.as_logit() if i in asymptotes else line for i, line in enumerate(lines)])
    file.add(0)  # no 2D_AR1


def _curve_line_count(by: str, row: Row, data: DataFile) -> int:
    pattern, special, ages = int(row.numbers[0]), int(row.numbers[3]), np.arange(data.last_age + 1.0)
    if pattern not in PATTERNS[by] or (by == "length" and pattern in _DROPPED_PATTERNS):
        raise row.place.refusal(f"{by} selectivity pattern {pattern} of SS 3.24")
    return Curve(pattern, special, Axis(by, ages, ages, 0), row.place, [], data.sexes).line_count


def _translate_tags(file: Lines) -> None:
    """The lines that 3.24 makes up are not those of 3.30."""
    are_given, tagging = file.source.integer("the switch for tagging parameters") > 0, file.data.tagging
    file.add(1)
    if not tagging:
        return
    releases, fisheries = len(tagging.releases), sum(gear.fishes for gear in file.data.gears)
    made_up = [_LOGIT_LINE] * 2 * releases + [_OVERDISPERSION_LINE] * releases
    made_up += [_LOGIT_LINE] * fisheries + [_DECAY_LINE] * fisheries
    for numbers in made_up:
        row = file.source.whole_row(14, "the tagging parameters") if are_given else Row(file.source.place, numbers)
        file.add_long("TG_parm", [file.line_of("TG_parm", row.place, row.numbers[:7])])


def _translate_weights(file: Lines) -> None:
    """And all else to the end of the file."""
    source, data = file.source, file.data
    for kind in range(6 * source.is_on("the switch for variance adjustments")):
        for fleet, value in enumerate(source.numbers(len(data.gears), "the variance adjustments")):
            file.add(kind + 1, fleet + 1, value)
    file.end_table(3)
    file.copy(2, "the last phase with its own lambdas, and sd_offset")
    for _ in range(source.integer("the number of lambdas")):
        file.add_row(source.whole_row(5, "the lambdas"))
    file.end_table(5)
    if source.is_on("the switch for more standard errors"):
        requests = source.numbers(9, "the requests for more standard errors")
        source.numbers(sum(max(int(requests[column]), 0) for column in (3, 5, 8)), "their bins and ages")
    file.add(0)
