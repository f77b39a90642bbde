"""The control file's fishing mortality, catchability and selectivity."""

from simest.formats.ss3.data import DataFile, Gear
from simest.formats.ss3.draft import Draft
from simest.formats.ss3.lines import Line, LineReader
from simest.formats.ss3.starter import Forecast
from simest.formats.ss3.tokens import Tokens

_HYBRID_CONSTANT = 1e-4
INITIAL_YEAR = -999


def gear_key(gear: Gear) -> str:
    return f"{'fleets' if gear.fishes else 'surveys'}.{gear.name}"


def read_fishing(tokens: Tokens, lines: LineReader, data: DataFile, forecast: Forecast, draft: Draft) -> None:
    for gear in data.gears:
        units = {"catch_units": "numbers" if gear.catch_in_numbers else "weight"}
        draft.put(gear_key(gear), units if gear.fishes else {})
    tokens.number("the F ballpark")
    if tokens.number("the F ballpark year") >= data.first_year:
        raise tokens.place.refusal("the F ballpark penalty (a negative year turns it off)")
    method, largest = tokens.option("F_Method", (2, 3)), tokens.number("the largest F")
    if method == 3:
        rounds = tokens.integer("the number of tuning iterations", 2, 100) - 1
        settings = {"kind": "hybrid", "rounds": rounds, "added_constant": _HYBRID_CONSTANT}
    else:
        tokens.number("the starting F")
        if not lines.phases.enter(tokens.integer("the phase of the F parameters")):
            raise tokens.place.refusal("F parameters that are fixed, or whose phase is after the last in starter.ss,")
        tokens.option("the number of detailed F inputs", (0,))
        settings = {"kind": "parameters"}
    draft.put("fishing", {**settings, "max_f": largest}, tokens.place)

    caught = {(data.gear(row), int(row.numbers[0])) for row in data.catches if row.numbers[3] > 0}
    fleets = [(position, gear) for position, gear in enumerate(data.gears) if gear.fishes]
    _check_benchmark_catches(caught, [position for position, _ in fleets], forecast)
    for position, gear in fleets:
        if (position, INITIAL_YEAR) in caught:
            draft.put_line(f"{gear_key(gear)}.initial_f", lines.short("init_F", f"the initial F of {gear.name}"))
    for position, gear in fleets if method == 2 else ():
        years = [year for year in range(data.first_year, data.last_year + 1) if (position, year) in caught]
        if f := lines.values("F_rate", len(years)):
            draft.put(f"{gear_key(gear)}.starting_f", dict(zip(years, f, strict=True)))


def _check_benchmark_catches(caught: set[tuple[int, int]], fleets: list[int], forecast: Forecast) -> None:
    """Where no one fished in the benchmark years, SS3 gives all of F to the first fleet."""
    if forecast.benchmarks and fleets != [0]:
        first, last = forecast.benchmarks["f_years"]
        if not any(first <= year <= last for _, year in caught):
            raise forecast.place.refusal("benchmark years of relative F in which there is no catch")


def read_catchability(tokens: Tokens, lines: LineReader, data: DataFile) -> dict[int, dict[str, Line]]:
    """The parameter lines of each fleet that has an index, by their keys."""
    has_extra_sd = {}
    for row in tokens.rows(6, "the catchability set-up"):
        _, link, _, extra_sd, _, floats = row.numbers
        if link != 1:
            raise row.place.refusal(f"catchability link type {link:g} (it reads 1)")
        if floats:
            raise row.place.refusal("floating (analytic) catchability")
        has_extra_sd[data.gear(row, 0)] = extra_sd > 0
    catchability = {}
    for position in sorted(has_extra_sd):
        name = data.gears[position].name
        catchability[position] = {"log_q": lines.long("Q_parm", f"LnQ_base of {name}")}
        if has_extra_sd[position]:
            catchability[position]["extra_sd"] = lines.long("Q_parm", f"Q_extraSD of {name}")
    return catchability


class Selectivities:
    """`blocks` holds the years of each block pattern. `generated` says whether SS3 would make up block lines."""

    def __init__(self, tokens: Tokens, lines: LineReader, blocks: list[list[list[float]]], generated: bool) -> None:
        self.tokens, self.lines, self.blocks, self.generated = tokens, lines, blocks, generated

    def read(self, data: DataFile, forecast: Forecast, draft: Draft) -> None:
        curves = [
            (f"{gear_key(gear)}.{by}_selectivity", self._pattern(f"{by} selectivity pattern", gear, supported))
            for by, supported in (("length", (0, 1)), ("age", (0, 10, 11, 12)))
            for gear in data.gears
        ]
        keyed: dict[str, Line] = {}
        for key, pattern in curves:
            if pattern == 10:
                draft.put(key, {"kind": "range", "first": 1})
            elif pattern == 11:
                self._read_range(key, draft)
            elif pattern:
                draft.put(key, {"kind": "logistic"})
                for name in (f"{key}.inflection", f"{key}.width"):
                    keyed[name] = self.lines.long("selparm", name, may_have_blocks=True)
        for key, line in keyed.items():
            self._read_blocks(line, data, forecast)
            draft.put_line(key, line, soft_bounds=True)
        self.tokens.option("2D_AR1 selectivity", (0,))

    def _pattern(self, what: str, gear: Gear, supported: tuple[int, ...]) -> int:
        pattern = self.tokens.option(f"the {what} of {gear.name}", supported)
        self.tokens.option(f"the discard option of {gear.name}", (0,))
        self.tokens.option(f"the male selectivity option of {gear.name}", (0,))
        self.tokens.number(f"the special selectivity option of {gear.name}")
        return pattern

    def _read_range(self, key: str, draft: Draft) -> None:
        """SS3 takes the two ages from the control file, and passes over their phases and priors."""
        first, last = (
            self.lines.long("selparm", f"the {end} age of {key}", always_fixed=True) for end in ("first", "last")
        )
        if first.initial < 0:
            raise first.place.error(f"{first.name} cannot be negative")
        draft.put(key, {"kind": "range", "first": int(first.initial), "last": int(last.initial)}, first.place)

    def _read_blocks(self, line: Line, data: DataFile, forecast: Forecast) -> None:
        if not line.block_pattern:
            return
        if line.block_pattern < 0 or line.block_function != 2:
            raise line.place.refusal(f"trends, or blocks other than replacements (function 2), in {line.name}")
        if line.block_pattern > len(self.blocks):
            raise line.place.error(f"there is no block pattern {line.block_pattern}")
        if self.generated:
            raise line.place.refusal("generated block lines (set the fifth autogen entry to 1)")
        for first, last in self.blocks[line.block_pattern - 1]:
            block = self.lines.short("selparm", f"{line.name} from {first:g}")
            last = {-1: data.last_year, -2: data.last_year}.get(int(last), last)
            if first < data.first_year:
                raise block.place.refusal("a selectivity block that starts before the first year")
            if (
                forecast.selectivity_years[0] < first <= data.last_year
                or forecast.selectivity_years[0] <= last < data.last_year
            ):
                raise forecast.place.refusal("benchmarks with selectivity other than the last year's")
            line.blocks.append(([first, last], block))
