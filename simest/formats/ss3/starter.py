"""starter.ss, and the files that it names. Its other entries shape only SS3's own output."""

from dataclasses import dataclass
from pathlib import Path

from simest.formats.admb.remarks import Remarks
from simest.formats.admb.tokens import Tokens
from simest.formats.ss3.tokens import LenientTokens, OpenFile
from simest.formats.text import find_first, has_folder, require_file

STARTER, REWRITTEN_STARTER = STARTERS = ("starter.ss", "starter.ss_new")
_CUSTOM_REPORT, _END_OF_REPORT_LIST = 3, -999
_MEAN_F_OVER_AGES, _MEAN_F_BY_AGE = 4, 5  # among the units of reported F
_END_IN_3_24, _END = 999, 3.3


@dataclass
class Starter:
    path: Path
    is_3_24: bool
    data: Path
    control: Path
    use_par_file: bool
    priors_on_fixed: bool
    soft_bounds: bool
    last_phase: int
    jitter: float
    peeled_years: int
    summary_age: int
    depletion_of_virgin: bool
    f_is_by_age: bool
    f_ages: list[int]  # of the F that the ballpark is held against, if the file gives any
    curve_keeps_first_biology: bool

    def beside(self, name: str) -> Path:
        """forecast.ss or wtatage.ss."""
        return _find(self.path, name, [f"{name}_new"], None)


def _find(starter: Path, name: str, rewritten: list[str], place: str | None) -> Path:
    """SS3 writes each input again as .ss_new. Those go with starter.ss_new, and stand in for a file that is absent."""
    if is_rewritten(starter):
        names = [*rewritten, name]
    elif not has_folder(name):
        names = [name, *rewritten]
    else:
        names = [name]  # nothing stands in for a file of another folder
    return find_first(starter.parent, names) or require_file(starter.parent, name, starter if place else None, place)


def is_rewritten(path: Path) -> bool:
    return path.suffix.lower() == ".ss_new"


def read_starter(path: Path, remarks: Remarks | None = None, open_file: OpenFile = LenientTokens) -> Starter:
    tokens = open_file(path, remarks or Remarks())
    data = _read_file_name(tokens, "data", ["data_echo.ss_new", "data.ss_new"])
    control = _read_file_name(tokens, "control", ["control.ss_new"])
    use_par_file = tokens.is_on("the source of initial values")
    tokens.number("the screen display")
    if tokens.number("the report detail") == _CUSTOM_REPORT:
        while tokens.number("the list of report tables") != _END_OF_REPORT_LIST:
            pass
    tokens.numbers(3, "the checkup, trace and cumulative report switches")
    priors_on_fixed = tokens.is_on("the switch for priors on fixed parameters")
    soft_bounds = tokens.is_on("the switch for soft bounds")
    tokens.number("the number of data files to write")
    last_phase = tokens.integer("the last estimation phase")
    tokens.numbers(2, "the MCMC burn-in and thinning")
    jitter = tokens.number("the jitter fraction")
    tokens.numbers(2, "the years with standard errors")
    tokens.numbers(max(tokens.integer("the number of extra years with standard errors"), 0), "those years")
    tokens.number("the convergence criterion")
    peeled_years = max(-tokens.integer("the retrospective year"), 0)
    summary_age, depletion_basis, _, _ = tokens.numbers(4, "the summary age, and the bases of depletion and SPR")
    f_units = tokens.number("the units of reported F")
    f_ages = tokens.numbers(2, "the ages of reported F") if f_units in (_MEAN_F_OVER_AGES, _MEAN_F_BY_AGE) else []
    tokens.number("the basis of reported F")
    is_3_24 = tokens.ahead(0) == _END_IN_3_24
    keeps_first_biology = not is_3_24 and _read_later_entries(tokens)[-1]
    return Starter(
        path=path,
        is_3_24=is_3_24,
        data=data,
        control=control,
        use_par_file=use_par_file,
        priors_on_fixed=priors_on_fixed,
        soft_bounds=soft_bounds,
        last_phase=last_phase,
        jitter=jitter,
        peeled_years=peeled_years,
        summary_age=int(summary_age),
        depletion_of_virgin=int(depletion_basis) % 10 == 1,
        f_is_by_age=f_units == _MEAN_F_BY_AGE,
        f_ages=[int(age) for age in f_ages],
        curve_keeps_first_biology=bool(keeps_first_biology),
    )


def _read_file_name(tokens: Tokens, what: str, rewritten: list[str]) -> Path:
    name = tokens.word(f"the {what} file's name")
    return _find(tokens.path, name, rewritten, f"line {tokens.place.line}")


def _read_later_entries(tokens: Tokens) -> list[float]:
    """Later versions add the MCMC detail, a tolerance, a seed, and the biology of the curve. Each is 0 if absent."""
    entries: list[float] = []
    while (entry := tokens.number("the closing 3.30")) != _END:
        if len(entries) == 4:
            raise tokens.place.error("expected the closing 3.30; an entry above is missing or extra")
        entries.append(entry)
    return entries + [0] * (4 - len(entries))
