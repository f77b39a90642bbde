"""The control file's biology: its options, and then the parameter lines of each growth pattern and sex."""

from typing import Any

from simest.formats.ss3.contents import PREDATOR, RANGE_IN_DATA_BINS
from simest.formats.ss3.control import Control
from simest.formats.ss3.growth import Growth
from simest.formats.ss3.lines import Line
from simest.formats.ss3.mortality import Mortality
from simest.formats.ss3.seasonal import SeasonalEffects
from simest.formats.ss3.sex_change import SexChange
from simest.formats.ss3.spawning import Spawning
from simest.formats.ss3.structure import Group, Structure
from simest.formats.ss3.variation import Variations

_DIRECT, _OFFSETS, _CHAINED_OFFSETS = 1, 2, 3  # the parameter offset approach
_LABELS = {  # SS3's, for messages
    "mortality.rate": "NatM",
    "growth.young_length": "L_at_Amin",
    "growth.old_length": "L_at_Amax",
    "growth.k": "VonBert_K",
}
_FALLING_SLOPE = "mortality.slope"  # SS3 gives it the opposite sign
_AGEING = ("first_bias", "last_bias", "bias_bend", "first_sd", "last_sd", "sd_bend")


class Biology:
    """Reads from the type of natural mortality to the seasonal effects."""

    def __init__(self, control: Control, structure: Structure, variations: Variations) -> None:
        self.control, self.structure, self.draft, tokens = control, structure, control.draft, control.tokens
        self.mortality = Mortality(control, structure)
        self.growth = Growth(control)
        self.spawning = Spawning(control, structure)
        self.sex_change = SexChange(control)
        self._approach = tokens.option("the parameter offset approach", (_DIRECT, _OFFSETS, _CHAINED_OFFSETS))
        if not structure.empirical_weights:
            self.draft.put("weight", {"kind": "allometric"})

        self.weight_lines: dict[tuple[str, bool], list[Line]] = {}
        """By their key and whether they are the males'. Each growth pattern has one."""
        for group in structure.groups:
            self._read_lines_of(group)
        self.sex_change.read_lines()
        self._share_lines = structure.read_share_lines()
        self._cohort = self._read_cohort_growth()
        structure.read_movement_lines()
        structure.read_platoon_line()
        self.ageing_curve = self._read_ageing_curve()
        self._read_catch_multipliers()
        self._read_female_fractions()
        self._read_predation()
        self.lines = [line for line in control.lines if line.block == "MGparm"]
        variations.read(self.lines)
        self.seasonal = SeasonalEffects(control)
        self.mortality.put_maturity(self.spawning.first_age, structure.morphs == 1 and not self.size_varies)

        if not structure.empirical_weights:
            self.seasonal.put_weight()
        if self._needs_growth:
            self.seasonal.put_growth()
            self.growth.put_variation(self._cohort)
        else:
            del self.draft.settings["growth"]

    @property
    def has_offsets(self) -> bool:
        """Whether the lines of males and of later growth patterns count from those of the first females."""
        return self._approach != _DIRECT

    @property
    def all_weight_lines(self) -> list[Line]:
        return [line for lines in self.weight_lines.values() for line in lines]

    @property
    def size_lines(self) -> list[Line]:
        return [*self.growth.lines, self._cohort, *self.all_weight_lines, *self.spawning.lines]

    @property
    def varies(self) -> bool:
        return self.structure.empirical_weights or any(line.varies for line in self.lines)

    @property
    def spawning_per_recruit_varies(self) -> bool:
        """Whether it may. Where all recruits are alike, it is the same however the areas share them."""
        are_alike = self.structure.morphs == len(self.structure.births) == 1
        lines = [line for line in self.lines if not (are_alike and line in self._share_lines)]
        return self.structure.empirical_weights or any(line.varies for line in lines)

    @property
    def size_varies(self) -> bool:
        """Whether SS3 works out anew, in later years, what the fleets take."""
        return self.structure.empirical_weights or any(line.varies for line in self.size_lines)

    @property
    def growth_varies(self) -> bool:
        return any(line.varies for line in (*self.growth.lines, self._cohort))

    @property
    def weight_varies(self) -> bool:
        return any(line.varies for line in self.all_weight_lines)

    @property
    def spread_is_even(self) -> bool:
        """Whether the CV or sd of length is fixed, and the same at all ages."""
        of_young, of_old = map(self.growth.lines_of, self.growth.keys[-2:])
        old_is_offset = self._approach == _CHAINED_OFFSETS
        return all(
            young.is_constant and old.is_constant and old.value == (0 if old_is_offset else young.value)
            for young, old in zip(of_young, of_old, strict=True)
        )

    @property
    def weights_differ_by_morph(self) -> bool:
        return any(
            len(lines) > 1 and not all(line.is_constant and line.value == lines[0].value for line in lines)
            for lines in self.weight_lines.values()
        )

    @property
    def _needs_growth(self) -> bool:
        """With empirical weights, growth serves only to compare with lengths, and for an M that follows them."""
        data = self.control.data
        if not self.structure.empirical_weights or self.mortality.follows_length:
            return True
        if data.lengths.rows or data.sizes_at_age or data.body_sizes or data.size_samples:
            return True
        bins = len(data.population_bins.numbers)
        in_data_bins = data.length_range_method == RANGE_IN_DATA_BINS
        return any(in_data_bins or row.shortest > 1 or 0 < row.longest < bins for row in data.ages.rows)

    def _read_predation(self) -> None:
        """With several seasons, each has a factor."""
        seasons = self.control.data.seasons
        for gear in (gear for gear in self.control.data.gears if gear.kind == PREDATOR):
            self.draft.put_line(f"{gear.key}.mortality", self.control.read_long("MGparm", f"M2 of {gear.name}"))
            for season in seasons if len(seasons) > 1 else ():
                line = self.control.read_long("MGparm", f"M2 of {gear.name} in season {season + 1}")
                self.draft.put_line(f"{gear.key}.seasonal_factor" + f".seasons.{season + 1}" * (season > 0), line)

    def _read_lines_of(self, group: Group) -> None:
        whose = "males" if group.is_male else "females"
        if self.structure.morphs > 1:
            whose += f" of growth pattern {group.morph + 1}"

        def read(key: str) -> Line:
            return self.control.read_long("MGparm", f"{_LABELS.get(key, key)} of {whose}")

        for key in self.mortality.keys:
            self.mortality.lines.append(line := read(key))
            self._put_with_offset(key, group, line, self.mortality.keys)
        for key in self.growth.keys:
            self.growth.lines.append(line := read(key))
            if self._needs_growth:
                self._put_with_offset(key, group, line, self.growth.keys)
        for key, label in (("coefficient", "Wtlen_1"), ("exponent", "Wtlen_2")):
            self.weight_lines.setdefault((key, group.is_male), []).append(line := read(label))
            if not self.structure.empirical_weights:
                self.draft.put_line(group.key(f"weight.{key}"), line)
        if not group.is_male:
            self.spawning.read_lines(group)

    def _put_with_offset(self, base: str, group: Group, line: Line, siblings: list[str]) -> None:
        """`base` is the key that the line has among the first females, and `siblings` are all the keys of its part."""
        key, position = group.key(base), siblings.index(base)
        self.draft.offered[line] = key
        is_spread, is_mortality = base.endswith(("_cv", "_sd")), base.startswith("mortality")
        if is_spread and line.varies:
            raise line.place.error("the spread of length cannot vary in time")
        continues_a_chain = base.endswith(("old_cv", "old_sd")) or (is_mortality and position > 0)
        says_like_the_first = (is_spread and line.value <= 0) or (is_mortality and line.value < 0)
        says_like_the_females = group.is_male and not is_spread and line.initial == 0 and line.stated_phase < 0
        if self._approach == _CHAINED_OFFSETS and continues_a_chain:
            self.draft.put_line(key, line, relative_to=group.key(siblings[position - 1]))
        elif key == base or (self.has_offsets and ".k_factors." in base):
            self.draft.put_line(key, line, negate=base == _FALLING_SLOPE)
        elif self.has_offsets:
            self.draft.put_line(key, line, relative_to=base)
        elif says_like_the_first:
            if group.morph:  # the first males need no setting to be like the first females
                self.draft.put(key, {"same_as": base}, line.place)
        elif not says_like_the_females:
            self.draft.put_line(key, line, negate=base == _FALLING_SLOPE)

    def _read_cohort_growth(self) -> Line:
        line = self.control.read_long("MGparm", "CohortGrowDev")
        if line.initial == 0 or line.lower == line.upper:  # SS3 then takes it as 1
            line.make_inert()
            line.lower, line.upper, line.initial = 0.1, 10, 1
            if not self.control.par:
                line.value = 1
        return line

    def _read_ageing_curve(self) -> dict[str, Any] | None:
        """The settings of ageing error from parameters, if the data file asks for that."""
        control = self.control
        if not any(definition.is_from_parameters for definition in control.data.ageing_errors):
            return None
        curve: dict[str, Any] = {"first_age": control.read_long("MGparm", "the first age of ageing error").constant()}
        for key in _AGEING:
            self.draft.put_line(f"parameters.ageing_{key}", control.read_long("MGparm", f"the {key} of ageing error"))
            curve[key] = {"same_as": f"parameters.ageing_{key}"}
        return curve

    def _read_catch_multipliers(self) -> None:
        for gear in self.control.data.gears:
            if gear.has_multiplier:
                line = self.control.read_long("MGparm", f"the catch multiplier of {gear.name}")
                self.draft.put_line(f"{gear.key}.catch_multiplier", line)

    def _read_female_fractions(self) -> None:
        """With one sex they have no use, unless the first is to scale the spawning biomass."""
        data = self.control.data
        lines = [self.control.read_long("MGparm", "FracFemale") for _ in range(self.structure.morphs)]
        if data.sexes == 1:
            alike = all(line.is_constant and not line.varies and line.value == lines[0].value for line in lines)
            if not alike and (data.scales_spawning or len(lines) > 1):
                lines[0].place.refuse("a FracFemale that is estimated or differs, in a model with one sex,")
            lines = lines[:1] if data.scales_spawning else []
        for morph, line in enumerate(lines):
            self.draft.put_line(Group(morph).key("female_fraction"), line)
