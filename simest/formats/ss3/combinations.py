"""Settings that are each read, but whose answer together hangs on the order of SS3's calculations."""

import math

import numpy as np

from simest.formats.ss3.biology import Biology
from simest.formats.ss3.compositions import is_coarser
from simest.formats.ss3.contents import PREDATOR
from simest.formats.ss3.lines import first_varying
from simest.formats.ss3.recruitment import Recruitment
from simest.model.model import Model


def check_combinations(biology: Biology, recruitment: Recruitment) -> None:
    _check_mortality(biology)
    _check_ages_of_k(biology)
    _check_settlements(biology)
    _check_samples_in_weight(biology)
    _check_predators(biology)
    _check_male_spawners(biology)
    _check_sex_of_tags(biology)
    if recruitment.curve_varies and biology.spawning_per_recruit_varies:
        recruitment.curve_lines[0].place.refuse("a stock-recruit curve that varies in time along with biology")


def check_size_bins(biology: Biology, model: Model) -> None:
    """Bins of weight are held against the weights of each sex at the edges of the population's length bins."""
    lengths, lines = np.array(model.lengths), biology.weight_lines
    for method in biology.control.data.size_methods:
        if not method.rows:
            continue
        sizes = [lengths]
        if method.by == "weight":
            sexes = [group.is_male for group in biology.structure.groups if group.morph == 0]
            sizes = [lines["coefficient", sex][0].value * lengths ** lines["exponent", sex][0].value for sex in sexes]
        if not all(is_coarser(method.edges, edges) and method.edges[-1] <= edges[-1] for edges in sizes):
            method.bins.place.refuse("size bins that lie within one population bin, or beyond the last,")


def _check_mortality(biology: Biology) -> None:
    """SS3 would take M from lengths that it has yet to compute, or from the season of spawning."""
    mortality = biology.mortality
    if mortality.follows_length and (line := first_varying(mortality.lines)):
        line.place.refuse("M that follows length and varies in time")
    for each in biology.structure.settlements_within_other_seasons():
        in_next_year = each.age > 0 or each.month < biology.control.data.spawning_month
        if mortality.changes_with_seasons or (mortality.follows_length and in_next_year):
            each.place.refuse("M that changes with the seasons, with settlement partway through a later one,")


def _check_predators(biology: Biology) -> None:
    """SS3 gives all platoons the predation of the middle one, and makes up for that of recruits before they settle."""
    structure = biology.structure
    for gear in (gear for gear in biology.control.data.gears if gear.kind == PREDATOR):
        if structure.platoons > 1 or structure.settlements_within_seasons():
            gear.place.refuse("a predator, with platoons or with settlement partway through a season,")


def _check_male_spawners(biology: Biology) -> None:
    """SS3 leaves the males out of the spawning biomass of an area."""
    by_area = any(each.get("units") in ("ssb", "depletion") for each in biology.draft.settings["data"].values())
    if biology.sex_change.males_spawn and by_area and biology.control.data.areas > 1:
        biology.structure.place.refuse("an index of spawning biomass, with areas and with males that count in it,")


def _check_sex_of_tags(biology: Biology) -> None:
    """SS3 follows only the sex that was released, and so loses the fish that change."""
    tagging = biology.control.data.tagging
    if biology.sex_change.occurs and tagging and (release := next((r for r in tagging.releases if r.sex), None)):
        release.place.refuse("a release of tags on one sex of a hermaphrodite")


def _check_ages_of_k(biology: Biology) -> None:
    """SS3's first lengths step a whole year on from the last age below the young age, at a length of its own."""
    growth = biology.draft.settings.get("growth", {})
    if not (factors := list(growth.get("k_factors", ()))):
        return
    ages, place = set(map(float, factors)), biology.growth.lines_of(f"growth.k_factors.{factors[0]}")[0].place
    reaches_age_0 = growth["k_factors_reach"] == "younger" or 0 in ages
    if reaches_age_0 and biology.has_offsets and len(biology.structure.groups) > 1:
        place.refuse("a factor on K at age 0, which SS3 passes on to the offsets,")
    for birth in biology.structure.births:
        settling_age = birth.age + (birth.month - 1) / 12
        young_age = growth["young_age"] + settling_age
        last_below = math.floor(young_age)
        if last_below < settling_age or (0 < last_below < young_age and {last_below - 1, last_below} & ages):
            place.refuse("age-specific K where the young age is reached in the year of settlement, or next to a new K,")


def _check_settlements(biology: Biology) -> None:
    """When SS3 works out lengths anew, all of a morph's settlements get the spread at age of the last."""
    if biology.spread_is_even or not biology.structure.has_a_morph_of_several_births:
        return
    if line := first_varying(biology.size_lines):
        line.place.refuse(f"variation in time of {line.name}, with several settlements and an uneven CV or sd,")
    biology.draft.put("growth.spread_of_last_birth", "in_results")
    biology.draft.note(
        "Where a growth pattern has several settlements, SS3's report, from its second year, and its benchmarks give "
        "them all the spread of length of the last, though its objective does not. That moves SSB and MSY a little. "
        "The results of `fit` follow that, and simulations do not. To do without it, set "
        '`growth.spread_of_last_birth = "never"`.'
    )


def _check_samples_in_weight(biology: Biology) -> None:
    """SS3 weighs all samples as the first growth pattern, and seldom sorts weights into bins again."""
    sources, lines = biology.draft.settings["data"].values(), biology.all_weight_lines
    kinds = {each["kind"] for each in sources if "weight" in (each.get("size"), each.get("by"), each.get("units"))}
    if kinds and biology.weights_differ_by_morph:
        lines[-1].place.refuse("samples in weight where growth patterns differ in weight at length")
    if biology.structure.empirical_weights and kinds - {"index"}:
        biology.structure.place.refuse("samples of body weight together with empirical weights")
    lines = [*lines, *biology.seasonal.weight_lines]
    if "size_composition" in kinds and (line := next((line for line in lines if not line.is_constant), None)):
        line.place.refuse("size compositions by weight with a weight at length that is estimated or varies")
