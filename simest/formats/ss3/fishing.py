"""The control file's fishing mortality."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from simest.formats.admb.tokens import Record
from simest.formats.ss3.contents import Cell
from simest.formats.ss3.control import Control
from simest.formats.ss3.data import DataFile
from simest.formats.ss3.rows import INITIAL_YEAR, BycatchSetup

_POPE, _PARAMETERS, _HYBRID, _BY_FLEET = 1, 2, 3, 4  # F_Method
_STAYS_HYBRID, _UNCHANGED, _DETAILS_FOLLOW = 99, -999, -9998  # in place of a phase, an sd or phase, and a fleet
_HYBRID_CONSTANT, _USUAL_ITERATIONS, _LEAST_F = 1e-4, 4, 1e-10


class _Start(NamedTuple):
    """Of a fleet's F parameters."""

    f: float = 0.05
    phase: float = _STAYS_HYBRID


@dataclass
class _Detail(Record):
    """A detailed F input. Its sd and phase hold in every season."""

    fleet: int
    year: int  # a negative one stands for itself and all later ones
    season: int
    f: float
    catch_sd: float
    phase: float


def put_gears(control: Control) -> None:
    data = control.data
    for gear in data.gears:
        settings: dict[str, Any] = {"area": f"area_{gear.area}"} if data.areas > 1 else {}
        if gear.fishes:
            settings["catch_units"] = "numbers" if gear.catch_in_numbers else "weight"
        if gear.bycatch:
            settings["bycatch"] = _bycatch(gear.bycatch, data)
        control.draft.put(gear.key, settings, gear.place)


def _bycatch(setup: BycatchSetup, data: DataFile) -> dict[str, Any]:
    years = max(setup.f_or_first_year, data.first_year), min(setup.last_year, data.last_fitted_year)
    return {
        "counts_in_yield": setup.in_yield != 2,
        "f": setup.f_or_first_year if setup.f_basis == 2 else None,
        "f_years": years if setup.f_basis == 3 else None,
    }


