"""forecast.ss: the benchmarks and the forecast."""

from typing import Any, NamedTuple

from simest.formats.admb.tokens import Place, Row
from simest.formats.ss3.data import DataFile
from simest.formats.ss3.tokens import LenientTokens
from simest.model.benchmarks import Target

_MOST_YEARS = 500
AVERAGED = {1: "mortality", 4: "settlement", 5: "movement", 10: "selectivity", 11: "f", 12: "recruitment"}
_CATCH_BASES = {2: ("dead", "weight"), 3: ("retained", "weight"), 5: ("dead", "numbers"), 6: ("retained", "numbers")}
FIXED_BASES = {2: "dead", 3: "retained", 99: "f"}
_FIRST_SLOPE_OVER = 0.001
_LEAST_LIMIT, _WITHOUT_RAMP = 1e-12, 1.000001  # of a control rule; the second, times its limit, is an inflection of 0
_ECONOMIC_YIELD = 5  # as Do_MSY

_WITH_F01, _WITH_LIMIT = 2, 3  # the benchmark option
_ONE_YEAR, _AT_SPR, _AT_MSY, _AT_BIOMASS, _AT_RECENT_F, _AT_GIVEN_F = range(6)  # the forecast option; -1 is none
_RULES = {1: ("west_coast", "f"), 2: ("alaska", "f"), 3: ("west_coast", "catch"), 4: ("alaska", "catch")}
_BASE_LEVELS = {1: "curve", 2: "unfished", 3: "mean", 4: "mean"}  # of recruitment after the main deviations
_FIRST_YEAR, LIST_FOLLOWS = -999, -12345  # in place of a year

Span = tuple[int, int]


class BenchmarkYears(NamedTuple):
    biology: Span
    selectivity: Span
    relative_f: Span
    settlement: Span
    curve: Span


