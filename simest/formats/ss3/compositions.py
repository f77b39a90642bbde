"""Length, age and size compositions, and mean size at age, as data sources."""

from collections import defaultdict
from typing import Any

import numpy as np

from simest.formats.ss3.data import Compositions, SizeMethod
from simest.formats.ss3.lines import Line
from simest.formats.ss3.sources import PARTITIONS, Sources, one_each
from simest.formats.ss3.tokens import Place, Row

_SEXES = ("combined", "female", "male", "both")
_ADDED_CONSTANT, _ADDED_TOTAL, _LEAST_SAMPLE = 1e-6, 1e-15, 0.001
_EXACT_AGEING = 1e-9  # in place of an sd of 0
_MOST_ERRORS_APART = 4  # a fleet with more ageing errors has them by row, and not in a source each
_SIZE_SCALES = {1: ("weight", 1), 2: ("weight", 0.4536), 3: ("length", 1), 4: ("length", 2.54)}  # pounds and inches


class Binned:
    def __init__(self, sources: Sources, concentrations: list[Line], ageing_curve: dict[str, Any] | None) -> None:
        self.sources, self.data, self.draft, self.weighting = sources, sources.data, sources.draft, sources.weighting
        self._concentrations, self._ageing_curve = concentrations, ageing_curve
        self._edges = np.array(self.data.population_bins.numbers)

    def put_lengths(self) -> None:
        lengths, sources = self.data.lengths, self.sources
        bins = np.array(lengths.bins.numbers)
        if (
            lengths.rows
            and len(bins) > 1
            and not (np.isclose(self._edges, bins[1]).any() and is_coarser(bins, self._edges))
        ):
            raise lengths.bins.place.refusal("length bins that split the first population bin, or lie within one,")
        for (position, (sexes, partition)), rows in sources.groups(lengths.rows, self._sample).items():
            settings = self._composition(lengths, "length_composition", position, rows, 5)
            if (
                lengths.controls[position, 0].numbers[4]
                != lengths.controls[position, PARTITIONS.index(partition)].numbers[4]
            ):
                raise rows[0].place.refusal("composition errors that differ between a fleet's partitions")
            least = (
                0 if "log_concentration" in settings else max(lengths.controls[position, 0].numbers[6], _LEAST_SAMPLE)
            )
            sizes = np.maximum(np.array(settings["sample_size"]) * settings["sample_size_factor"], least)
            settings |= {"min_sample_size": least, **sources.super_periods(rows, sizes)}
            sources.put(
                "length_composition", "lengths", position, settings, one_each(rows, 6 + len(bins) * (sexes == "male"))
            )

    def put_ages(self) -> None:
        ages, sources, rows = self.data.ages, self.sources, self.data.in_years(self.data.ages.rows)
        ranges = {row.start: self._length_range(row) for row in rows}
        bins = self.data.lengths.bins.numbers or [-np.inf, np.inf]
        errors = defaultdict(set)
        for row in rows:
            errors[self.data.sampler(row)].add(row.numbers[5])

        def label(row: Row) -> tuple[Any, ...]:
            apart = len(errors[self.data.sampler(row)]) <= _MOST_ERRORS_APART or "curve" in self._ageing_error(row)
            shortest, longest = ranges[row.start]
            return (
                *self._sample(row),
                shortest > max(bins[0], 0.001) + 1e-9 or longest < bins[-1] - 1e-9,
                row.numbers[5] * apart,
            )

        for (position, (sexes, _, conditional, _)), rows in sources.groups(ages.rows, label).items():
            settings = self._composition(ages, "age_composition", position, rows, 8) | self._ageing(rows)
            settings |= {"min_sample_size": max(ages.controls[position, 0].numbers[6], _LEAST_SAMPLE)}
            settings |= sources.super_periods(rows, settings["sample_size"])
            settings["from_length"], settings["to_length"] = np.array([ranges[row.start] for row in rows]).T
            settings["added_total"] = _ADDED_TOTAL * conditional
            origin = one_each(rows, 9 + len(ages.bins.numbers) * (sexes == "male"))
            sources.put("age_composition", "ages_at_length" if conditional else "ages", position, settings, origin)

    def put_mean_sizes(self) -> None:
        """SS3 compares each sex with its own columns, whatever the row's sex code."""
        sources, width = self.sources, self.data.sexes * len(self.data.ages.bins.numbers)
        groups = sources.groups(self.data.sizes, lambda row: (sources.partition(row), row.numbers[5]))
        for (position, (partition, ageing)), rows in groups.items():
            table = np.maximum([row.numbers[7:] for row in rows], 0)
            settings = {
                "partition": partition,
                "size": "length" if ageing > 0 else "weight",
                "bins": self.data.ages.bins.numbers,
                "sexes": "both" if self.data.sexes == 2 else "combined",
                "value": table[:, :width],
                "sample_size": table[:, width:],
                "sample_size_factor": self.weighting.adjustment("mean_size_at_age", position),
                "added_constant": _ADDED_CONSTANT,
                "log_sd_term": self.weighting.log_sd_term,
            }
            settings |= (
                sources.design(rows)
                | self._ageing(rows)
                | sources.super_periods(rows, [row.numbers[6] for row in rows])
            )
            if not settings["sample_size_factor"]:
                settings |= {"sample_size_factor": 1, "weight": 0}
            sources.put("mean_size_at_age", "size_at_age", position, settings, one_each(rows, 7))

    def put_sizes(self, number: int, method: SizeMethod) -> None:
        """A negative first bin takes in all smaller fish, which are otherwise left out."""
        sources, (by, factor) = self.sources, _SIZE_SCALES[int(method.scale)]
        bins = np.abs(method.bins.numbers) * factor
        for (position, (sexes, _)), rows in sources.groups(method.rows, self._sample).items():
            settings = self._counts(rows, bins.tolist(), 5, self.weighting.adjustment("size_composition", position))
            settings |= {
                "by": by,
                "units": "weight" if method.in_weight else "numbers",
                "added_constant": method.added_constant,
            }
            settings |= {
                "smallest": bins[0] if method.bins.numbers[0] >= 0 else None,
                **self._error(*method.error, method.bins.place),
            }
            settings["unseen_bins"] = len(bins) * (self.data.sexes == 2 and sexes != "both")
            settings |= sources.super_periods(rows, np.array(settings["sample_size"]) * settings["sample_size_factor"])
            sources.put(
                "size_composition",
                "sizes",
                position,
                settings,
                one_each(rows, 6 + len(bins) * (sexes == "male")),
                number,
            )

    def _sample(self, row: Row) -> tuple[str, str]:
        """Its sexes and its partition."""
        if row.numbers[3] not in range(4):
            raise row.place.error(f"the sex code must be from 0 to 3, not {row.numbers[3]:g}")
        if row.numbers[3] == 2 and self.data.sexes == 1:
            raise row.place.error("the sex code is 2, for males, but the model has one sex")
        return _SEXES[int(row.numbers[3])] if self.data.sexes == 2 else "combined", self.sources.partition(row)

    def _counts(self, rows: list[Row], bins: list[float], size_at: int, factor: float) -> dict[str, Any]:
        (sexes, partition), table = self._sample(rows[0]), np.array([row.numbers[size_at + 1 :] for row in rows])
        return {
            **self.sources.design(rows),
            "partition": partition,
            "bins": bins,
            "sexes": sexes,
            "value": {"both": table, "male": table[:, len(bins) :]}.get(sexes, table[:, : len(bins)]),
            "sample_size": [row.numbers[size_at] for row in rows],
            "sample_size_factor": factor or 1e-100,
        }

    def _composition(
        self, block: Compositions, kind: str, position: int, rows: list[Row], size_at: int
    ) -> dict[str, Any]:
        settings = self._counts(rows, block.bins.numbers, size_at, self.weighting.adjustment(kind, position))
        place, (tail, constant, combined, forced, error, parameter, _) = block.controls[
            position, int(rows[0].numbers[4])
        ][:2]
        settings |= {
            "added_constant": constant,
            "tail_compression": tail if tail >= 0 else None,
            "pooled_last_bins": max(forced, 0),
        }
        settings["combine_sexes_through"] = max(combined, 0) if settings["sexes"] == "both" else 0
        return settings | self._error(error, parameter, place)

    def _error(self, kind: float, parameter: float, place: Place) -> dict[str, Any]:
        if kind not in (0, 1, 2):
            raise place.refusal(f"composition error type {kind:g} (it reads 0, 1, 2)")
        if not kind:
            return {}
        if parameter not in range(1, len(self._concentrations) + 1):
            raise place.error(f"there is no Dirichlet parameter {parameter:g}")
        key = f"parameters.log_concentration_{parameter:g}"
        self.draft.put_line(key, self._concentrations[int(parameter) - 1])
        return {"log_concentration": {"same_as": key}, "concentration_is": "per_fish" if kind == 1 else "total"}

    def _length_range(self, row: Row) -> tuple[float, float]:
        """The lower edges of the first and last population bins of an age sample, or NaN where it has them all."""
        edges, method, (low, high) = self._edges, self.data.length_range_method, row.numbers[6:8]
        bins = np.array(self.data.lengths.bins.numbers) if method == 2 else edges
        if not len(bins):
            return np.nan, np.nan
        if method == 3:
            ends = np.array([low if low > 0 else edges[0], high if 0 < high <= edges[-1] else edges[-1]])
        elif low > len(bins):
            raise row.place.error(f"there is no length bin {low:g}")
        else:
            ends = bins[[max(int(low), 1) - 1, int(high) - 1 if 1 <= high <= len(bins) else -1]]
        ends = np.maximum(ends, 0.001)
        return (np.nan, np.nan) if np.allclose(ends, edges[[0, -1]]) else (ends[0], ends[1])

    def _ageing(self, rows: list[Row]) -> dict[str, Any]:
        examples = {abs(row.numbers[5]): row for row in rows}
        if len(examples) == 1:
            return {"ageing_error": self._ageing_error(rows[0])}
        sets = [list(examples).index(abs(row.numbers[5])) + 1 for row in rows]
        return {"ageing_errors": [self._ageing_error(row) for row in examples.values()], "ageing_set": sets}

    def _ageing_error(self, row: Row) -> dict[str, Any]:
        if abs(row.numbers[5]) not in range(1, len(self.data.ageing_errors) + 1):
            raise row.place.error(f"there is no ageing error definition {row.numbers[5]:g}")
        mean, sd = self.data.ageing_errors[int(abs(row.numbers[5])) - 1]
        if sd.numbers[0] < 0:
            return {"curve": self._ageing_curve, "normal_integral": "polynomial"}
        means = [age + 0.5 if value <= -1 else value for age, value in enumerate(mean.numbers)]
        return {"mean": means, "sd": [each or _EXACT_AGEING for each in sd.numbers], "normal_integral": "polynomial"}


def is_coarser(bins: np.ndarray, edges: np.ndarray) -> bool:
    """Whether no bin between the edges holds two of the limits between the other bins, which SS3 cannot share out."""
    holders = np.searchsorted(edges, bins[1:] - 1e-9)
    return len(set(holders.tolist())) == len(holders)
