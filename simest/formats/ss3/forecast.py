"""forecast.ss: the benchmarks and the forecast."""

from pathlib import Path
from typing import Any

from simest.formats.ss3.data import DataFile
from simest.formats.ss3.tokens import Row, Tokens
from simest.model.benchmarks import Target

_MOST_YEARS = 500
_AVERAGED = {1: "mortality", 4: "settlement", 5: "movement", 10: "selectivity", 11: "f", 12: "recruitment"}
_CATCH_BASES = {2: ("dead", "weight"), 3: ("retained", "weight"), 5: ("dead", "numbers"), 6: ("retained", "numbers")}
_FIXED_BASES = {2: "dead", 3: "retained", 99: "f"}
_FIRST_SLOPE_OVER = 0.001


class ForecastFile:
    """`benchmarks` and `settings` are those of the model, and are empty where SS3 computes none."""

    def __init__(self, path: Path, data: DataFile) -> None:
        self._tokens = tokens = Tokens(path)
        self._data, self.years, self.settings, self.later_base = data, 0, dict[str, Any](), dict[str, Any]()
        kind = tokens.option("the benchmark option", (0, 1, 2, 3))
        msy, msy_place = tokens.option("Do_MSY", range(5)), tokens.place
        spr, biomass = tokens.numbers(2, "the SPR and biomass targets")
        limit = tokens.number("the biomass limit") if kind == 3 else 0.5
        self.place, stated = tokens.row(10, "the benchmark years")[:2]
        self.spans = [self._span(*stated[i : i + 2]) for i in range(0, 10, 2)]
        """Of biology, selectivity, relative F, the sharing of recruits, and the stock-recruit curve."""
        like_forecast = tokens.option("the basis of relative F for benchmarks", (0, 1, 2)) != 1
        option = tokens.option("the forecast option", range(-1, 6))

        targets = {
            "spr": Target("spr", spr),
            "biomass": Target("b", biomass),
            "f0.1": Target("f0.1"),
            "msy": Target("msy"),
        }
        of_biomass = "f0.1" if kind == 2 else "biomass"
        basis = ("spr", "spr", "msy", of_biomass, "")[msy]
        self.benchmarks: dict[str, Any] = {}
        if kind or option in (1, 2, 3):  # those forecasts need the benchmarks, so SS3 turns them on
            if not basis:
                raise msy_place.refusal("Do_MSY = 4 (it reads 0, 1, 2, 3)")
            self.benchmarks = {
                "spr_target": spr,
                "biomass_target": biomass,
                "msy_basis": basis,
                "f_years": self.spans[2],
            }
            self.benchmarks |= {"biomass_limit": abs(limit), "biomass_limit_of": "msy" if limit > 0 else "unfished"}
            self.benchmarks |= {"first_slope_over": _FIRST_SLOPE_OVER} if kind == 2 else {}
        if option > 0:
            self._read_forecast(
                {1: targets["spr"], 2: targets.get(basis), 3: targets[of_biomass]}.get(option), option == 5
            )
        elif option == 0:
            last = data.last_year, data.last_year
            self.years, self.settings = 1, {"years": 1, "f_years": last, "selectivity_years": last, "passes": 2}
        if like_forecast and self.benchmarks:
            if option < 0:
                raise self.place.error("the benchmarks take their relative F from the forecast, but there is none")
            self.benchmarks |= {key: self.settings[key] for key in ("f_years", "relative_f") if key in self.settings}

    def _span(self, *stated: float) -> tuple[int, int]:
        """-999 is the first year, and any other number up to 0 counts back from the last."""
        first, last = self._data.first_year, self._data.last_year
        years = [first if year == -999 else int(year) + last * (year <= 0) for year in stated]
        return min(max(years[0], first), last), min(max(years[1], first), last)

    def _read_forecast(self, target: Target | None, given_f: bool) -> None:
        tokens = self._tokens
        self.years = tokens.integer("the number of forecast years", 1, _MOST_YEARS)
        level = tokens.number("the forecast's F")
        spans = self._averaging_years()
        recruitment_years = spans.pop("recruitment")
        self.settings = {"years": self.years, "f": level if given_f else target}
        self.settings |= {f"{subject}_years": span for subject, span in spans.items()}
        self._read_rule_and_passes(recruitment_years)
        self.settings["caps_from"] = tokens.integer("the first year of caps and allocations")
        self.settings["implementation_sd"] = max(tokens.number("the sd of implementation error"), 0)
        tokens.numbers(3, "the rebuilder entries")
        listed = tokens.option("the basis of the forecast's relative F", (1, 2)) == 2
        basis = _CATCH_BASES[tokens.option("the basis of the forecast's catches", _CATCH_BASES)]
        self.settings |= dict(zip(("catch_is", "catch_units"), basis, strict=True))
        if listed:
            self._read_relative_f()
        self._read_limits()
        self._read_fixed_catches()
        tokens.end()

    def _averaging_years(self) -> dict[str, tuple[int, int]]:
        tokens, what, last = self._tokens, "the forecast's averaging years", (self._data.last_year,) * 2
        if (first := tokens.number(what)) != -12345:
            stated = [first, *tokens.numbers(5, what)]
            spans = {
                key: self._span(*stated[2 * i : 2 * i + 2]) for i, key in enumerate(("selectivity", "f", "recruitment"))
            }
            has_switch = (tokens.ahead(1) or 0) % 1 == 0  # early releases go on to the control rule and its inflection
            if has_switch and tokens.number("the switch for the forecast's selectivity") != 0:
                del spans["selectivity"]
            return spans
        spans = {"f": last, "recruitment": last}
        for row in tokens.rows(4, what):
            subject, method, *years = row.numbers
            if method == 1 and subject not in _AVERAGED:
                raise row.place.refusal(f"averaging of type {subject:g} in the forecast")
            if method == 1:
                span = self._span(years[0], 0 if years[1] == -999 else years[1])
                spans[_AVERAGED[int(subject)]] = span[0], max(span)
        return spans

    def _read_rule_and_passes(self, recruitment_years: tuple[int, int]) -> None:
        tokens = self._tokens
        policy = tokens.option("the control rule", range(5))
        threshold, limit = tokens.numbers(2, "the control rule's inflection and cutoff")
        closed_below = tokens.number("the control rule's protection level") if limit < 0 else 0
        buffer: Any = tokens.number("the control rule's buffer")
        if buffer < 0:
            buffer = {int(row.numbers[0]): row.numbers[1] for row in tokens.rows(2, "the buffers by year")}
            if min(buffer, default=10**9) > self._data.last_year + 1:
                raise tokens.place.error("the buffers must start by the first year of the forecast")
        passes = tokens.option("the number of forecast loops", (1, 2, 3))
        self.settings |= {"passes": passes, "deviations_from": max(tokens.integer("the first loop with deviations"), 1)}
        base = max(tokens.option("the forecast's base recruitment", range(-1, 5)), 0)
        factor = (
            tokens.number("the factor on base recruitment") if base != 3 else 1 + 0 * tokens.number("the unused factor")
        )
        if base > 1 or (base == 1 and factor != 1):
            level = ("curve", "unfished", "mean", "mean")[base - 1]
            self.later_base = {
                "level": level,
                "factor": factor,
                "years": recruitment_years if level == "mean" else None,
            }
        stated = max(tokens.number("the control rule's anchor"), 0)
        anchor = 3 if threshold < 0 else stated or 2
        if policy:
            self.settings["rule"] = {
                "kind": "west_coast" if policy % 2 else "alaska",
                "threshold": 1 if threshold < 0 else threshold,
                "limit": max(abs(limit), 1e-12),
                "closed_below": max(closed_below, 0),
                "relative_to": {2: "unfished" if self.benchmarks else "virgin", 3: "msy"}.get(int(anchor), "virgin"),
                "buffer": buffer,
                "buffer_on": "f" if policy <= 2 else "catch",
            }

    def _read_relative_f(self) -> None:
        seasons, shares = len(self._data.months), dict[str, list[float]]()
        for row in self._tokens.rows(3, "the forecast's relative F"):
            if row.numbers[0] not in range(1, seasons + 1):
                raise row.place.error(f"there is no season {row.numbers[0]:g}")
            shares.setdefault(self._fleet(row, 1), [0.0] * seasons)[int(row.numbers[0]) - 1] = row.numbers[2]
        self.settings["relative_f"] = shares

    def _read_limits(self) -> None:
        tokens, areas = self._tokens, self._data.areas
        caps = list(tokens.rows(2, "the caps by fleet"))
        self.settings["fleet_caps"] = {self._fleet(row, 0): row.numbers[1] for row in caps if row.numbers[1] > 0}
        caps = [row for row in tokens.rows(2, "the caps by area") if row.numbers[1] > 0]
        self.settings["area_caps"] = {
            f"area_{row.numbers[0]:g}" if areas > 1 else "all": row.numbers[1] for row in caps
        }
        members = {self._fleet(row, 0): row.numbers[1] for row in tokens.rows(2, "the allocation groups")}
        if (count := min(int(max(members.values(), default=0)), len(self._data.gears))) > 0:
            names = [f"group_{number}" for number in range(1, count + 1)]
            rows = [row.numbers for row in tokens.rows(count + 1, "the allocations")]
            self.settings["groups"] = {
                name: [k for k, v in members.items() if v == i + 1] for i, name in enumerate(names)
            }
            self.settings["allocations"] = {int(year): dict(zip(names, shares, strict=True)) for year, *shares in rows}

    def _read_fixed_catches(self) -> None:
        basis, catches = self._tokens.option("the basis of fixed catches", (-1, *_FIXED_BASES)), []
        for row in self._tokens.rows(5 if basis == -1 else 4, "the fixed catches"):
            year, season, _, value, own_basis = (*row.numbers, basis)[:5]
            if own_basis not in _FIXED_BASES:
                raise row.place.error(f"the basis of a fixed catch must be 2, 3 or 99, not {own_basis:g}")
            fishes = self._data.gears[self._data.gear(row, 2)].fishes  # SS3 passes over a survey's row
            if 0 < year - self._data.last_year <= self.years and value >= 0 and fishes:
                about = {"year": year, "season": season, "fleet": self._fleet(row, 2)}
                catches.append({**about, "value": value, "of": _FIXED_BASES[int(own_basis)]})
        self.settings["catches"] = catches

    def _fleet(self, row: Row, column: int) -> str:
        gear = self._data.gears[self._data.gear(row, column)]
        if not gear.fishes:
            raise row.place.error(f"{gear.name} is a survey, which takes no catch")
        return gear.name