class ForecastFile:
    """`benchmarks` and `settings` are those of the model, and are empty where SS3 computes none.

    `later_base` is the setting of that name in its recruitment.
    """

    def __init__(self, tokens: LenientTokens, data: DataFile) -> None:
        self._tokens, self._data = tokens, data
        self.benchmarks: dict[str, Any] = {}
        self.settings: dict[str, Any] = {}
        self.later_base: dict[str, Any] = {}
        self._read_benchmark_options()
        like_forecast = tokens.coded("the basis of relative F for benchmarks", range(3), lambda _: 2) != 1
        option = max(tokens.integer("the forecast option", highest=_AT_GIVEN_F), -1)
        if self._benchmark_option or option in (_AT_SPR, _AT_MSY, _AT_BIOMASS):  # for those, SS3 turns them on
            self.benchmarks = self._benchmark_settings()
        if option == _ONE_YEAR:
            last = data.last_year, data.last_year
            self.settings = {"years": 1, "f_years": last, "passes": 2}
        elif option > _ONE_YEAR:
            self._read_forecast(option)
        if like_forecast and self.benchmarks:
            if not self.settings:
                raise self.place.error("the benchmarks take their relative F from the forecast, but there is none")
            self.benchmarks |= {key: self.settings[key] for key in ("f_years", "relative_f") if key in self.settings}

    @property
    def years(self) -> int:
        return self.settings.get("years", 0)

    def _read_benchmark_options(self) -> None:
        tokens = self._tokens
        self._benchmark_option = tokens.option("the benchmark option", (0, 1, _WITH_F01, _WITH_LIMIT), meanwhile=1)
        self._biomass_basis = "f0.1" if self._benchmark_option == _WITH_F01 else "biomass"
        self._do_msy, self._msy_place = tokens.integer("Do_MSY"), tokens.place
        self._msy_basis = {0: "spr", 1: "spr", 2: "msy", 3: self._biomass_basis, 4: "f"}.get(self._do_msy)
        if self._do_msy == _ECONOMIC_YIELD:
            tokens.number("the units of economic yield")
            list(tokens.rows(4, "the costs and prices"))
        self._spr, self._biomass = tokens.numbers(2, "the SPR and biomass targets")
        self._limit = tokens.number("the biomass limit") if self._benchmark_option == _WITH_LIMIT else 0.5
        row = tokens.row(10, "the benchmark years")
        self.benchmark_years, self.place = BenchmarkYears(*self._spans(row.numbers)), row.place

    def _benchmark_settings(self) -> dict[str, Any]:
        if not self._msy_basis:
            self._msy_place.refuse(f"Do_MSY = {self._do_msy} (it reads 0, 1, 2, 3, 4)")
        settings = {
            "spr_target": self._spr,
            "biomass_target": self._biomass,
            "msy_basis": self._msy_basis,
            "f_years": self.benchmark_years.relative_f,
            "biomass_limit": abs(self._limit),
            "biomass_limit_of": "msy" if self._limit > 0 else "unfished",
        }
        if self._msy_basis == "f" and len(self._data.months) > 1:
            self._msy_place.refuse("Do_MSY = 4 with several seasons")
        elif self._msy_basis == "f":
            self._msy_place.note(
                "under Do_MSY = 4, SS3 takes an F of 1 for Fmsy, and not the last year's. So does simest"
            )
        if self._benchmark_option == _WITH_F01:
            settings["first_slope_over"] = _FIRST_SLOPE_OVER
        return settings

    def _target(self, option: int) -> Target | None:
        """Of a forecast at the F of a benchmark."""
        basis = {_AT_SPR: "spr", _AT_MSY: self._msy_basis, _AT_BIOMASS: self._biomass_basis}.get(option)
        targets = {
            "spr": Target("spr", self._spr),
            "biomass": Target("b", self._biomass),
            "f0.1": Target("f0.1"),
            "msy": Target("msy"),
            "f": Target("f", 1.0),
        }
        return targets[basis] if basis else None

    def _year(self, stated: float) -> int:
        """Any number up to 0 but the mark of the first year counts back from the last."""
        first, last = self._data.first_year, self._data.last_year
        if stated == _FIRST_YEAR:
            return first
        year = int(stated) if stated > 0 else last + int(stated)
        return min(max(year, first), last)

    def _spans(self, stated: list[float]) -> list[Span]:
        """From pairs of a first and a last year."""
        years = list(map(self._year, stated))
        return list(zip(years[::2], years[1::2], strict=True))

    def _read_forecast(self, option: int) -> None:
        tokens, settings = self._tokens, self.settings
        settings["years"] = tokens.integer("the number of forecast years", 1, _MOST_YEARS)
        given_f = tokens.number("the forecast's F")
        settings["f"] = given_f if option == _AT_GIVEN_F else self._target(option)
        spans = self._read_averaging_years()
        recruitment_years = spans.pop("recruitment")
        settings |= {f"{subject}_years": span for subject, span in spans.items()}
        rule = self._read_rule()
        settings["passes"] = tokens.option("the number of forecast loops", (1, 2, 3), meanwhile=3)
        settings["deviations_from"] = max(tokens.integer("the first loop with deviations"), 1)
        self._read_base_recruitment(recruitment_years)
        anchor = self._read_anchor()
        if rule:
            settings["rule"] = {"relative_to": anchor, **rule}
        settings["caps_from"] = tokens.integer("the first year of caps and allocations")
        settings["implementation_sd"] = max(tokens.number("the sd of implementation error"), 0)
        tokens.numbers(3, "the rebuilder entries")
        lists_relative_f = tokens.option("the basis of the forecast's relative F", (1, 2)) == 2
        basis = tokens.option("the basis of the forecast's catches", _CATCH_BASES, meanwhile=2)
        settings["catch_is"], settings["catch_units"] = _CATCH_BASES[basis]
        if lists_relative_f:
            self._read_relative_f()
        self._read_caps()
        self._read_allocations()
        self._read_fixed_catches()
        tokens.end()

    def _read_averaging_years(self) -> dict[str, Span]:
        """By what is averaged over them. Selectivity that goes on varying has none."""
        tokens, what = self._tokens, "the forecast's averaging years"
        if (first := tokens.number(what)) == LIST_FOLLOWS:
            return self._read_averaging_list()
        stated = self._spans([first, *tokens.numbers(5, what)])
        spans = dict(zip(("selectivity", "f", "recruitment"), stated, strict=True))
        has_switch = (tokens.ahead(1) or 0) % 1 == 0  # early releases go on to the control rule and its inflection
        if has_switch and tokens.number("the switch for the forecast's selectivity") != 0:
            del spans["selectivity"]
        return spans

    def _read_averaging_list(self) -> dict[str, Span]:
        last_year = self._data.last_year
        spans = dict.fromkeys(("f", "recruitment"), (last_year, last_year))
        for row in self._tokens.rows(4, "the forecast's averaging years"):
            subject, method, first, last = row.numbers
            if method != 1:  # not a mean
                continue
            if subject not in AVERAGED:
                row.place.refuse(f"averaging of type {subject:g} in the forecast")
                continue
            start, end = self._year(first), last_year if last == _FIRST_YEAR else self._year(last)
            spans[AVERAGED[int(subject)]] = start, max(start, end)
        return spans

    def _read_rule(self) -> dict[str, Any]:
        """Empty where there is none. A negative inflection is Bmsy, and a negative cutoff brings a further entry."""
        tokens = self._tokens
        method = tokens.option("the control rule", (0, *_RULES), meanwhile=0)
        threshold, limit = tokens.numbers(2, "the control rule's inflection and cutoff")
        closed_below = tokens.number("the control rule's protection level") if limit < 0 else 0
        buffer = self._read_buffer()
        if not method:
            return {}
        kind, buffer_on = _RULES[method]
        limit = max(abs(limit), _LEAST_LIMIT)
        rule = {
            "kind": kind,
            "threshold": threshold or limit * _WITHOUT_RAMP,
            "limit": limit,
            "closed_below": max(closed_below, 0),
            "buffer": buffer,
            "buffer_on": buffer_on,
        }
        return rule | {"threshold": 1, "relative_to": "msy"} if threshold < 0 else rule

    def _read_buffer(self) -> float | dict[int, float]:
        tokens = self._tokens
        if (buffer := tokens.number("the control rule's buffer")) >= 0:
            return buffer
        rows = [row.numbers for row in tokens.rows(2, "the buffers by year", last_below=0)]
        by_year = {int(year): value for year, value in rows}
        if not by_year or min(by_year) > self._data.last_year + 1:
            raise tokens.place.error("the buffers must start by the first year of the forecast")
        return by_year

    def _read_base_recruitment(self, years: Span) -> None:
        option = self._tokens.integer("the forecast's base recruitment", highest=4)
        if option == 3:
            self._tokens.number("the unused factor")
            factor = 1.0
        else:
            factor = self._tokens.number("the factor on base recruitment")
        level = _BASE_LEVELS.get(option)
        if level and (level, factor) != ("curve", 1):
            self.later_base = {"level": level, "factor": factor, "years": years if level == "mean" else None}

    def _read_anchor(self) -> str:
        """What the control rule's inflection is a share of."""
        anchor = self._tokens.number("the control rule's anchor")
        if int(anchor) == 3:
            return "msy"
        return "unfished" if (anchor <= 0 or int(anchor) == 2) and self.benchmarks else "virgin"

    def _read_relative_f(self) -> None:
        seasons = len(self._data.seasons)
        shares: dict[str, list[float]] = {}
        for row in self._relative_f_rows():
            season, fleet, share = row.numbers
            if season not in range(1, seasons + 1):
                raise row.place.error(f"there is no season {season:g}")
            shares.setdefault(self._fleet_name(fleet, row.place), [0.0] * seasons)[int(season) - 1] = share
        self.settings["relative_f"] = shares

    def _relative_f_rows(self) -> list[Row]:
        """Each is a season, a fleet and its share. Before 3.30.08, each season has one row with every fleet's."""
        tokens, gears, what = self._tokens, self._data.gears, "the forecast's relative F"
        width, first, second = tokens.left_on_line, tokens.ahead(0) or 0, tokens.ahead(1) or 0
        is_list = first < 0 or (width == 3 and first % 1 == second % 1 == 0 and min(first, second) >= 1)
        if is_list or width not in (len(gears), sum(gear.fishes for gear in gears)):
            return list(tokens.rows(3, what))
        return [
            Row(row.place, [season, fleet, share])
            for season, row in enumerate([tokens.row(width, what) for _ in self._data.seasons], start=1)
            for fleet, share in enumerate(row.numbers, start=1)
            if gears[fleet - 1].fishes
        ]

    def _read_caps(self) -> None:
        fleet_caps, area_caps = {}, {}
        for row in self._tokens.rows(2, "the caps by fleet"):
            fleet, cap = row.numbers
            if cap > 0:
                fleet_caps[self._fleet_name(fleet, row.place)] = cap
        for row in self._tokens.rows(2, "the caps by area"):
            area, cap = row.numbers
            if cap > 0:
                area_caps[f"area_{area:g}" if self._data.areas > 1 else "all"] = cap
        self.settings |= {"fleet_caps": fleet_caps, "area_caps": area_caps}

    def _read_allocations(self) -> None:
        group_of = {}
        for row in self._tokens.rows(2, "the allocation groups"):
            fleet, group = row.numbers
            group_of[self._fleet_name(fleet, row.place)] = group
        count = min(int(max(group_of.values(), default=0)), len(self._data.gears))
        if count <= 0:
            return
        groups = {f"group_{i}": [fleet for fleet in group_of if group_of[fleet] == i] for i in range(1, count + 1)}
        rows = [row.numbers for row in self._tokens.rows(1 + count, "the allocations")]
        self.settings["groups"] = groups
        self.settings["allocations"] = {int(year): dict(zip(groups, shares, strict=True)) for year, *shares in rows}

    def _read_fixed_catches(self) -> None:
        """With a basis of -1, each row ends with its own."""
        common_basis, catches = self._tokens.integer("the basis of fixed catches"), []
        for row in self._tokens.rows(5 if common_basis == -1 else 4, "the fixed catches"):
            year, season, fleet, value, *own_basis = row.numbers
            basis = own_basis[0] if own_basis else common_basis
            if not 0 < int(year) - self._data.last_year <= self.years or value < 0:  # SS3 passes over these
                continue
            if basis not in FIXED_BASES:
                raise row.place.error(f"the basis of a fixed catch must be 2, 3 or 99, not {basis:g}")
            if (gear := self._data.gear(fleet, row.place)).fishes:
                about = {"year": int(year), "season": int(season), "fleet": gear.name}
                catches.append({**about, "value": value, "of": FIXED_BASES[int(basis)]})
        self.settings["catches"] = catches

    def _fleet_name(self, fleet: float, place: Place) -> str:
        gear = self._data.gear(fleet, place)
        if not gear.fishes:
            raise place.error(f"{gear.name} is a survey, which takes no catch")
        return gear.name
