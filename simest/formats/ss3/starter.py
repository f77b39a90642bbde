"""starter.ss, and the files that it names. Its other entries shape only SS3's own output."""

from dataclasses import dataclass
from pathlib import Path

from simest.formats.ss3.tokens import Tokens
from simest.formats.text import find_file, require_file

STARTERS = ("starter.ss", "starter.ss_new")


@dataclass
class Starter:
    path: Path
    data: Path
    control: Path
    use_par_file: bool
    priors_on_fixed: bool
    soft_bounds: bool
    last_phase: int
    jitter: float
    peeled_years: int
    depletion_of_virgin: bool
    f_units: float
    f_ages: list[float]
    curve_keeps_first_biology: bool

    def beside(self, name: str) -> Path:
        """forecast.ss or wtatage.ss."""
        return _find(self.path, name, [f"{name}_new"], None)


def _find(starter: Path, name: str, rewritten: list[str], place: str | None) -> Path:
    """SS3 writes each input again as .ss_new. Those go with starter.ss_new, and stand in for a file that is absent."""
    names = [*rewritten, name] if starter.suffix.lower() == ".ss_new" else [name, *rewritten]
    found = next(filter(None, (find_file(starter.parent, each) for each in names if Path(each).name == each)), None)
    if Path(name).name != name and starter.suffix.lower() != ".ss_new":
        found = None
    return found or require_file(starter.parent, name, starter if place else None, place)


def read_starter(path: Path) -> Starter:
    tokens = Tokens(path)
    rewritten = {"data": ["data_echo.ss_new", "data.ss_new"], "control": ["control.ss_new"]}
    data, control = (
        _find(path, tokens.word(f"the {what} file's name"), names, f"line {tokens.place.line}")
        for what, names in rewritten.items()
    )
    use_par_file = tokens.option("the source of initial values", (0, 1))
    tokens.number("the screen display")
    if tokens.number("the report detail") == 3:
        while tokens.number("the list of report tables") != -999:
            pass
    tokens.numbers(3, "the checkup, trace and cumulative report switches")
    priors_on_fixed = tokens.number("the switch for priors on fixed parameters") > 0
    soft_bounds = tokens.number("the switch for soft bounds") > 0
    tokens.number("the number of data files to write")
    last_phase = tokens.integer("the last estimation phase")
    tokens.numbers(2, "the MCMC burn-in and thinning")
    jitter = tokens.number("the jitter fraction")
    tokens.numbers(2, "the years with standard errors")
    tokens.numbers(tokens.integer("the number of extra years with standard errors", 0), "those years")
    tokens.number("the convergence criterion")
    peeled = max(-tokens.integer("the retrospective year"), 0)
    _, depletion_basis, _, _ = tokens.numbers(4, "the summary age, and the bases of depletion and SPR")
    f_units = tokens.number("the units of reported F")
    f_ages = tokens.numbers(2 * (f_units in (4, 5)), "the ages of reported F")
    tokens.number("the basis of reported F")
    if tokens.number("the MCMC output detail") == 999:
        raise tokens.place.error("this is an SS 3.24 starter file; convert the model to 3.30 with ss_trans first")
    later: list[float] = []  # what later versions add: a tolerance, a seed, and the biology of the stock-recruit curve
    while (entry := tokens.number("the closing 3.30")) != 3.3:
        if len(later) == 3:
            raise tokens.place.error("expected the closing 3.30; an entry above is missing or extra")
        later.append(entry)
    switches = bool(use_par_file), priors_on_fixed, soft_bounds
    reporting = int(depletion_basis) % 10 == 1, f_units, f_ages
    return Starter(path, data, control, *switches, last_phase, jitter, peeled, *reporting, any(later[2:]))
