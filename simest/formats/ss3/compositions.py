"""Length, age and size compositions, and mean size at age, as data sources."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import gammaln, xlogy

from simest.formats.admb.tokens import Place
from simest.formats.ss3.contents import (
    RANGE_IN_DATA_BINS,
    RANGE_IN_LENGTHS,
    SHORTEST_LENGTH,
    Compositions,
    SizeMethod,
)
from simest.formats.ss3.lines import Line
from simest.formats.ss3.releases import DIRICHLET_CONSTANT_BY_SEX, MULTINOMIAL_CONSTANT
from simest.formats.ss3.rows import AgeSample, BinnedSample, SizeAtAge, SizeSample
from simest.formats.ss3.sources import SampleOrigin, Sources
from simest.model.model import Model
from simest.observations.compositions import Composition

# What SS3 holds fixed.
_ADDED_CONSTANT, _ADDED_TOTAL, _LEAST_SAMPLE = 1e-6, 1e-15, 0.001

_SEXES = ("combined", "female", "male", "both")
_CONCENTRATIONS = {1: "per_fish", 2: "total"}  # by the type of Dirichlet-multinomial error
_EXACT_AGEING, _NO_WEIGHT = 1e-9, 1e-100  # in place of an sd of 0, and of a factor of 0 on sample sizes
_MOST_ERRORS_APART = 4  # a fleet with more ageing errors has them by row, and not in a source each


class Binned:
    """`concentrations` are the lines of the Dirichlet parameters. `ageing_curve` is ageing error from parameters."""

    def __init__(self, sources: Sources, concentrations: list[Line], ageing_curve: dict[str, Any] | None) -> None:
        self.sources, self.data, self.draft, self.weighting = sources, sources.data, sources.draft, sources.weighting
        self._concentrations, self._ageing_curve = concentrations, ageing_curve
        self._edges = np.array(self.data.population_bins.numbers)
        self._errors: dict[str, int] = {}  # of the whole catch of each length or age source's fleet

    def put_lengths(self) -> None:
        lengths, sources = self.data.lengths, self.sources
        drops_split_first_bin = self._check_length_bins()
        for position, rows in sources.sort(lengths.rows, self._sexes_and_partition):
            settings = self._composition(lengths, "length_composition", position, rows)
            of_all = lengths.controls[position, 0]
            has_least = not of_all.error or self.data.release.has(MULTINOMIAL_CONSTANT)
            least = max(of_all.least_sample_size, _LEAST_SAMPLE) if has_least else 0
            settings |= {"min_sample_size": least, "drops_split_first_bin": drops_split_first_bin}
            settings |= sources.super_periods(rows, np.maximum(_weighted_sample_sizes(settings), least))
            key = sources.put("length_composition", "lengths", position, settings, _origin(rows, settings))
            self._errors[key.removeprefix("data.")] = of_all.error

    def add_constants(self, model: Model) -> None:
        """SS3 takes a composition's constant from the error type of the whole catch, and not from its partition's."""
        release = self.data.release
        for name, error in self._errors.items():
            source = model.data[name]
            assert isinstance(source, Composition)
            counts_arrangements = bool(error) and not release.has(MULTINOMIAL_CONSTANT)
            by_sex = bool(error) and source.sexes == "both" and release.has(DIRICHLET_CONSTANT_BY_SEX)
            sign = (source.likelihood_kind == "dirichlet_multinomial") - counts_arrangements
            if sign or by_sex:
                sizes, shares = (source.effective_size * source.use)[:, None], source.as_compared(source.value)
                orders = gammaln(sizes + 1).sum()
                gap = orders - gammaln(sizes * shares + 1).sum() + xlogy(sizes * shares, shares).sum()
                self.sources.constants[source.kind] += source.weight * (sign * gap - by_sex * orders)

    def put_ages(self) -> None:
        ages, sources, in_years = self.data.ages, self.sources, self.data.in_years(self.data.ages.rows)
        ranges = {row.start: self._length_range(row) for row in in_years}
        errors_of_fleet = defaultdict(set)
        for row in in_years:
            errors_of_fleet[self.data.sampler(row)].add(row.ageing_error)

        def label(row: AgeSample) -> tuple[Any, ...]:
            has_few_errors = len(errors_of_fleet[self.data.sampler(row)]) <= _MOST_ERRORS_APART
            error = row.ageing_error if has_few_errors or "curve" in self._ageing_error(row) else 0
            return self._sexes_and_partition(row), self._is_at_length(*ranges[row.start]), error

        for position, rows in sources.sort(ages.rows, label):
            at_length = self._is_at_length(*ranges[rows[0].start])
            settings = self._composition(ages, "age_composition", position, rows) | self._ageing(rows)
            settings["min_sample_size"] = max(ages.controls[position, 0].least_sample_size, _LEAST_SAMPLE)
            settings |= sources.super_periods(rows, settings["sample_size"])
            settings["from_length"], settings["to_length"] = np.array([ranges[row.start] for row in rows]).T
            settings["added_total"] = _ADDED_TOTAL if at_length else 0.0
            suffix = "ages_at_length" if at_length else "ages"
            key = sources.put("age_composition", suffix, position, settings, _origin(rows, settings))
            self._errors[key.removeprefix("data.")] = ages.controls[position, 0].error

    def put_mean_sizes(self) -> None:
        """SS3 compares each sex with its own columns, whatever the row's sex code."""
        data, sources = self.data, self.sources
        for position, rows in sources.sort(data.sizes_at_age, lambda row: (sources.partition(row), row.ageing_error)):
            means, sample_sizes = np.hsplit(np.maximum([row.bins for row in rows], 0), 2)
            settings = {
                "partition": sources.partition(rows[0]),
                "size": "length" if rows[0].ageing_error > 0 else "weight",
                "bins": data.ages.bins.numbers,
                "sexes": "both" if data.sexes == 2 else "combined",
                "value": means,
                "sample_size": sample_sizes,
                "sample_size_factor": self.weighting.adjustment("mean_size_at_age", position),
                "added_constant": _ADDED_CONSTANT,
                "log_sd_term": self.weighting.log_sd_term,
                **sources.design(rows),
                **self._ageing(rows),
                **sources.super_periods(rows, [row.super_weight for row in rows]),
            }
            if not settings["sample_size_factor"]:
                settings |= {"sample_size_factor": 1, "weight": 0}
            sources.put("mean_size_at_age", "size_at_age", position, settings, SampleOrigin(rows, "bins"))

    def put_sizes(self, number: int, method: SizeMethod) -> None:
        """The generalised size compositions of one method."""
        sources, edges = self.sources, method.edges.tolist()
        for position, rows in sources.sort(method.rows, self._sexes_and_partition):
            settings = self._counts("size_composition", position, rows, edges)
            settings |= {
                "by": method.by,
                "units": "weight" if method.in_weight else "numbers",
                "added_constant": method.added_constant,
                "smallest": None if method.includes_smaller_fish else edges[0],
                "unseen_bins": len(edges) if self.data.sexes == 2 and settings["sexes"] != "both" else 0,
                **self._put_concentration(method.error, method.error_parameter, method.bins.place),
                **sources.super_periods(rows, _weighted_sample_sizes(settings)),
            }
            sources.put("size_composition", "sizes", position, settings, _origin(rows, settings), number)

    def _check_length_bins(self) -> bool:
        """Returns whether the first bin of the data ends within a bin of the population."""
        lengths = self.data.lengths
        bins, place = np.array(lengths.bins.numbers), lengths.bins.place
        if not lengths.rows or len(bins) < 2:
            return False
        if not is_coarser(bins, self._edges):
            place.note(
                "a length bin lies within one bin of the population. simest shares the fish by the widths of the bins. "
                "SS3 can then put fish in the wrong bins, and have another objective"
            )
        if is_split := not np.isclose(self._edges, bins[1]).any():
            place.note(
                "the first length bin ends within a bin of the population, and SS3 loses its share of those fish. "
                "simest follows that; set `drops_split_first_bin = false` in the length data to count them"
            )
        return is_split

    def _sexes_and_partition(self, row: BinnedSample) -> tuple[str, str]:
        if row.sex not in range(len(_SEXES)):
            raise row.place.error(f"the sex code must be from 0 to 3, not {row.sex:g}")
        sexes = _SEXES[row.sex]
        if sexes == "male" and self.data.sexes == 1:
            raise row.place.error("the sex code is 2, for males, but the model has one sex")
        return sexes if self.data.sexes == 2 else "combined", self.sources.partition(row)

    def _counts(
        self, kind: str, position: int, rows: Sequence[SizeSample | AgeSample], bins: list[float]
    ) -> dict[str, Any]:
        """The settings that all compositions have."""
        sexes, partition = self._sexes_and_partition(rows[0])
        table = np.array([row.bins for row in rows])
        if sexes != "both":
            table = table[:, len(bins) :] if sexes == "male" else table[:, : len(bins)]
        return {
            **self.sources.design(rows),
            "partition": partition,
            "bins": bins,
            "sexes": sexes,
            "value": table,
            "sample_size": [row.sample_size for row in rows],
            "sample_size_factor": self.weighting.adjustment(kind, position) or _NO_WEIGHT,
        }

    def _composition(
        self, section: Compositions, kind: str, position: int, rows: Sequence[SizeSample | AgeSample]
    ) -> dict[str, Any]:
        """Those of a length or age composition, which has its fleet's controls too."""
        counts = self._counts(kind, position, rows, section.bins.numbers)
        controls = section.controls[position, rows[0].partition]
        return {
            **counts,
            "added_constant": controls.added_constant,
            "tail_compression": controls.tail_compression if controls.tail_compression >= 0 else None,
            "pooled_last_bins": max(controls.pooled_last_bins, 0),
            "combine_sexes_through": max(controls.combine_sexes_through, 0) if counts["sexes"] == "both" else 0,
            **self._put_concentration(controls.error, controls.error_parameter, controls.place),
        }

    def _put_concentration(self, error: float, parameter: float, place: Place) -> dict[str, Any]:
        """Returns the settings by which a source uses that parameter. A multinomial has none."""
        if not error:
            return {}
        if error not in _CONCENTRATIONS:
            place.refuse(f"composition error type {error:g} (it reads 0, 1, 2)")
            return {}
        if parameter not in range(1, len(self._concentrations) + 1):
            raise place.error(f"there is no Dirichlet parameter {parameter:g}")
        key = f"parameters.log_concentration_{parameter:g}"
        self.draft.put_line(key, self._concentrations[int(parameter) - 1])
        return {"log_concentration": {"same_as": key}, "concentration_is": _CONCENTRATIONS[int(error)]}

    def _length_range(self, row: AgeSample) -> tuple[float, float]:
        """The lower edges of the first and last population bins of an age sample, or NaN where it has them all."""
        edges, method, low, high = self._edges, self.data.length_range_method, row.shortest, row.longest
        bins = np.array(self.data.lengths.bins.numbers) if method == RANGE_IN_DATA_BINS else edges
        if not len(bins):
            return np.nan, np.nan
        if method == RANGE_IN_LENGTHS:
            first, last = low if low > 0 else edges[0], high if 0 < high <= edges[-1] else edges[-1]
        elif low > len(bins):
            raise row.place.error(f"there is no length bin {low:g}")
        else:
            first, last = bins[max(int(low), 1) - 1], bins[int(high) - 1] if 1 <= high <= len(bins) else bins[-1]
        ends = max(first, SHORTEST_LENGTH), max(last, SHORTEST_LENGTH)
        return (np.nan, np.nan) if np.allclose(ends, edges[[0, -1]]) else ends

    def _is_at_length(self, shortest: float, longest: float) -> bool:
        """Whether a range of lengths leaves out some of the data's length bins."""
        bins = self.data.lengths.bins.numbers or [-np.inf, np.inf]
        return shortest > max(bins[0], SHORTEST_LENGTH) + 1e-9 or longest < bins[-1] - 1e-9

    def _ageing(self, rows: Sequence[AgeSample | SizeAtAge]) -> dict[str, Any]:
        """The settings of one ageing error, or of several and the one that each row has."""
        examples = {abs(row.ageing_error): row for row in rows}
        if len(examples) == 1:
            return {"ageing_error": self._ageing_error(rows[0])}
        sets = [list(examples).index(abs(row.ageing_error)) + 1 for row in rows]
        return {"ageing_errors": [self._ageing_error(row) for row in examples.values()], "ageing_set": sets}

    def _ageing_error(self, row: AgeSample | SizeAtAge) -> dict[str, Any]:
        """A mean of -1 stands for no bias."""
        if abs(row.ageing_error) not in range(1, len(self.data.ageing_errors) + 1):
            raise row.place.error(f"there is no ageing error definition {row.ageing_error:g}")
        definition = self.data.ageing_errors[abs(row.ageing_error) - 1]
        if definition.is_from_parameters:
            return {"curve": self._ageing_curve, "normal_integral": "polynomial"}
        return {
            "mean": [age + 0.5 if mean <= -1 else mean for age, mean in enumerate(definition.mean)],
            "sd": [sd or _EXACT_AGEING for sd in definition.sd],
            "normal_integral": "polynomial",
        }


def _weighted_sample_sizes(settings: dict[str, Any]) -> np.ndarray:
    return np.array(settings["sample_size"]) * settings["sample_size_factor"]


def _origin(rows: Sequence[BinnedSample], settings: dict[str, Any]) -> SampleOrigin:
    return SampleOrigin(rows, "bins", skipped=len(settings["bins"]) if settings["sexes"] == "male" else 0)


def is_coarser(bins: np.ndarray, edges: np.ndarray) -> bool:
    """Whether no bin between the edges holds two of the limits between the other bins, which SS3 cannot share out."""
    holders = np.searchsorted(edges, bins[1:] - 1e-9)
    return len(set(holders.tolist())) == len(holders)
