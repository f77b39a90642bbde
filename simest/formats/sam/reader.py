"""A SAM folder as a model."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from simest.errors import InputError
from simest.formats.sam.biology import AVERAGED_YEARS, Biology
from simest.formats.sam.configuration import NO_KEY
from simest.formats.sam.folder import SamFolder
from simest.formats.sam.keys import Key, Parameters
from simest.formats.sam.sources import FLEET, Sources, last_two_shared
from simest.formats.text import find_file
from simest.model.model import Model

_FORECAST_YEARS, _RECRUITMENT_YEARS = 3, 10
_ROUGH_F = 0.3  # in the last year and at the last age, for the starting values
_LOG_SD_OF_F, _LOG_SD_OF_N = -1.5, -1.0
_CENTRES = ("median", "mean", "mode")
_F_PATH = f"fleets.{FLEET}.age_selectivity"


class SamModel(NamedTuple):
    model: Model
    names: dict[Key, str]  # of the parameter that each of SAM's has become
    folder: SamFolder
    sources: list[str]  # the name of each of SAM's fleets, but for any tags


def read_sam(catch_file: Path) -> SamModel:
    return _Reader(SamFolder(catch_file)).read()


class _Reader:
    def __init__(self, folder: SamFolder) -> None:
        self.folder, self.configuration = folder, folder.configuration
        self.parameters = Parameters(find_file(folder.path, "parameters.json"))
        self.biology, self.notes = Biology(folder, self.parameters), list[str]()
        self.catch = folder.catch.over(folder.years, folder.ages)
        self.f_keys = self._f_keys()
        self.numbers, self.f = _cohort_analysis(self.catch, self.biology.values("nm"), self.f_keys > NO_KEY)
        self.has_first_mean = bool(self.configuration.code("initState", 0, (0, 1)))
        self.centres = [_CENTRES[code] for code in self.configuration.codes("logNMeanAssumption", 2, 0, (0, 1, 2))]

    def read(self) -> SamModel:
        folder, biology = self.folder, self.biology
        sources = Sources(folder, self.parameters, biology, self.numbers, self.f)
        data, catch_weight = sources.data(), biology.parameter("cw", f"fleets.{FLEET}.weight.values")
        settings = {
            "name": folder.path.resolve().name,
            "years": [folder.years[0], folder.years[-1]],
            "ages": [folder.ages[0], folder.ages[-1]],
            "plus_group": bool(sources.plus_groups[0]),
            "weight": {"kind": "at_age", "values": biology.parameter("sw", "weight.values")},
            "maturity": self._maturity(),
            "mortality": {"kind": "at_age", "values": {"lower": 0, **biology.parameter("nm", "mortality.values")}},
            "recruitment": self._recruitment(),
            "state_space": self._state_space(),
            "fleets": {
                FLEET: {"age_selectivity": self._f_process(), "weight": {"kind": "at_age", "values": catch_weight}}
            },
            "surveys": {source["fleet"]: {} for source in data.values() if source["fleet"] != FLEET},
            "data": data,
            **self._years_ahead(),
        }
        self.configuration.refuse_the_rest()
        self.parameters.check_all_used()
        if find_file(folder.path, "lf.dat") and (folder.table("lf").values < 1).any():
            self.notes.append(
                "Catches are totals: lf.dat, lw.dat and dw.dat do not split them into landings and discards."
            )
        try:
            model = Model.read({**settings, "notes": self.notes})
        except InputError as error:
            raise error.within(folder.path) from None
        return SamModel(model, self.parameters.names, folder, sources.names)

    def _maturity(self) -> dict[str, Any]:
        biology = self.biology
        if self.folder.ages[0] == 0 and biology.values("mo")[:, 0].any():
            raise InputError("mature fish of age 0 are not supported", self.folder.table("mo").path)
        maturity = {"kind": "at_age", "values": biology.parameter("mo", "maturity.values")}
        shares = {"f_before_spawning": biology.values("pf"), "m_before_spawning": biology.values("pm")}
        return maturity | {key: biology.by_year(values) for key, values in shares.items() if values.any()}

    def _state_space(self) -> dict[str, Any]:
        ages, configuration, parameters = list(self.folder.ages), self.configuration, self.parameters
        keys = configuration.matrix("keyVarLogN", np.minimum(np.arange(len(ages)), 1))
        if NO_KEY in keys:
            raise configuration.error("keyVarLogN", "needs a key at every age")
        by_age, tails = dict(zip(ages, keys.tolist(), strict=True)), configuration.numbers("fracMixN", len(ages), 0.0)
        process = {
            "log_numbers": self._states(ages, self.numbers),
            "log_sd": parameters.by_age("logSdLogN", by_age, "state_space.log_sd", _LOG_SD_OF_N),
            "recruits_are": self.centres[0],
            "survivors_are": self.centres[1],
            "heavy_tails": tails if any(tails) else None,
        }
        if self.has_first_mean:
            process["first_mean"] = parameters.listed(
                "initN", "state_space.first_mean", np.log(self.numbers[0]).tolist()
            )
        return process

    def _recruitment(self) -> dict[str, Any]:
        code = self.configuration.code("stockRecruitmentModelCode", 0, (0, 1, 2, 3, 61, 62))
        breaks = self.configuration.listed("constRecBreaks")
        if code == 0:
            return {"kind": "random_walk"}
        level = float(np.log(self.numbers[:, 0]).mean())
        ssb = float(
            np.log((self.numbers * self.biology.values("sw") * self.biology.values("mo")).sum(1).mean() + 1e-10)
        )
        kinds: dict[int, tuple[str, dict[str, float]]] = {
            1: ("ricker_ab", {"log_a": level - ssb + 1, "log_b": -ssb}),
            2: ("beverton_holt_ab", {"log_a": level - ssb + math.log(2), "log_b": -ssb}),
            61: ("segmented", {"log_r0": level, "log_breakpoint": ssb}),
        }
        kind, starts = kinds.get(code, ("constant", {"log_r0": level}))
        periods = np.searchsorted(sorted(breaks), self.folder.years) if code == 3 else np.zeros(1, dtype=int)
        curve: dict[str, Any] = {"kind": kind, "curve_gives": "mean" if self.centres[0] == "mean" else "median"}
        for place, (key, start) in enumerate(starts.items(), start=int(periods[0])):
            curve[key] = self.parameters.one(("rec_pars", place), f"recruitment.{key}", start)
        for period in np.unique(periods)[1:].tolist():
            first, last = np.array(self.folder.years)[periods == period][[0, -1]].tolist()
            block = self.parameters.one(("rec_pars", period), f"recruitment.log_r0.block_{first}", level)
            curve["log_r0"].setdefault("blocks", []).append({**block, "years": [first, last]})
        if code == 62:
            name = "recruitment.autocorrelation"
            curve["autocorrelation"] = self.parameters.one(("rec_pars", 1), name, 0.0, lambda p: math.tanh(p / 2))
        return curve

    def _f_keys(self) -> np.ndarray:
        """By default each age with a catch has a state, and the last two share theirs."""
        usual, is_caught = np.full((self.folder.fleet_count, len(self.folder.ages)), NO_KEY), (self.catch > 0).any(0)
        usual[0, is_caught] = last_two_shared(int(is_caught.sum()))
        keys = self.configuration.matrix("keyLogFsta", usual)
        if (keys[1:] > NO_KEY).any():
            raise self.configuration.error("keyLogFsta", "several catch fleets are not supported")
        if keys.max() == NO_KEY or set(keys[0].tolist()) - {NO_KEY} != set(range(keys.max() + 1)):
            raise self.configuration.error("keyLogFsta", "the keys must run from 0 without a gap")
        return keys[0]

    def _f_process(self) -> dict[str, Any]:
        folder, configuration, parameters, keys = self.folder, self.configuration, self.parameters, self.f_keys.tolist()
        columns = [keys.index(key) for key in range(max(keys) + 1)]  # of the youngest age of each state
        ages = [folder.ages[column] for column in columns]
        process: dict[str, Any] = {"log_f": self._states(ages, self.f[:, columns]), "mean_ages": self._mean_ages()}
        process["heavy_tails"] = configuration.numbers("fracMixF", 1, 0.0)[0]
        if keys != sorted(keys):
            process["state_of_age"] = keys
        sd_keys = configuration.matrix("keyVarF", np.zeros((folder.fleet_count, len(keys)), dtype=int))[0, columns]
        if (structure := configuration.code("corFlag", 2, range(5))) == 3:
            return {"kind": "separable_f", **process, **self._separable(len(ages))}
        if NO_KEY in sd_keys:
            raise configuration.error("keyVarF", "needs a key at every age that is fished")
        by_age = dict(sorted(zip(ages, sd_keys.tolist(), strict=True)))
        process["log_sd"] = parameters.by_age("logSdLogFsta", by_age, f"{_F_PATH}.log_sd", _LOG_SD_OF_F)
        if structure == 4:
            process["correlation"] = {"kind": "compound", "atanh_rho": math.atanh(0.99)}
        elif structure and len(ages) > 1:
            rho = parameters.one(("itrans_rho", 0), f"{_F_PATH}.correlation.atanh_rho", 0.5)
            process["correlation"] = {"kind": "compound" if structure == 1 else "ar1", "atanh_rho": rho}
        if self.has_first_mean:
            process["first_mean"] = parameters.listed(
                "initF", f"{_F_PATH}.first_mean", np.log(self.f[0, columns]).tolist()
            )
        return {"kind": "walking_f", **process}

    def _separable(self, count: int) -> dict[str, Any]:
        if self.has_first_mean:
            raise self.configuration.error("initState", "is not supported with $corFlag 3")
        listed = self.parameters.listed
        return {
            "alpha": listed("sepFalpha", f"{_F_PATH}.alpha", [0.0] * count),
            "atanh_rho": listed("sepFlogitRho", f"{_F_PATH}.atanh_rho", [1.0] * 2, lower=-7, upper=7),
            "log_sd": listed("sepFlogSd", f"{_F_PATH}.log_sd", [-1.0] * 2, lower=-20, upper=5),
        }

    def _mean_ages(self) -> list[int]:
        ages, given = self.folder.ages, self.configuration.listed("fbarRange")
        if not given:
            first = ages[int(np.nansum(np.maximum(self.catch, 0), axis=0).argmax())]
            given = [first, max(first, ages[-2])]
            self.notes.append(f"There is no $fbarRange, so F is the mean over the ages {given[0]} to {given[1]}.")
        if len(given) != 2 or not ages[0] <= given[0] <= given[1] <= ages[-1]:
            raise self.configuration.error(
                "fbarRange", f"expected a first and a last age, from {ages[0]} to {ages[-1]}"
            )
        return given

    def _states(self, ages: list[int], values: np.ndarray) -> dict[str, Any]:
        years = self.folder.years
        return {"years": [years[0], years[-1]], "ages": ages, "value": np.log(values).round(3).ravel().tolist()}

    def _years_ahead(self) -> dict[str, Any]:
        """SAM's files say nothing of a forecast, so this is its usual one, at the last year's F."""
        years = self.folder.years
        recent, last = [years[-AVERAGED_YEARS:][0], years[-1]], [years[-1]] * 2
        forecast = {"years": _FORECAST_YEARS, "passes": 2, "f_years": last, "selectivity_years": last}
        forecast |= {"biology_years": recent, "mortality_years": recent}
        forecast["recruitment_years"] = [years[-_RECRUITMENT_YEARS:][0], years[-1]]
        return {"forecast": forecast, "benchmarks": {"biology_years": recent, "selectivity_years": last}}


def _cohort_analysis(catch: np.ndarray, mortality: np.ndarray, is_fished: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rough numbers and F by year and age, to start the search from, by going back along each cohort (Pope 1972)."""
    known = catch > 0
    logs = np.log(np.where(known, catch, 1.0))
    usual = np.where(known.any(0), logs.sum(0) / np.maximum(known.sum(0), 1), logs[known].mean())
    catch, z = np.exp(np.where(known, logs, usual)), _ROUGH_F + mortality
    numbers = catch * z / (_ROUGH_F * -np.expm1(-z))
    for row in range(len(catch) - 2, -1, -1):
        growth = np.exp(mortality[row, :-2] / 2)
        numbers[row, :-2] = (numbers[row + 1, 1:-1] * growth + (catch[row] * is_fished)[:-2]) * growth
    return numbers, -np.log1p(-np.minimum(catch * np.exp(mortality / 2) / numbers, 0.9)) * is_fished
