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
    msy, msy_place = tokens.option("Do_MSY", range(5)), tokens.place
    spr, biomass = tokens.numbers(2, "the SPR and biomass targets")
    place, stated_years = tokens.row(10, "the benchmark years")
    years = [_benchmark_year(year, first_year, last_year) for year in stated_years]
    relative_f, relative_f_place = tokens.number("the basis of relative F for benchmarks"), tokens.place
    option = tokens.integer("the forecast option")
    follow_curve = option <= 0 or _recruits_follow_curve(tokens)
    if kind == 0 and option not in (1, 2, 3):  # those forecasts need the benchmarks, so SS3 turns them on
        return Forecast({}, (last_year, last_year), option >= 0, follow_curve, place)

    if msy == 4:
        raise msy_place.refusal("Do_MSY = 4 (it reads 0, 1, 2, 3)")
    if relative_f != 1:
        raise relative_f_place.refusal(f"the basis of relative F for benchmarks = {relative_f:g} (it reads 1)")
    basis = ("spr", "spr", "msy", "f0.1" if kind == 2 else "biomass")[msy]
    benchmarks = {"spr_target": spr, "biomass_target": biomass, "msy_basis": basis, "f_years": years[4:6]}
    return Forecast(benchmarks, (years[2], years[3]), option >= 0, follow_curve, place)


def _benchmark_year(stated: float, first_year: int, last_year: int) -> int:
    """-999 is the first year, and any other number up to 0 counts back from the last."""
    year = first_year if stated == -999 else int(stated) + last_year * (stated <= 0)
    return min(max(year, first_year), last_year)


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
