"""SAM's fleets as data sources."""

import re
from typing import Any

import numpy as np

from simest.errors import InputError
from simest.formats.sam.biology import Biology
from simest.formats.sam.configuration import NO_KEY
from simest.formats.sam.folder import SamFolder
from simest.formats.sam.keys import Parameters

FLEET, TOTAL_CATCH, CATCH_AT_AGE, TAGS = "fishery", "catch", "catch_at_age", "tags"

_LOG_SD = -1.0
_UNITS = {0: "ssb", 1: "catch", 2: "fished_biomass", 3: "catch", 4: "catch", 5: "weight", 6: "numbers", 10: "effort"}
_OF_THE_FLEET, _WITH_POWER, _WITH_CATCH_ERRORS, _LANDINGS = (1, 2, 3, 4, 10), (0, 2), (3, 4), 4


class Sources:
    """`numbers` and `f` are rough values by year and age, from which catchability starts. Fleets count from 0."""

    def __init__(
        self, folder: SamFolder, parameters: Parameters, biology: Biology, numbers: np.ndarray, f: np.ndarray
    ) -> None:
        self._folder, self._parameters, self._biology, self._numbers, self._f = folder, parameters, biology, numbers, f
        self._configuration = configuration = folder.configuration
        count, none = folder.fleet_count, np.full((folder.fleet_count, len(folder.ages)), NO_KEY)
        self._keys = {
            "keyLogFpar": configuration.matrix("keyLogFpar", self._usual_catchability_keys()),
            "keyVarObs": configuration.matrix("keyVarObs", none + 1 + np.arange(count)[:, None]),
            "keyQpow": configuration.matrix("keyQpow", none),
            "predVarObsLink": configuration.matrix("predVarObsLink", none),
            "keyCorObs": configuration.matrix("keyCorObs", none[:, 1:]),
        }
        self._structures = configuration.words("obsCorStruct", count, ["ID", "AR", "US"])
        configuration.words("obsLikelihoodFlag", count, ["LN"])
        self._treatments = configuration.codes("keyBiomassTreat", count, 0, (NO_KEY, *_UNITS))
        self._weight_is_variance = configuration.codes("fixVarToWeight", count, 0, (0, 1))
        self._heavy_tails = configuration.numbers("fracMixObs", count, 0.0)
        self._weights = folder.weights()
        self._extra_sds = {(fleet - 1, year, age): key for fleet, year, age, key in configuration.rows("keyXtraSd", 4)}
        self.plus_groups = self._plus_groups()
        self._entries_so_far = 0
        self.names = [CATCH_AT_AGE, *_usable_names([survey.name for survey in folder.surveys])]

    def data(self) -> dict[str, dict[str, Any]]:
        data = {TOTAL_CATCH: self._total_catch(), CATCH_AT_AGE: self._catch_at_age()}
        for fleet, survey in enumerate(self._folder.surveys, start=1):
            data[self.names[fleet]] = self._index_at_age(fleet) if survey.is_by_age else self._stock_index(fleet)
        return data | ({TAGS: self._tags()} if self._folder.tag_file else {})

    def _total_catch(self) -> dict[str, Any]:
        """It has no part in the likelihood, which has the catch at age."""
        folder = self._folder
        at_age = np.maximum(folder.catch.over(folder.years, folder.ages), 0) * self._biology.values("cw")
        totals = np.nansum(at_age, axis=1)
        table = {"year": list(folder.years), "value": np.where(totals > 0, totals, np.nan), "use": 0}
        return {"kind": "catch", "fleet": FLEET, "weight": 0, "sd": 0.05, "exact": True, **table}

    def _catch_at_age(self) -> dict[str, Any]:
        folder, configuration = self._folder, self._configuration
        source = self._at_age(0, [age for age in folder.catch.ages if self._f[0, folder.ages.index(age)]])
        years = configuration.listed("keyScaledYears")
        if configuration.listed("noScaledYears")[:1] not in ([], [len(years)]):
            raise configuration.error("noScaledYears", f"$keyScaledYears has {len(years)} years")
        keys = dict(
            zip(
                years,
                configuration.matrix("keyParScaledYA", np.full((len(years), len(folder.ages)), NO_KEY)),
                strict=True,
            )
        )
        cells = zip(source["year"].tolist(), source["age"].tolist(), strict=True)
        groups = np.array([1 + keys[year][folder.ages.index(age)] if year in keys else 0 for year, age in cells])
        scales = self._by_group("logScale", groups, f"data.{CATCH_AT_AGE}.log_scales")
        return {"kind": "catch_at_age", "fleet": FLEET, **source, "scale_group": groups, "log_scales": scales}

    def _index_at_age(self, fleet: int) -> dict[str, Any]:
        folder, survey, path = self._folder, self._folder.surveys[fleet - 1], f"data.{self.names[fleet]}"
        ages, parameters = list(survey.table.ages), self._parameters
        source = {"kind": "index_at_age", "fleet": self.names[fleet], "time": survey.time, **self._at_age(fleet, ages)}
        ratios = np.log(
            source["value"] / self._numbers[source["year"] - folder.years[0], source["age"] - folder.ages[0]]
        )
        starts = {age: _mean(ratios[source["age"] == age], _mean(ratios, 0.0)) for age in ages}
        source["log_q"] = parameters.by_age("logFpar", self._row("keyLogFpar", fleet, ages), f"{path}.log_q", starts)
        if max((powers := self._row("keyQpow", fleet, ages)).values()) > NO_KEY:
            source["log_power"] = parameters.by_age("logQpow", powers, f"{path}.log_power", 0.0)
        if ages[-1] == folder.ages[-1] and self.plus_groups[fleet] != self.plus_groups[0]:
            raise self._configuration.error(
                "maxAgePlusGroup", f"'{survey.name}' has the last age, so must be as the catch"
            )
        return source | ({"plus_age": ages[-1]} if self.plus_groups[fleet] and ages[-1] < folder.ages[-1] else {})

    def _at_age(self, fleet: int, ages: list[int]) -> dict[str, Any]:
        """The rows of a fleet that has ages, and their errors. A missing value has a row only if it needs one."""
        table, path, parameters = self._folder.observations[fleet], f"data.{self.names[fleet]}", self._parameters
        year, age = np.repeat(table.years, len(ages)), np.tile(ages, len(table.years))
        value, cells = (
            table.values[year - table.years[0], age - table.ages[0]],
            zip(year.tolist(), age.tolist(), strict=True),
        )
        weight, extra = np.array(
            [(self._weights.get((fleet, *each), np.nan), self._extra_sds.get((fleet, *each), NO_KEY)) for each in cells]
        ).T
        links, is_weighted = self._row("predVarObsLink", fleet, ages), ~np.isnan(weight)
        is_variance = is_weighted & bool(self._weight_is_variance[fleet])
        columns = {
            "year": year,
            "age": age,
            "value": np.where(value > 0, value, np.nan),
            "use": value > 0,
            "sd": np.where(is_variance, np.sqrt(weight), np.nan),
            "cell_weight": np.where(is_weighted & ~is_variance, weight, 1.0),
            "sd_group": np.where(is_weighted, 0, 1 + extra).astype(int),
            "follows_level": ~is_weighted
            & (extra == NO_KEY)
            & np.array([links[each] > NO_KEY for each in age.tolist()]),
        }
        if not columns["use"].any():
            raise InputError(f"'{self.names[fleet]}' has no value above 0", table.path)
        source: dict[str, Any] = {
            key: column[columns["use"] | columns["follows_level"]] for key, column in columns.items()
        }
        source["log_sd"] = self._log_sds(fleet, ages, f"{path}.log_sd")
        source["log_sd_factors"] = self._by_group("logXtraSd", source["sd_group"], f"{path}.log_sd_factors")
        if source["follows_level"].any():
            source["log_variance_power"] = parameters.by_age("predVarObs", links, f"{path}.log_variance_power", 0.0)
        return source | {"correlation": self._correlation(fleet, ages), "heavy_tails": self._heavy_tails[fleet]}

    def _correlation(self, fleet: int, ages: list[int]) -> dict[str, Any] | None:
        path, structure = f"data.{self.names[fleet]}.correlation", self._structures[fleet]
        if structure == "US" and len(ages) > 1:
            first, count = self._entries_so_far, (ages[-1] - ages[0] + 1) * (ages[-1] - ages[0]) // 2
            self._entries_so_far += count
            entries = self._parameters.listed(
                "sigmaObsParUS", f"{path}.entries", [0.0] * count, first, lower=-10, upper=10
            )
            return {"kind": "unstructured", "ages": [ages[0], ages[-1]], "entries": entries}
        gaps = self._row("keyCorObs", fleet, list(range(ages[0], ages[-1])))
        if structure != "AR" or max(gaps.values(), default=NO_KEY) == NO_KEY:
            return None
        if NO_KEY in gaps.values():
            raise self._configuration.error("keyCorObs", f"a gap without a key is not supported, in row {fleet + 1}")
        return {
            "kind": "distance",
            "log_gaps": self._parameters.by_age("transfIRARdist", gaps, f"{path}.log_gaps", 0.05),
        }

    def _stock_index(self, fleet: int) -> dict[str, Any]:
        folder, survey, parameters = self._folder, self._folder.surveys[fleet - 1], self._parameters
        path, first, treatment = f"data.{self.names[fleet]}", [folder.ages[0]], self._treatments[fleet]
        if treatment == NO_KEY:
            raise self._configuration.error("keyBiomassTreat", f"'{survey.name}' has no ages, and so needs one")
        if not (known := survey.table.values[:, 0] > 0).any():
            raise InputError(f"'{survey.name}' has no value above 0", survey.table.path)
        year, value = np.array(survey.table.years)[known], survey.table.values[known, 0]
        weight = np.array([self._weights.get((fleet, each, -1), np.nan) for each in year.tolist()])
        is_variance = ~np.isnan(weight) & bool(self._weight_is_variance[fleet])
        source: dict[str, Any] = {"kind": "stock_index", "units": _UNITS[treatment], "year": year, "value": value}
        source |= {"sd": np.nan_to_num(weight ** np.where(is_variance, 0.5, -0.5), nan=1.0), "sd_is_known": is_variance}
        source |= {"fleet": FLEET} if treatment in _OF_THE_FLEET else {"fleet": self.names[fleet], "time": survey.time}
        source["heavy_tails"] = self._heavy_tails[fleet]
        if treatment in _WITH_CATCH_ERRORS:
            source |= {"log_q": 0.0, "errors_are_by_age": True}
            source["log_sd"] = self._log_sds(
                0, [age for age in folder.catch.ages if self._f[0, folder.ages.index(age)]], f"{path}.log_sd"
            )
        else:
            start = _mean(np.log(value / self._rough_level(treatment)[year - folder.years[0]]), 0.0)
            source["log_q"] = parameters.one(("logFpar", self._keys["keyLogFpar"][fleet, 0]), f"{path}.log_q", start)
            source["log_sd"] = self._log_sds(fleet, first, f"{path}.log_sd")
        if treatment == _LANDINGS:
            source["catch_weights"] = self._biology.by_year(self._biology.values("lf") * self._biology.values("lw"))
        if treatment in _WITH_POWER and (key := self._keys["keyQpow"][fleet, 0]) > NO_KEY:
            source["log_power"] = parameters.one(("logQpow", key), f"{path}.log_power", 0.0)
        return source

    def _rough_level(self, treatment: int) -> np.ndarray:
        """(year,) of what an index without ages measures."""
        numbers, f, values = self._numbers, self._f, self._biology.values
        at_age = {
            "ssb": numbers * values("sw") * values("mo"),
            "catch": numbers * f * values("cw"),
            "fished_biomass": numbers * f / f.sum(1, keepdims=True) * values("cw"),
            "weight": numbers * values("sw"),
            "numbers": numbers,
            "effort": f / f.shape[1],
        }
        return at_age[_UNITS[treatment]].sum(1) + 1e-10

    def _tags(self) -> dict[str, Any]:
        rows, columns = self._folder.tags()
        year, age, groups = columns["ReleaseY"], columns["ReleaseY"] - columns["Yearclass"], columns["Type"]
        released, scanned = np.trunc(columns["R"]), np.trunc(columns["Nscan"]) / 1000
        holds = np.isin(year, self._folder.years) & (age >= self._folder.ages[0]) & (age % 1 == 0)
        holds &= (released > 0) & (scanned > 0) & (columns["r"] >= 0) & np.isin(groups, range(1, 1000))
        if not holds.all():
            cause = "expected a release within the model's years and ages, an R, Nscan and Type from 1, and an r from 0"
            raise rows[holds.argmin()].error(cause)
        return {
            "kind": "recaptures",
            "fleet": TAGS,
            **{
                "year": year,
                "age": age,
                "value": columns["r"],
                "released": released,
                "scanned": scanned,
                "group": groups,
            },
            "logit_survival": self._by_group("logitReleaseSurvival", groups.astype(int), f"data.{TAGS}.logit_survival"),
            "log_phi": self._by_group("logitRecapturePhi", groups.astype(int), f"data.{TAGS}.log_phi"),
        }

    def _log_sds(self, fleet: int, ages: list[int], name: str) -> dict[str, Any]:
        if NO_KEY in (keys := self._row("keyVarObs", fleet, ages)).values():
            raise self._configuration.error("keyVarObs", f"row {fleet + 1} needs a key at each of its fleet's ages")
        return self._parameters.by_age("logSdLogObs", keys, name, _LOG_SD)

    def _by_group(self, vector: str, groups: np.ndarray, name: str) -> dict[str, Any]:
        """A parameter for each group from 1, whose key is one less."""
        used = np.unique(groups[groups > 0]).tolist()
        return {str(group): self._parameters.one((vector, group - 1), f"{name}.{group}", 0.0) for group in used}

    def _row(self, block: str, fleet: int, ages: list[int]) -> dict[int, int]:
        return {age: int(self._keys[block][fleet, self._folder.ages.index(age)]) for age in ages}

    def _usual_catchability_keys(self) -> np.ndarray:
        """One for each age of each survey, whose last two ages share theirs."""
        folder = self._folder
        keys = np.full((folder.fleet_count, len(folder.ages)), NO_KEY)
        for fleet, survey in enumerate(folder.surveys, start=1):
            columns = np.array(survey.table.ages) - folder.ages[0] if survey.is_by_age else np.zeros(1, dtype=int)
            keys[fleet, columns] = keys.max() + 1 + last_two_shared(len(columns))
        return keys

    def _plus_groups(self) -> list[int]:
        """An old file has only the catch's."""
        folder, name = self._folder, "maxAgePlusGroup"
        usual = [int(each.ages[-1] == folder.ages[-1]) for each in folder.observations]
        if not (count := len(self._configuration.listed(name))):
            return usual
        given = self._configuration.codes(name, folder.fleet_count, 0, (0, 1))
        return given if count > 1 else [given[0], *usual[1:]]


def last_two_shared(count: int) -> np.ndarray:
    return np.minimum(np.arange(count), max(count - 2, 0))


def _mean(values: np.ndarray, otherwise: float) -> float:
    known = values[np.isfinite(values)]
    return float(np.clip(known.mean(), -50, 50)) if len(known) else otherwise


def _usable_names(titles: list[str]) -> list[str]:
    """Short, without full stops, and unlike each other."""
    names = [FLEET, TOTAL_CATCH, CATCH_AT_AGE, TAGS]
    for number, title in enumerate(titles, start=1):
        name = re.sub(r"[^\w-]+", "_", title)[:40].strip("_") or "survey"
        while name in names:
            name = f"{name}_{number}"
        names.append(name)
    return names[len(names) - len(titles) :]