class FishingMortality:
    """What matters is how each F is found in the last phase: from the catch, or as a parameter."""

    def __init__(self, control: Control) -> None:
        self.control, self.draft, self.data, tokens = control, control.draft, control.data, control.tokens
        self._fleets = {position: gear for position, gear in enumerate(self.data.gears) if gear.fishes}
        self._caught = self.data.caught()
        self.ballpark = tokens.row(2, "the F ballpark and its year")
        self._method, self._place = tokens.option("F_Method", range(1, 5)), tokens.place
        self._largest = tokens.number("the largest F")
        self._starts: dict[int, _Start] = {}
        self._details: list[_Detail] = []
        self._iterations = _USUAL_ITERATIONS
        if self._method == _PARAMETERS:
            self._read_for_all_fleets()
        elif self._method == _BY_FLEET:
            self._read_by_fleet()
        elif self._method == _HYBRID:
            self._read_iterations()
        for gear in self._fleets.values():
            if gear.bycatch and self._method in (_POPE, _HYBRID):
                raise self._place.error(f"{gear.name} is a bycatch fleet, which needs F_Method 2 or 4")
        self._read_initial_f()

    @property
    def fits_catches(self) -> bool:
        return self._method != _POPE

    @property
    def catch_sds(self) -> dict[Cell, float]:
        """Those that detailed inputs change."""
        return {cell: each.catch_sd for cell, each in self._detailed().items() if each.catch_sd != _UNCHANGED}

    @property
    def cells_in_par(self) -> list[Cell]:
        """Those whose F is in a parameter file."""
        has_none = self._method in (_POPE, _HYBRID)
        return [] if has_none else [cell for position in self._fleets for cell in self._cells(position)]

    def put(self) -> None:
        """Call it once every line is read, since until then the phases can shift."""
        draft, starting_f = self.draft, self._starting_f()
        for position in self._fleets:
            for phase in self._stated_phases(position):
                self.control.phases.enter(phase)
        kinds = {position: self._kind(position) for position in self._fleets}
        all_estimated = set(kinds.values()) == {"estimated"}
        if all_estimated:
            settings: dict[str, Any] = {"kind": "parameters"}
        elif self._method == _POPE:
            settings = {"kind": "pope"}
        else:
            settings = {"kind": "hybrid", "rounds": self._iterations - 1, "added_constant": _HYBRID_CONSTANT}
        draft.put("fishing", {**settings, "max_f": self._largest}, self._place)
        for position, gear in self._fleets.items():
            if kinds[position] and not all_estimated:
                draft.put(f"{gear.key}.f_parameters", kinds[position])
            if kinds[position] and (self.control.par or kinds[position] == "fixed" or gear.bycatch):
                draft.put(f"{gear.key}.starting_f", self._by_year(starting_f, position), self._place)
        self._put_relative_f_without_catch("benchmarks", self.control.forecast.benchmarks)
        self._put_relative_f_without_catch("forecast", self.control.forecast.settings)

    def _read_iterations(self) -> None:
        self._iterations = self.control.tokens.integer("the number of tuning iterations", 2, 100)

    def _read_for_all_fleets(self) -> None:
        tokens = self.control.tokens
        self._starts = dict.fromkeys(self._fleets, _Start(*tokens.numbers(2, "the starting F and its phase")))
        count = tokens.integer("the number of detailed F inputs")
        self._details = [tokens.record(_Detail, "a detailed F input") for _ in range(count)]

    def _read_by_fleet(self) -> None:
        """Each of the two lists ends with a negative fleet."""
        tokens = self.control.tokens
        while True:
            row = tokens.row(3, "the F set-up of a fleet")
            fleet, f, phase = row.numbers
            if fleet < 0:
                break
            if 1 <= fleet < len(self.data.gears) + 1:
                self._starts[int(fleet) - 1] = _Start(f, phase)
            else:
                row.place.note(f"there is no fleet {fleet:g}, so this row is left out, as it is by SS3")
        self._read_iterations()
        if fleet == _DETAILS_FOLLOW:
            while (detail := tokens.record(_Detail, "a detailed F input")).fleet >= 0:
                self._details.append(detail)

    def _read_initial_f(self) -> None:
        """There is a line for each season and fleet with an initial catch. In its other seasons, a fleet has none."""
        seasons = self.data.seasons
        cells = (Cell(position, INITIAL_YEAR, season) for season in seasons for position in self._fleets)
        fished = [cell for cell in cells if cell in self._caught]
        if len(seasons) > 1:
            for position in {cell.fleet for cell in fished}:
                unfished = {"value": 0, "seasons": {str(season + 1): {"value": 0} for season in seasons[1:]}}
                self.draft.put(f"{self._fleets[position].key}.initial_f", unfished)
        for cell in fished:
            gear, variant = self._fleets[cell.fleet], f".seasons.{cell.season + 1}" if cell.season else ""
            line = self.control.read_short("init_F", f"the initial F of {gear.name}")
            self.draft.put_line(f"{gear.key}.initial_f{variant}", line)

    def _cells(self, position: int) -> list[Cell]:
        """Those in which a fleet has an F."""
        return sorted(cell for cell in self._caught if cell.fleet == position and cell.year != INITIAL_YEAR)

    def _detailed(self) -> dict[Cell, _Detail]:
        return {
            cell: detail
            for detail in self._details
            for cell in self._cells(self.data.position(detail.fleet, detail.place))
            if cell.year == detail.year or 0 < -detail.year <= cell.year
        }

    def _stated_phases(self, position: int) -> set[float]:
        """Of all a fleet's F."""
        usual = 1 if self._fleets[position].bycatch else self._starts.get(position, _Start()).phase
        changed = {cell: each.phase for cell, each in self._detailed().items() if each.phase != _UNCHANGED}
        return {changed.get(cell, usual) for cell in self._cells(position)} or {usual}

    def _kind(self, position: int) -> str | None:
        """`estimated` or `fixed` where a fleet's F is a parameter, and None where it follows from the catch."""
        gear = self._fleets[position]
        kinds: set[str | None] = set()
        for phase in self._stated_phases(position):
            is_reached = bool(self.control.phases.of(phase))
            waits_for_its_phase = phase > 1 and not is_reached and not (self.control.par or gear.bycatch)
            if phase in (0, _STAYS_HYBRID) or waits_for_its_phase:
                kinds.add(None)
            else:
                kinds.add("estimated" if is_reached else "fixed")
        if len(kinds) > 1:
            self._place.refuse(f"F that is found in different ways in different years, for {gear.name},")
        return kinds.pop()

    def _starting_f(self) -> dict[Cell, float]:
        """From the parameter file, where there is one. Earlier versions of SS3 leave the hybrid fleets out of that."""
        cells = self.cells_in_par
        if par := self.control.par:
            if par.count("F_rate") < len(cells):
                with_parameters = set(filter(self._kind, self._fleets))
                cells = [cell for cell in cells if cell.fleet in with_parameters]
            return dict(zip(cells, par.take("F_rate", len(cells)), strict=True))
        stated = {cell: detail.f for cell, detail in self._detailed().items() if detail.season == cell.season + 1}
        return {cell: stated.get(cell, self._starts.get(cell.fleet, _Start()).f) for cell in cells}

    def _by_year(self, starting_f: dict[Cell, float], position: int) -> dict[int, Any]:
        """A number for each year, or with seasons a list."""
        by_year = {}
        for year in sorted({cell.year for cell in self._cells(position)}):
            cells = [Cell(position, year, season) for season in self.data.seasons]
            f = [max(starting_f.get(cell, _Start().f), _LEAST_F) for cell in cells]
            by_year[year] = f if len(f) > 1 else f[0]
        return by_year

    def _put_relative_f_without_catch(self, what: str, settings: dict[str, Any]) -> None:
        """Where no one fished in the years of relative F, SS3 gives all of F to the first fleet's first season."""
        if not settings or settings.get("relative_f"):
            return
        first, last = settings["f_years"]
        managed = [position for position, gear in self._fleets.items() if not gear.bycatch]
        if any(cell.fleet in managed and first <= cell.year <= last for cell in self._caught):
            return
        if 0 not in managed:
            self.control.forecast.place.refuse(f"years of relative F without any catch, for the {what},")
            return
        shares = [1.0] + [0.0] * (len(self.data.seasons) - 1)
        self.draft.put(f"{what}.relative_f", {self._fleets[0].name: shares})
