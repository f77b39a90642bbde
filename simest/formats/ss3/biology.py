"""The control file's natural mortality, growth, weight, maturity and fecundity."""

from typing import Any

from simest.formats.ss3.control import Control
from simest.formats.ss3.lines import Line
from simest.formats.ss3.structure import Structure
from simest.formats.ss3.tokens import Row
from simest.formats.ss3.variation import Variations

_ASYMPTOTE = 999
_GROWTH = {"young_length": "L_at_Amin", "old_length": "L_at_Amax", "k": "VonBert_K"}
_CURVES = {
    1: "von_bertalanffy",
    2: "richards",
    3: "von_bertalanffy",
    4: "von_bertalanffy",
    5: "von_bertalanffy",
    8: "cessation",
}
_K_REACH = {3: "older", 4: "younger", 5: "own_age"}
_SPREADS = (("cv", "length"), ("cv", "age"), ("sd", "length"), ("sd", "age"), ("sd", "age"))
_FECUNDITY = {
    1: ({"kind": "per_weight"}, "intercept", "slope"),
    2: ({"kind": "power_of_length"}, "coefficient", "exponent"),
    3: ({"kind": "power_of_weight"}, "coefficient", "exponent"),
    4: ({"kind": "linear", "by": "length"}, "intercept", "slope"),
    5: ({"kind": "linear", "by": "weight"}, "intercept", "slope"),
}
_AGEING = ("first_bias", "last_bias", "bias_bend", "first_sd", "last_sd", "sd_bend")


