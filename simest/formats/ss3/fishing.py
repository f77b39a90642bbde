"""The control file's fishing mortality."""

from typing import Any

from simest.formats.ss3.control import Control
from simest.formats.ss3.data import INITIAL_YEAR, Gear
from simest.formats.ss3.tokens import Row

_HYBRID_CONSTANT = 1e-4
_POPE, _PARAMETERS, _HYBRID, _BY_FLEET = 1, 2, 3, 4
_STAYS_HYBRID, _UNCHANGED = 99, -999
Cell = tuple[int, int, int]
"""A fleet, a year and a season."""


def put_gears(control: Control) -> None:
    data = control.data
    for gear in data.gears:
        settings: dict[str, Any] = {"area": f"area_{gear.area}"} if data.areas > 1 else {}
        if gear.fishes:
            settings["catch_units"] = "numbers" if gear.catch_in_numbers else "weight"
        if gear.bycatch:
            _, counted, held, first, last, _ = gear.bycatch.numbers
            settings["bycatch"] = {"counts_in_yield": counted != 2, "f": first if held == 2 else None}
            settings["bycatch"]["f_years"] = (
                (max(first, data.first_year), min(last, data.last_fitted_year)) if held == 3 else None
            )
        control.draft.put(gear.key, settings, gear.place)


