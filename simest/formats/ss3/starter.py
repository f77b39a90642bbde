"""starter.ss, and the benchmarks of forecast.ss. Their other entries shape only SS3's own output."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simest.formats.ss3.tokens import Place, Tokens
from simest.formats.text import require_file


@dataclass
class Starter:
    data: Path
    control: Path
    use_par_file: bool
    priors_on_fixed: bool
    soft_bounds: bool
    last_phase: int
    jitter: float


def read_starter(path: Path) -> Starter:
    tokens = Tokens(path)
    data, control = (
        require_file(path.parent, tokens.word(what), path, f"line {tokens.place.line}")
        for what in ("the data file's name", "the control file's name")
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
    tokens.option("the retrospective year", (0,))
    tokens.numbers(4, "the summary age, and the bases of depletion and SPR")
    if tokens.number("the units of reported F") in (4, 5):
        tokens.numbers(2, "the ages of reported F")
    tokens.number("the basis of reported F")
    if tokens.number("the MCMC output detail") == 999:
        raise tokens.place.error("this is an SS 3.24 starter file; convert the model to 3.30 with ss_trans first")
    for _ in range(4):  # later versions add entries before the closing mark
        if tokens.number("the closing 3.30") == 3.3:
            return Starter(data, control, bool(use_par_file), priors_on_fixed, soft_bounds, last_phase, jitter)
    raise tokens.place.error("expected the closing 3.30; an entry above is missing or extra")


@dataclass
class Forecast:
    benchmarks: dict[str, Any]
    selectivity_years: tuple[int, int]
    has_forecast: bool
    recruits_follow_curve: bool
    place: Place


def read_forecast(path: Path, first_year: int, last_year: int) -> Forecast:
    tokens = Tokens(path)
    kind = tokens.option("the benchmark option", (0, 1, 2))
    basis = {1: "spr", 2: "msy", 3: "f0.1" if kind == 2 else "biomass"}
    msy_basis = basis.get(tokens.option("Do_MSY", (1, 2, 3) if kind else (0, 1, 2, 3, 4)), "msy")
    spr, biomass = tokens.numbers(2, "the SPR and biomass targets")
    place = tokens.place
    years = [
        first_year if year == -999 else min(max(int(year + last_year * (year <= 0)), first_year), last_year)
        for year in tokens.numbers(10, "the benchmark years")
    ]
    tokens.option("the basis of relative F for benchmarks", (1,) if kind else (0, 1, 2))
    benchmarks = {"spr_target": spr, "biomass_target": biomass, "msy_basis": msy_basis, "f_years": years[4:6]}
    option = tokens.number("the forecast option")
    selectivity_years = (years[2], years[3]) if kind else (last_year, last_year)
    follow_curve = option <= 0 or _recruits_follow_curve(tokens)
    return Forecast(benchmarks if kind else {}, selectivity_years, option >= 0, follow_curve, place)


def _recruits_follow_curve(tokens: Tokens) -> bool:
    """The forecast's base recruitment also holds in the years between the main deviations and the forecast."""
    tokens.numbers(2, "the number of forecast years and the F multiplier")
    if tokens.number("the forecast's averaging years") == -12345:
        list(tokens.rows(4, "the forecast's averaging years"))
    else:
        tokens.numbers(6, "the forecast's averaging years")
    _, _, cutoff = tokens.numbers(3, "the control rule")
    tokens.numbers(int(cutoff < 0), "the control rule's protection level")
    if tokens.number("the control rule's buffer") < 0:
        list(tokens.rows(2, "the buffers by year"))
    _, _, base, multiplier = tokens.numbers(4, "the forecast loops and base recruitment")
    return base <= 0 or (base == 1 and multiplier == 1)