class Biology:
    """Reads from the type of natural mortality to the seasonal effects."""

    def __init__(self, control: Control, structure: Structure, variations: Variations) -> None:
        self.control, self.structure, self.tokens, self.draft = control, structure, control.tokens, control.draft
        self._kinds = [
            (morph, male) for male in (False, True)[: control.data.sexes] for morph in range(structure.morphs)
        ]
        self.growth_lines: list[Line] = []
        self.mortality_lines: list[Line] = []
        self.weight_lines: dict[tuple[str, bool], list[Line]] = {}
        self._spawning_lines: list[Line] = []
        self._mortality_keys = self._read_mortality()
        self._growth_keys = self._read_growth()
        self._spawning_keys = self._read_spawning()
        self.tokens.option("hermaphroditism", (0,))
        self.offsets = self.tokens.option("the parameter offset approach", (1, 2, 3))

        first = len(control.lines)
        for morph, male in self._kinds:
            self._read_lines_of(morph, male)
        self._read_other_lines()
        self.lines = control.lines[first:]
        variations.read(self.lines)
        if any(self.tokens.numbers(10, "the seasonal effects on biology")):
            raise self.tokens.place.refusal("seasonal effects on biology")
        self._put_variation_in_growth()

    @property
    def varies(self) -> bool:
        return self.structure.empirical_weights or any(line.varies for line in self.lines)

    @property
    def size_varies(self) -> bool:
        """Whether SS3 works out anew, in later years, what the fleets take."""
        return self.structure.empirical_weights or any(line.varies for line in self.size_lines)

    @property
    def spread_is_even(self) -> bool:
        """Whether the CV or sd of length is fixed, and the same at all ages."""
        count = len(self._growth_keys)
        return all(
            young.is_constant and old.is_constant and old.value == young.value * (self.offsets < 3)
            for young, old in zip(
                self.growth_lines[count - 2 :: count], self.growth_lines[count - 1 :: count], strict=True
            )
        )

    @property
    def size_lines(self) -> list[Line]:
        weights = (line for lines in self.weight_lines.values() for line in lines)
        return [*self.growth_lines, self._cohort, *weights, *self._spawning_lines]

    @property
    def growth_varies(self) -> bool:
        return any(line.varies for line in (*self.growth_lines, self._cohort))

    @property
    def weight_varies(self) -> bool:
        return any(line.varies for lines in self.weight_lines.values() for line in lines)

    @property
    def weights_differ_by_morph(self) -> bool:
        return any(
            len(lines) > 1 and not all(line.is_constant and line.value == lines[0].value for line in lines)
            for lines in self.weight_lines.values()
        )

    def _read_mortality(self) -> list[str]:
        """Returns the keys of the parameter lines that are to come."""
        tokens, settings = self.tokens, dict[str, Any]({"kind": "constant"})
        self.mortality_type, place = tokens.option("natM_type", (0, 1, 2, 3, 4, 6)), tokens.place
        keys = ["mortality.rate"]
        if self.mortality_type == 1:
            ages = tokens.numbers(tokens.integer("the number of breakpoints in M", 1, 500), "their ages")
            settings = {"kind": "breakpoints", "ages": ages}
            keys = [f"mortality.rates.{i + 1}" for i in range(len(ages))]
        elif self.mortality_type == 2:
            settings = {"kind": "lorenzen", "age": tokens.number("the reference age of M")}
        elif self.mortality_type == 6:
            settings = {"kind": "lorenzen", "ages": tokens.numbers(2, "the reference ages of M")}
            if settings["ages"][1] > self.control.data.last_age:
                raise tokens.place.refusal("reference ages of M beyond the last age")
        elif self.mortality_type:
            settings, keys = {"kind": "at_age", "interpolated": self.mortality_type == 4}, []
        self.draft.put("mortality", settings, place)
        for morph, male in () if keys else self._kinds:
            self._put_by_age(
                "mortality.values", morph, male, tokens.row(self.control.data.last_age + 1, "natural mortality at age")
            )
        return keys

    def _read_growth(self) -> list[str]:
        tokens, data = self.tokens, self.control.data
        self._curve = tokens.option("the growth model", _CURVES)
        place, (young, old, decay, _) = tokens.row(4, "the reference ages of growth, and growth in the plus group")[:2]
        young, old = (0, _ASYMPTOTE) if self._curve == 8 else (young, old)
        if old > data.last_age and old != _ASYMPTOTE:
            raise place.error(f"the old age of growth must be {_ASYMPTOTE} or at most the last age, not {old:g}")
        growth = {"kind": _CURVES[self._curve], "young_age": young, "old_age": None if old == _ASYMPTOTE else old}
        growth |= {"steps_per_year": data.subseasons, "normal_integral": "polynomial"}
        growth |= {"plus_group": "linear" if decay == -999 else "last_age", "plus_group_mixes": decay != -998}
        growth |= {"plus_group": "curve", "plus_group_decay": decay} if decay > 1e-4 else {}
        keys = [*_GROWTH, *{2: ["shape"], 8: ["steepness"]}.get(self._curve, [])]
        if self._curve == 8:
            growth["within_year"] = "next_year"
            if len(data.months) > 1:
                raise place.refusal("growth cessation in a model with seasons")
        if self._curve in _K_REACH:
            ages = tokens.numbers(
                tokens.integer("the number of ages with their own K", 1, data.last_age + 1), "those ages"
            )
            if (
                ages != sorted(set(ages), reverse=self._curve != 3)
                or (self._curve == 3 and ages[0] < 1)
                or (self._curve == 4 and ages[0] >= data.last_age)
                or ages[0] > data.last_age
            ):
                raise tokens.place.error("these ages are out of order, or out of range")
            growth["k_factors_reach"], keys = _K_REACH[self._curve], keys + [f"k_factors.{age:g}" for age in ages]
        growth["added_sd"] = tokens.number("the constant added to the sd of length")
        pattern = tokens.option("CV_Growth_Pattern", range(5))
        measure, growth["spread_by"] = _SPREADS[pattern]
        self.draft.put("growth", growth | {"distribution": "lognormal" if pattern == 4 else "normal"}, place)
        return [f"growth.{key}" for key in (*keys, f"young_{measure}", f"old_{measure}")]

    def _read_spawning(self) -> list[str | None]:
        """The keys of the four lines of maturity and fecundity, with None for one that has no use."""
        tokens, data, draft, morphs = self.tokens, self.control.data, self.draft, self.structure.morphs
        empirical = self.structure.empirical_weights
        option, place = tokens.option("the maturity option", range(1, 7)), tokens.place
        if option == 5 and not empirical:
            raise place.error("maturity option 5 needs wtatage.ss, which the first entry of this file turns on")
        count = len(data.population_bins.numbers) if option == 6 else data.last_age + 1
        given = [tokens.row(count, "maturity or fecundity") for _ in range(morphs * (option in (3, 4, 6)))]
        first_age = tokens.integer("the first mature age", 0, data.last_age)
        fecundity, *egg_keys = _FECUNDITY[tokens.option("the fecundity option", _FECUNDITY)]
        if empirical:
            return [None] * 4
        if option == 6 and any(row.numbers != given[0].numbers for row in given):
            raise given[0].place.refusal("maturity at length that differs between growth patterns")
        maturity: dict[str, Any] = {"kind": "logistic", "by": "length" if option == 1 else "age"}
        if given:
            maturity = {"kind": "at_length", "values": given[0].numbers} if option == 6 else {"kind": "at_age"}
        if option == 4:
            fecundity, first_age = {"kind": "at_age"}, int(not any(row.numbers[0] for row in given))
            maturity["values"] = [1.0] * count
        draft.put("weight", {"kind": "allometric"})
        draft.put("maturity", {**maturity, "first_age": first_age, "newborn_spawn": first_age == 0}, place)
        draft.put("fecundity", dict(fecundity), tokens.place)
        for morph, row in enumerate(given if option != 6 else ()):
            self._put_by_age("maturity.values" if option == 3 else "fecundity.values", morph, False, row)
        of_maturity = [None, None] if given else ["maturity.inflection", "maturity.slope"]
        return [*of_maturity, *(None if option == 4 else f"fecundity.{key}" for key in egg_keys)]

    def _put_by_age(self, base: str, morph: int, male: bool, row: Row) -> None:
        self.draft.put(self.structure.key(base, morph, male), {"value": row.numbers}, row.place)

    def _read_lines_of(self, morph: int, male: bool) -> None:
        whose = ("males" if male else "females") + (
            f" of growth pattern {morph + 1}" if self.structure.morphs > 1 else ""
        )
        for keys, lines in ((self._mortality_keys, self.mortality_lines), (self._growth_keys, self.growth_lines)):
            for base in keys:
                name = _GROWTH.get(base.partition(".")[2], "NatM" if base == "mortality.rate" else base)
                lines.append(self.control.long("MGparm", f"{name} of {whose}"))
                if lines is self.mortality_lines or self.needs_growth:
                    self._put_with_offset(base, morph, male, lines[-1], keys)
        for key, name in (("coefficient", "Wtlen_1"), ("exponent", "Wtlen_2")):
            line = self.control.long("MGparm", f"{name} of {whose}")
            self.weight_lines.setdefault((key, male), []).append(line)
            if not self.structure.empirical_weights:
                self.draft.put_line(self.structure.key(f"weight.{key}", morph, male), line)
        if male:
            return
        for path, name in zip(self._spawning_keys, ("Mat50%", "Mat_slope", "Eggs_1", "Eggs_2"), strict=True):
            self._spawning_lines.append(line := self.control.long("MGparm", name))
            if path:
                self.draft.put_line(self.structure.key(path, morph, False), line, negate=path == "maturity.slope")

    @property
    def needs_growth(self) -> bool:
        """With empirical weights, growth serves only to compare with lengths."""
        data = self.control.data
        lengths = [data.lengths.rows, data.sizes, data.body_sizes, *(method.rows for method in data.size_methods)]
        conditional = any(
            row.numbers[6] > 1 or 0 < row.numbers[7] < len(data.population_bins.numbers) for row in data.ages.rows
        )
        by_length = conditional or (data.length_range_method == 2 and bool(data.ages.rows))
        return not self.structure.empirical_weights or any(lengths) or by_length or self.mortality_type in (2, 6)

    def _put_with_offset(self, base: str, morph: int, male: bool, line: Line, siblings: list[str]) -> None:
        """How a line counts depends on the offset approach, and on whether it is a spread, an M or something else."""
        key, position = self.structure.key(base, morph, male), siblings.index(base)
        is_spread, is_mortality = base.endswith(("_cv", "_sd")), base.startswith("mortality")
        if is_spread and line.varies:
            raise line.place.error("the spread of length cannot vary in time")
        if self.offsets == 3 and (base.endswith(("old_cv", "old_sd")) or (is_mortality and position)):
            self.draft.put_line(key, line, relative_to=self.structure.key(siblings[position - 1], morph, male))
        elif key == base or (self.offsets > 1 and ".k_factors." in base):
            self.draft.put_line(key, line)
        elif self.offsets > 1:
            self.draft.put_line(key, line, relative_to=base)
        elif (is_spread and line.value <= 0) or (is_mortality and line.value < 0):
            if morph:
                self.draft.put(key, {"same_as": base}, line.place)
        elif is_spread or not (male and line.initial == 0 and line.stated_phase < 0):
            self.draft.put_line(key, line)

    def _read_other_lines(self) -> None:
        control, data, draft, structure = self.control, self.control.data, self.draft, self.structure
        structure.read_share_lines()
        self._cohort = control.long("MGparm", "CohortGrowDev")
        if self._cohort.initial == 0 or self._cohort.lower == self._cohort.upper:  # SS3 then takes it as 1
            self._cohort.make_inert()
            self._cohort.lower, self._cohort.upper, self._cohort.initial = 0.1, 10, 1
            self._cohort.value = self._cohort.value if control.par else 1
        structure.read_movement_lines()
        self.ageing_curve: dict[str, Any] | None = None
        if any(sd.numbers[0] < 0 for _, sd in data.ageing_errors):
            self.ageing_curve = {"first_age": control.long("MGparm", "the first age of ageing error").constant()}
            for key in _AGEING:
                draft.put_line(f"parameters.ageing_{key}", control.long("MGparm", f"the {key} of ageing error"))
                self.ageing_curve[key] = {"same_as": f"parameters.ageing_{key}"}
        for gear in (gear for gear in data.gears if gear.has_multiplier):
            draft.put_line(
                f"{gear.key}.catch_multiplier", control.long("MGparm", f"the catch multiplier of {gear.name}")
            )
        lines = [control.long("MGparm", "FracFemale") for _ in range(structure.morphs)]
        alike = all(line.is_constant and not line.varies and line.value == lines[0].value for line in lines)
        if data.sexes == 1 and not alike and (data.scales_spawning or len(lines) > 1):
            raise lines[0].place.refusal("a FracFemale that is estimated or differs, in a model with one sex,")
        for morph, line in enumerate(lines if data.sexes == 2 else lines[: data.scales_spawning]):
            draft.put_line(structure.key("female_fraction", morph, False), line)

    def _put_variation_in_growth(self) -> None:
        if not self.needs_growth:
            del self.draft.settings["growth"]
            return
        varying = [line for line in (*self.growth_lines, self._cohort) if line.varies]
        if not varying:
            return
        if self._curve == 8:
            raise varying[0].place.refusal("growth cessation that varies in time")
        if self._curve == 2 and self._cohort.varies:
            raise self._cohort.place.refusal("cohort effects in Richards growth")
        self.draft.put("growth.memory", True)
        if self._cohort.varies:
            self.draft.put_line("growth.cohort_factor", self._cohort)