class FishingMortality:
    """What matters is how each F is found in the last phase."""

    def __init__(self, control: Control) -> None:
        self.control, tokens, data = control, control.tokens, control.data
        self.ballpark = tokens.row(2, "the F ballpark and its year")
        self.method, self._place = tokens.option("F_Method", range(1, 5)), tokens.place
        self._largest, self._caught = tokens.number("the largest F"), data.caught()
        self._fleets = {position: gear for position, gear in enumerate(data.gears) if gear.fishes}
        self._setup: dict[int, tuple[float, float]] = {}  # the starting F and the phase of each fleet
        self._details: list[Row] = []
        self._tuning = 4
        if self.method == _PARAMETERS:
            start, phase = tokens.numbers(2, "the starting F and its phase")
            self._setup = dict.fromkeys(self._fleets, (start, phase))
            self._details = [
                tokens.row(6, "a detailed F input") for _ in range(tokens.integer("the number of detailed F inputs", 0))
            ]
        elif self.method == _BY_FLEET:
            self._read_by_fleet()
        elif self.method == _HYBRID:
            self._tuning = tokens.integer("the number of tuning iterations", 2, 100)
        for gear in self._fleets.values():
            if gear.bycatch and self.method in (_POPE, _HYBRID):
                raise self._place.error(f"{gear.name} is a bycatch fleet, which needs F_Method 2 or 4")
        self._read_initial_f()

    @property
    def fits_catches(self) -> bool:
        return self.method != _POPE

    @property
    def catch_sds(self) -> dict[Cell, float]:
        """Those that detailed inputs change."""
        return {cell: row.numbers[4] for cell, row in self._detailed().items() if row.numbers[4] != _UNCHANGED}

    def put(self) -> None:
        """Once the phases are settled."""
        control, draft, starts = self.control, self.control.draft, self._starts()
        kinds = {position: self._kind(position, gear) for position, gear in self._fleets.items()}
        settings = {"kind": "hybrid", "rounds": self._tuning - 1, "added_constant": _HYBRID_CONSTANT}
        all_estimated = set(kinds.values()) == {"estimated"}
        if self.method == _POPE or all_estimated:
            settings = {"kind": "parameters" if all_estimated else "pope"}
        draft.put("fishing", {**settings, "max_f": self._largest}, self._place)
        for position, gear in self._fleets.items():
            if kinds[position] and not all_estimated:
                draft.put(f"{gear.key}.f_parameters", kinds[position])
            if kinds[position] and (control.par or kinds[position] == "fixed" or gear.bycatch):
                draft.put(f"{gear.key}.starting_f", self._by_year(starts, position), self._place)
        self._check_relative_f()

    def _read_by_fleet(self) -> None:
        tokens, data = self.control.tokens, self.control.data
        while (row := tokens.row(3, "the F set-up of a fleet")).numbers[0] >= 0:
            self._setup[data.gear(row, 0)] = row.numbers[1], row.numbers[2]
        self._tuning = tokens.integer("the number of tuning iterations", 2, 100)
        if row.numbers[0] == -9998:
            while (row := tokens.row(6, "a detailed F input")).numbers[0] >= 0:
                self._details.append(row)

    def _read_initial_f(self) -> None:
        control, seasons = self.control, range(len(self.control.data.months))
        fished = [
            (season, position)
            for season in seasons
            for position in self._fleets
            if (position, INITIAL_YEAR, season) in self._caught
        ]
        for position in {position for _, position in fished} if len(seasons) > 1 else ():
            unfished = {"value": 0, "seasons": {str(season + 1): {"value": 0} for season in seasons[1:]}}
            control.draft.put(f"{self._fleets[position].key}.initial_f", unfished)
        for season, position in fished:
            gear = self._fleets[position]
            control.lines.append(line := control.short("init_F", f"the initial F of {gear.name}"))
            control.draft.put_line(f"{gear.key}.initial_f" + (f".seasons.{season + 1}" if season else ""), line)

    def _cells(self, position: int) -> list[Cell]:
        return sorted(cell for cell in self._caught if cell[0] == position and cell[1] != INITIAL_YEAR)

    def _detailed(self) -> dict[Cell, Row]:
        """A negative year stands for itself and all later ones. Its sd and phase hold in every season."""
        return {
            cell: row
            for row in self._details
            for cell in self._cells(self.control.data.gear(row, 0))
            if cell[1] == row.numbers[1] or 0 < -row.numbers[1] <= cell[1]
        }

    def _kind(self, position: int, gear: Gear) -> str | None:
        """`estimated` or `fixed` where F is a parameter."""
        phases, details = self.control.phases, self._detailed()
        stated = 1 if gear.bycatch else self._setup.get(position, (0, _STAYS_HYBRID))[1]
        each = {
            details[cell].numbers[5] if cell in details and details[cell].numbers[5] != _UNCHANGED else stated
            for cell in self._cells(position)
        }
        kinds: set[str | None] = set()
        for phase in each or {stated}:
            phases.enter(phase)
            waits = phase in (0, _STAYS_HYBRID) or (
                phase > 1 and not phases.of(phase) and not (self.control.par or gear.bycatch)
            )
            kinds.add(None if waits else "estimated" if phases.of(phase) else "fixed")
        if len(kinds) > 1:
            raise self._place.refusal(f"F that is found in different ways in different years, for {gear.name},")
        return kinds.pop()

    def _starts(self) -> dict[Cell, float]:
        """Earlier versions of SS3 leave the hybrid fleets out of the parameter file."""
        control, details = self.control, self._detailed()
        cells = (
            [cell for position in self._fleets for cell in self._cells(position)]
            if self.method in (_PARAMETERS, _BY_FLEET)
            else []
        )
        if control.par:
            if control.par.count("F_rate") < len(cells):
                cells = [cell for cell in cells if self._kind(cell[0], self._fleets[cell[0]])]
            return dict(zip(cells, control.par.take("F_rate", len(cells)), strict=True))
        stated = {cell: row.numbers[3] for cell, row in details.items() if row.numbers[2] == cell[2] + 1}
        return {cell: stated.get(cell, self._setup.get(cell[0], (0.05, 0))[0]) for cell in cells}

    def _by_year(self, starts: dict[Cell, float], position: int) -> dict[int, Any]:
        seasons = range(len(self.control.data.months))
        by_year = {
            year: [max(starts.get((position, year, s), 0.05), 1e-10) for s in seasons]
            for _, year, _ in self._cells(position)
        }
        return {year: f if len(f) > 1 else f[0] for year, f in by_year.items()}

    def _check_relative_f(self) -> None:
        """Where no one fished in those years, SS3 gives all of F to the first fleet, in the first season."""
        forecast, managed = self.control.forecast, [k for k, gear in self._fleets.items() if not gear.bycatch]
        for what, settings in (("benchmarks", forecast.benchmarks), ("forecast", forecast.settings)):
            if settings and not settings.get("relative_f"):
                first, last = settings["f_years"]
                if not any(fleet in managed and first <= year <= last for fleet, year, _ in self._caught):
                    if 0 not in managed:
                        raise forecast.place.refusal(f"years of relative F without any catch, for the {what},")
                    shares = [1.0] + [0.0] * (len(self.control.data.months) - 1)
                    self.control.draft.put(f"{what}.relative_f", {self._fleets[0].name: shares})
