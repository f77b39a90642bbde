"""SPiCT's list of inputs, as `jsonlite` writes it to `spict.json`, as a model."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from simest.errors import InputError, suggestion
from simest.formats.text import read_json_object
from simest.model.model import Model
from simest.parameters.states import HALF_LOG_TWO_PI

SPICT_FILE = "spict.json"
CATCH = "catch"

_PROCESS = "surplus_production"
_KEYS = (
    "timeC", "obsC", "timeI", "obsI", "priors", "ini", "phases", "dteuler", "dtc", "stdevfacC", "stdevfacI", "robflagc",
    "robflagi", "mapq", "mapsdi", "nseasons", "msytype", "maninterval", "maneval", "nspinup", "stabilise", "seasontype",
)  # fmt: skip
_OF_THE_PROCESS = {"logm": "log_m", "logK": "log_k", "logn": "log_n", "logsdb": "log_sd_biomass", "logsdf": "log_sd_f"}
_DERIVED = {"logr": "log_r", "BmsyB0": "biomass_msy_over_k", "logbkfrac": "log_first_depletion"}
_RATIOS_OF_SDS = {"logalpha": "log_alpha", "logbeta": "log_beta"}
_AT_A_TIME = {"logB": "log_biomass", "logF": "log_f", "logBBmsy": "log_biomass_ratio", "logFFmsy": "log_f_ratio"}
_USUAL_PRIORS = {"logn": (math.log(2), 2.0), "logalpha": (0.0, 2.0), "logbeta": (0.0, 2.0)}
_WIDE_MEANS = {"logbkfrac": -0.2234, "logF": -0.2234, "logn": 0.6931472, "logalpha": 0.0, "logbeta": 0.0}
_WIDE_SD, _UNUSED_EFFORT_ERROR = 10.0, math.log(0.2) + 0.9162907
_LOG_SD, _LOG_SD_OF_KNOWN_CATCH = math.log(0.2), math.log(0.01)


def read_spict(path: Path) -> Model:
    try:
        return spict_model(read_json_object(path), path.resolve().parent.name)
    except InputError as error:
        raise error.within(path) from None


def spict_model(inputs: Mapping[str, Any], name: str, is_yearly: bool = False) -> Model:
    """With `is_yearly`, the inputs make a plain Pella-Tomlinson, whose n is 2 unless it has a phase or a prior."""
    for key in inputs:
        if key not in _KEYS:
            raise InputError(f"this setting of SPiCT is not supported; {suggestion(key, _KEYS)}", place=key)
    return Model.read({"name": name, **_Translation(inputs, is_yearly).settings()})


class _Translation:
    def __init__(self, inputs: Mapping[str, Any], is_yearly: bool) -> None:
        self.inputs, self.is_yearly, self.notes = inputs, is_yearly, list[str]()
        self.constant = 0.0
        """Of the priors' densities."""
        self.unused = {key: dict(self._table(key)) for key in ("priors", "ini", "phases")}
        self.catch = self._series(inputs.get("timeC"), inputs.get("obsC"), inputs.get("stdevfacC"), "C")
        times, values = (_nested(inputs.get(key)) for key in ("timeI", "obsI"))
        factors = _nested(inputs["stdevfacI"]) if "stdevfacI" in inputs else [None] * len(times)
        if not len(times) == len(values) == len(factors):
            raise InputError("timeI, obsI and any stdevfacI must have the same number of indices", place="obsI")
        self.indices = [self._series(*each, "I") for each in zip(times, values, factors, strict=True)]
        self.is_stabilised = bool(self._number("stabilise", 1)) and not is_yearly

    def settings(self) -> dict[str, Any]:
        data = {CATCH: self._catch(), **self._indices()}
        process = self._process(data)
        for table, left in self.unused.items():
            for key in (key for key, value in left.items() if table != "priors" or self._prior(key, value)):
                raise InputError("is not supported, or has no part in this model", place=f"{table}.{key}")
        years = np.concatenate([source["year"] for source in data.values()])
        span = [int(years.min()), int(years.max())]
        return {
            "years": span,
            _PROCESS: process,
            "data": data,
            "objective_constant": self.constant,
            "notes": self.notes,
        }

    def _process(self, data: Mapping[str, Any]) -> dict[str, Any]:
        catch = self.catch["value"] / data[CATCH]["duration"]
        starts = {"logm": math.log(catch.mean()), "logK": self._log_k, "logn": math.log(2)}
        if self.is_yearly:
            starts["logK"] += math.log(2.5)
            self.unused["phases"].setdefault("logn", 1 if "logn" in self.unused["priors"] else -1)
            first = {
                "logbkfrac": self._parameter(
                    "logbkfrac", 0.0, is_estimated="logbkfrac" in self.unused["priors"], has_prior=False
                )
            }
            process: dict[str, Any] = {"kind": "pella_tomlinson", "log_first_depletion": first["logbkfrac"]}
        else:
            changes = np.diff(np.log(catch)) / np.sqrt(data[CATCH]["duration"][:-1])
            starts |= {
                "logsdb": _LOG_SD,
                "logsdf": max(_LOG_SD, 0.5 * math.log((changes**2).sum() / len(catch) + 1e-9)),
            }
            process = {
                "kind": "spict",
                "added_constant": 1e-8,
                **self._time_and_seasons(float(data[CATCH]["duration"].min())),
            }
        process |= {_OF_THE_PROCESS[key]: self._parameter(key, start) for key, start in starts.items()}
        if (kind := self.inputs.get("msytype", "s")) not in ("s", "d"):
            raise InputError('expected "s" or "d"', place="msytype")
        if not self.is_yearly and (kind == "d" or process["log_n"]["value"] <= 0):
            process["reference_points"] = "deterministic"
        counts = {"logalpha": sum("value" in each["log_sd"] for each in data.values()) - 1}
        return {**process, "priors": self._derived_priors(counts)}

    def _time_and_seasons(self, shortest_catch: float) -> dict[str, Any]:
        settings: dict[str, Any] = {
            "step": self._number("dteuler", 1 / 16),
            "earlier_steps": self._number("nspinup", 0),
        }
        if "maninterval" in self.inputs:
            settings["advice_interval"] = _numbers(self.inputs["maninterval"], "maninterval").tolist()
        if "maneval" in self.inputs:
            settings["until"] = self._number("maneval", 0)
        seasons = self._number("nseasons", 4 if shortest_catch <= 0.25 + 1e-9 else 1)
        if seasons not in (1, 4) or (seasons == 4 and self._number("seasontype", 1) != 1):
            raise InputError("only one season, or four with seasontype 1, is supported", place="nseasons")
        if seasons == 4:
            values = _numbers(self.unused["ini"].pop("logphi", [0.0] * 3), "ini.logphi").tolist()
            settings["log_seasons"] = {"value": values, "phase": self._phase("logphi", True)}
        return settings

    def _derived_priors(self, counts: Mapping[str, int]) -> list[dict[str, Any]]:
        priors = []
        for key, of in (_DERIVED | _AT_A_TIME | ({} if self.is_yearly else _RATIOS_OF_SDS)).items():
            if prior := self._taken_prior(key):
                times = 2 if key == "logFFmsy" else 1  # SPiCT adds this one twice
                self.constant += (counts.get(key, times) - 1) * (math.log(prior["sd"]) + HALF_LOG_TWO_PI)
                priors += [{"of": of, **prior}] * times
        if self.is_stabilised:
            self.constant += 0.5 * (_UNUSED_EFFORT_ERROR / _WIDE_SD) ** 2 + math.log(_WIDE_SD) + HALF_LOG_TWO_PI
        return priors

    def _catch(self) -> dict[str, Any]:
        """Every catch but the last runs until the next, as it does in SPiCT."""
        gaps = np.diff(self.catch["year"] + self.catch["time"])
        if (gaps <= 0).any():
            raise InputError("must be in rising order", place="timeC")
        stated = _numbers(self.inputs.get("dtc", gaps.min(initial=math.inf) if len(gaps) else 1.0), "dtc")
        if (gaps > stated.max() + 1e-6).any():
            self.notes.append("As in SPiCT, a catch before a gap in the series is taken to cover that gap too.")
        source = {"kind": "catch_interval", **self.catch, "duration": np.append(gaps, stated[-1])}
        if self.is_yearly:
            return {**source, "log_sd": {"value": _LOG_SD_OF_KNOWN_CATCH}, "exact": True}
        return {**source, "log_sd": self._parameter("logsdc", _LOG_SD), **self._outliers("robflagc", 0, CATCH)}

    def _indices(self) -> dict[str, dict[str, Any]]:
        names = [f"index_{number}" for number in range(1, len(self.indices) + 1)]
        sources = {name: {"kind": "biomass_index", **rows} for name, rows in zip(names, self.indices, strict=True)}
        for vector, key, mapping in (("logq", "log_q", "mapq"), ("logsdi", "log_sd", "mapsdi")):
            groups = _numbers(self.inputs.get(mapping, list(range(len(names)))), mapping).tolist()
            if len(groups) != len(names):
                raise InputError(f"expected one number for each of {len(names)} indices", place=mapping)
            shared = {table: left.pop(vector) for table, left in self.unused.items() if vector in left}
            for name, rows, group in zip(names, self.indices, groups, strict=True):
                if (owner := names[groups.index(group)]) != name:
                    sources[name][key] = {"same_as": f"data.{owner}.{key}"}
                    continue
                place, count = sorted(set(groups)).index(group), len(set(groups))
                for table, value in shared.items():
                    each = _nested(value) if table == "priors" else np.ravel(value).tolist()
                    if len(each) not in (1, count):
                        raise InputError(f"expected one, or one for each of {count}", place=f"{table}.{vector}")
                    self.unused[table][vector] = each[place % len(each)]
                start = math.log(rows["value"].max()) - self._log_k if vector == "logq" else _LOG_SD
                sources[name][key] = self._parameter(vector, start)
        for place, name in enumerate(names):
            sources[name] |= self._outliers("robflagi", place, name)
        return sources

    def _outliers(self, flag: str, place: int, name: str) -> dict[str, Any]:
        """All robust sources share their two parameters."""
        flags = _numbers(self.inputs.get(flag, 0), flag)
        if not flags[min(place, len(flags) - 1)]:
            return {}
        if (owner := vars(self).setdefault("_owner_of_outliers", name)) != name:
            return {"outliers": {key: {"same_as": f"data.{owner}.outliers.{key}"} for key in ("logit_p", "log_excess")}}
        p, excess = self._parameter("logitpp", math.log(0.95 / 0.05)), self._parameter("logp1robfac", math.log(14))
        return {"outliers": {"logit_p": p, "log_excess": excess}}

    @property
    def _log_k(self) -> float:
        """Its start: four times the largest catch of a year."""
        yearly = np.bincount((self.catch["year"] - self.catch["year"].min()).astype(int), self.catch["value"])
        given = self._table("ini").get("logK", math.log(4 * yearly.max()))
        return float(_numbers(given, "ini.logK")[0])

    def _parameter(self, key: str, start: float, is_estimated: bool = True, has_prior: bool = True) -> dict[str, Any]:
        """Without a stated start, it starts at the mean of any prior."""
        prior = self._taken_prior(key) if has_prior else None
        value = float(_numbers(self.unused["ini"].pop(key, prior["mean"] if prior else start), f"ini.{key}")[0])
        return {"value": value, "phase": self._phase(key, is_estimated), "prior": prior and {"kind": "normal", **prior}}

    def _phase(self, key: str, is_estimated: bool) -> int:
        return int(_numbers(self.unused["phases"].pop(key, 1 if is_estimated else -1), f"phases.{key}")[0] > 0)

    def _taken_prior(self, key: str) -> dict[str, float] | None:
        """The one that is stated, or else the usual one, or else the wide one that stabilises a fit."""
        usual = None if self.is_yearly or key not in _USUAL_PRIORS else [*_USUAL_PRIORS[key], 1]
        stated = self.unused["priors"].pop(key, usual)
        prior = None if stated is None else self._prior(key, stated)
        if not prior and self.is_stabilised and key in _WIDE_MEANS:
            prior = {"mean": _WIDE_MEANS[key], "sd": _WIDE_SD}
        if prior:
            self.constant += math.log(prior["sd"]) + HALF_LOG_TWO_PI
        return prior

    @staticmethod
    def _prior(key: str, stated: Any) -> dict[str, float] | None:
        """None if it is switched off."""
        numbers = _numbers(stated, f"priors.{key}").tolist()
        if len(numbers) > 2 and not numbers[2]:
            return None
        if len(numbers) < (4 if key in _AT_A_TIME else 2) or not numbers[1] > 0:
            then = ", then a time" if key in _AT_A_TIME else ""
            raise InputError(f"expected a mean, an sd above 0, and 1 to switch it on{then}", place=f"priors.{key}")
        return {"mean": numbers[0], "sd": numbers[1]} | ({"time": numbers[3]} if key in _AT_A_TIME else {})

    def _series(self, times: Any, values: Any, factors: Any, letter: str) -> dict[str, np.ndarray]:
        """The rows of a source, without those that are missing or not above 0."""
        when, value = _numbers(times, f"time{letter}"), _numbers(values, f"obs{letter}", may_lack=True)
        factor = _numbers(1.0 if factors is None else factors, f"stdevfac{letter}")
        if len(value) != len(when) or len(factor) not in (1, len(when)):
            raise InputError(
                f"time{letter}, obs{letter} and any stdevfac{letter} differ in length", place=f"obs{letter}"
            )
        if not (known := value > 0).any():
            raise InputError("has no value above 0", place=f"obs{letter}")
        if not known.all():
            self.notes.append(f"{(~known).sum()} values of obs{letter} are missing or not above 0, and are left out.")
        year, time = np.divmod(when[known], 1)
        return {"year": year, "time": time, "value": value[known], "sd": np.broadcast_to(factor, when.shape)[known]}

    def _number(self, key: str, default: float) -> float:
        return float(_numbers(self.inputs.get(key, default), key)[0])

    def _table(self, key: str) -> Mapping[str, Any]:
        if not isinstance(table := self.inputs.get(key) or {}, Mapping):
            raise InputError("expected a list with named entries", place=key)
        return table


def _nested(raw: Any) -> list[Any]:
    """A list of series, from that or from one series alone."""
    each = list(raw.values()) if isinstance(raw, Mapping) else raw
    return (
        each
        if isinstance(each, list) and each and all(np.ndim(item) or isinstance(item, list) for item in each[:1])
        else [each]
    )


def _numbers(raw: Any, place: str, may_lack: bool = False) -> np.ndarray:
    if raw is None:
        raise InputError("missing", place=place)
    items = raw.tolist() if isinstance(raw, np.ndarray) else raw if isinstance(raw, list | tuple) else [raw]
    items = [math.nan if item is None or item == "NA" else item for item in items]
    if not items or not all(
        isinstance(item, int | float) and (abs(item) < 1e300 or (may_lack and item != item)) for item in items
    ):
        raise InputError(f"expected numbers, found {str(raw)[:60]}", place=place)
    return np.array(items, dtype=float)
