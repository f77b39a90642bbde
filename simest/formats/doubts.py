"""Input that is valid, but more often a slip than meant. It is used as it stands, and gets a note."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simest.fishing.selectivity import SelectivityAtAge
from simest.formats.text import readable
from simest.model.model import Model
from simest.observations.index import Index
from simest.observations.scalar import ScalarSource
from simest.observations.source import Source
from simest.parameters.estimable import Series
from simest.parameters.settings import Keys, Locate
from simest.parameters.table import find_parameters

_LARGE_MEDIAN_CV = 1.0
_LARGE_CV = 2.0  # in any one row
_LARGE_NORMAL_CV = 5.0  # a value near 0 may well have a normal sd that is larger than itself
_LARGE_SELECTIVITY = 2.0
_ROWS_FOR_A_PATTERN = 5


class Doubt(NamedTuple):
    keys: Keys
    row: int | None
    cause: str


def with_doubts(model: Model, locate: Locate) -> Model:
    """With a note for each. A converted model has its notes already, and does not get them twice."""
    notes = list(model.notes)
    for keys, row, cause in _doubts(model):
        if not any(cause in note for note in model.notes):
            file, place = locate(keys, row)
            notes.append(note_on(Path(file or ""), place, cause))
    return model.replace(notes=tuple(notes))


def note_on(path: Path, place: str, cause: str) -> str:
    """It has the form of an error's message."""
    return f"{readable(path.name)}: {place}: {cause}."


def _doubts(model: Model) -> Iterator[Doubt]:
    for name, source in model.data.items():
        yield from _repeated_rows(name, source)
        if isinstance(source, ScalarSource):
            yield from _odd_errors(name, source)
    yield from _large_selectivities(model)


def _repeated_rows(name: str, source: Source) -> Iterator[Doubt]:
    """Those that are fitted, and equal an earlier one in every column."""
    table = np.column_stack([getattr(source, column) for column in source.columns()])
    first_of: dict[bytes, int] = {}
    fitted = np.flatnonzero(source.use).tolist()
    repeats = [row for row in fitted if first_of.setdefault(table[row].tobytes(), row) != row]
    if repeats:
        cause = f"repeats an earlier row of '{name}' for {source.year[repeats[0]]}, so that sample counts twice"
        more = f" ({len(repeats)} rows are repeats)" if len(repeats) > 1 else ""
        yield Doubt(("data", name, "year"), repeats[0], f"{cause}{more}; remove any that were pasted twice")


def _odd_errors(name: str, source: ScalarSource) -> Iterator[Doubt]:
    """A CV in percent, or an sd in the units of the values where that of their log is meant."""
    rows = np.flatnonzero(source.use & (source.value > 0))
    is_relative = isinstance(source, Index) and source.sd_factor is not None  # its sds only weight the rows
    has_no_cv = not source.is_logged and isinstance(source, Index) and (source.value <= 0).any()
    if not len(rows) or not source.weight or is_relative or has_no_cv:
        return
    sd, value = source.weighted(source.sd)[rows], source.value[rows]
    with np.errstate(over="ignore"):
        cv = np.round(np.sqrt(np.expm1(sd**2)) if source.is_logged else sd / value, 9)
    is_large = cv >= (_LARGE_CV if source.is_logged else _LARGE_NORMAL_CV)
    if not is_large.any() and np.median(cv) >= _LARGE_MEDIAN_CV:
        is_large = cv >= _LARGE_MEDIAN_CV
    if source.is_logged and _rises_in_step(sd, value):
        cause = f"the sds of '{name}' are read as those of the log, but rise in step with its values"
        remedy = "if they are in the units of the values, divide each by its value to make a `cv`"
        yield Doubt(("data", name, "sd"), int(rows[0]), f"{cause}; {remedy}")
    elif is_large.any():
        first = int(np.argmax(is_large))
        yield Doubt(("data", name, "sd"), int(rows[first]), _about_large_cv(name, source, cv[first], sd[first]))


def _about_large_cv(name: str, source: ScalarSource, cv: float, sd: float) -> str:
    size = f"{cv:.3g}" if cv < 1000 else "over 1000"
    cause = f"'{name}' has a CV of {size}, which gives a value very little weight; write 20% as 0.2"
    return f"{cause}, and give an `sd` on the log scale, where it is now {sd:.3g}" if source.is_logged else cause


def _rises_in_step(sd: np.ndarray, value: np.ndarray) -> bool:
    """Whether their ratio is like a CV, and is far steadier than the sd itself."""
    if len(sd) < _ROWS_FOR_A_PATTERN or np.ptp(sd) == 0:
        return False
    log_ratio = np.log(sd) - np.log(value)
    return bool(np.log(0.01) < np.median(log_ratio) < 0 and log_ratio.std() < 0.5 * np.log(sd).std())


def _large_selectivities(model: Model) -> Iterator[Doubt]:
    """One for each curve that is given at age, in its first block or sex that has any."""
    for name, gear in model.gears.items():
        if not isinstance(gear.age_selectivity, SelectivityAtAge):
            continue
        for key, parameter in find_parameters(gear.age_selectivity).items():
            values = parameter.value
            if not isinstance(parameter, Series) and isinstance(values, tuple) and max(values) > _LARGE_SELECTIVITY:
                keys = ("fleets" if name in model.fleets else "surveys", name, "age_selectivity", *key.split("."))
                cause = f"the selectivity of '{name}' reaches {max(values):g}, where 1 is full; write 20% as 0.2"
                yield Doubt(keys, int(np.argmax(values)), cause)
                break
