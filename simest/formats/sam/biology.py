"""SAM's tables of weight, maturity and natural mortality, as they are or as observations of latent tables."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import scipy

from simest.errors import InputError
from simest.formats.sam.folder import SamFolder
from simest.formats.sam.keys import Parameters
from simest.formats.sam.lowestoft import AgeTable

AVERAGED_YEARS = 5
"""A forecast has the mean biology of so many last years."""

_FURTHER_YEARS = 10  # of a latent table, beyond its observations
_WIDE = {"lower": -30.0, "upper": 30.0}


class _Subject(NamedTuple):
    """The names that SAM has for one table."""

    switch: str
    keys: str
    suffix: str
    link: str = "Log"


_SUBJECTS = {
    "sw": _Subject("stockWeightModel", "keyStockWeight", "SW"),
    "cw": _Subject("catchWeightModel", "keyCatchWeight", "CW"),
    "mo": _Subject("matureModel", "keyMature", "MO", "Logit"),
    "nm": _Subject("mortalityModel", "keyMortality", "NM"),
}
_OF_THE_CATCH = ("cw", "lw", "lf")


class Biology:
    def __init__(self, folder: SamFolder, parameters: Parameters) -> None:
        self._folder, self._parameters = folder, parameters
        self._tables = {name: folder.table(name) for name in (*_SUBJECTS, "pf", "pm")}
        self._models = {name: folder.configuration.code(each.switch, 0, (0, 1, 2)) for name, each in _SUBJECTS.items()}

    def values(self, name: str) -> np.ndarray:
        """(year, age) without gaps. Where the catch's tables lack a year, it has the mean of the last years."""
        folder, table = self._folder, self._tables.get(name) or self._folder.table(name)
        years, ages = (folder.catch.years, folder.catch.ages) if name in _OF_THE_CATCH else (folder.years, folder.ages)
        needed = table.over(years, ages)
        largest = 1 if name in ("mo", "pf", "pm", "lf") else np.inf
        faulty = (needed < 0) | (needed > largest) | (np.isnan(needed) & (not self._models.get(name)))
        if faulty.any() or np.isnan(needed).all():
            row, column = np.argwhere(faulty | ~faulty.any())[0]
            found = "nothing" if np.isnan(needed[row, column]) else f"{needed[row, column]:g}"
            cause = f"expected a value {'from 0 to 1' if largest == 1 else 'of 0 or more'}, found {found}"
            raise InputError(cause, table.path, f"year {years[row]}, age {ages[column]}")
        return _filled(table.over(folder.years, folder.ages))

    def parameter(self, name: str, path: str) -> dict[str, Any]:
        """The settings of the parameter at a path, which has one of the tables."""
        values = self.values(name)
        latent = self._latent(self._tables[name], _SUBJECTS[name], f"{path}.latent") if name in _SUBJECTS else None
        return {"value": values.mean(0).tolist(), "latent": latent} if latent else self.by_year(values)

    def by_year(self, values: np.ndarray) -> dict[str, Any]:
        """The settings of a parameter with a block for each run of years in which a table stays the same."""
        runs = itertools.groupby(zip(self._folder.years, values.tolist(), strict=True), lambda pair: pair[1])
        spans = [(value, [year for year, _ in run]) for value, run in runs]
        blocks = [{"years": [years[0], years[-1]], "value": value} for value, years in spans[1:]]
        return {"value": spans[0][0], "blocks": blocks}

    def _latent(self, table: AgeTable, subject: _Subject, path: str) -> dict[str, Any] | None:
        folder, parameters, ages = self._folder, self._parameters, self._folder.ages
        configuration, is_share = folder.configuration, subject.link == "Logit"
        means = configuration.matrix(f"{subject.keys}Mean", np.full(len(ages), -1))
        errors = np.zeros(len(ages), dtype=int)
        if not is_share:
            errors = configuration.matrix(f"{subject.keys}ObsVar", np.full(len(ages), -1))
        if not (model := configuration.code(subject.switch, 0, (0, 1, 2))):
            return None
        for name, keys in (("Mean", means), ("ObsVar", errors)):
            if set(keys.tolist()) != set(range(keys.max() + 1)):
                raise configuration.error(subject.keys + name, "needs a key at every age, from 0 without a gap")

        years = range(max(table.years[0], folder.years[0]), min(table.years[-1], folder.years[-1]) + 1)
        observed = table.over(years, ages)
        if not is_share and (observed <= 0).any():
            raise InputError(f"under ${subject.switch}, every value must be above 0 or NA", table.path)
        linked = scipy.special.logit(np.clip(observed, 1e-3, 1 - 1e-3)) if is_share else np.log(observed)
        start = _filled(np.vstack([linked, np.full((_FURTHER_YEARS, len(ages)), np.nan)]))
        mean_starts = [start[:, means == key].mean() for key in range(means.max() + 1)]
        suffix, of_errors = subject.link + subject.suffix, "logSdMO" if is_share else f"logSdLog{subject.suffix}"
        error_starts = [0.0 if is_share else -2.0] * (errors.max() + 1)
        return {
            "years": [years[0], years[-1] + _FURTHER_YEARS],
            "ages": list(ages),
            "value": start.ravel().tolist(),
            "link": subject.link.lower(),
            "observed": observed.ravel().tolist(),
            "log_phi": parameters.listed(f"logPhi{subject.suffix}", f"{path}.log_phi", [0.0] * (1 + model), 0, **_WIDE),
            "log_sd": {**parameters.one((f"logSdProc{suffix}", 0), f"{path}.log_sd", 0.0), **_WIDE},
            "means": parameters.listed(f"mean{suffix}", f"{path}.means", mean_starts),
            "mean_of_age": means.tolist(),
            "errors": parameters.listed(of_errors, f"{path}.errors", error_starts, lower=-20.0, upper=30.0),
            "error_of_age": errors.tolist(),
        }


def _filled(values: np.ndarray) -> np.ndarray:
    """A gap has the mean of its age in the last years, or else in all. An age without any has the nearest one's."""
    known = ~np.isnan(values)
    columns = np.flatnonzero(known.any(0))
    nearest = columns[np.abs(np.arange(values.shape[1])[:, None] - columns).argmin(1)]
    values, known = values[:, nearest], known[:, nearest]
    counted = known & np.where(
        known[-AVERAGED_YEARS:].any(0), np.arange(len(values))[::-1, None] < AVERAGED_YEARS, True
    )
    return np.where(known, values, np.where(counted, values, 0.0).sum(0) / counted.sum(0))
