"""Settings that are each read, but whose answer together hangs on the order of SS3's calculations."""

import itertools
import math

import numpy as np

from simest.formats.ss3.biology import Biology
from simest.formats.ss3.compositions import is_coarser
from simest.formats.ss3.recruitment import Recruitment
from simest.model.model import Model

_LORENZEN, _SEASONAL_M = (2, 6), (1, 4)


def check_combinations(biology: Biology, recruitment: Recruitment) -> None:
    _check_mortality(biology)
    _check_ages_of_k(biology)
    _check_settlements(biology)
    _check_samples_in_weight(biology)
    if recruitment.curve_varies and biology.varies:
        raise recruitment.curve_lines[0].place.refusal("a stock-recruit curve that varies in time along with biology")


def check_size_bins(biology: Biology, model: Model) -> None:
    edges, lines = np.array(model.lengths), biology.weight_lines
    for method in (method for method in biology.control.data.size_methods if method.rows):
        bins, sizes = np.abs(method.bins.numbers) * {2: 0.4536, 4: 2.54}.get(int(method.scale), 1), [edges]
        if method.scale <= 2:
            sexes = (False, True)[: model.sexes]
            sizes = [lines["coefficient", male][0].value * edges ** lines["exponent", male][0].value for male in sexes]
        if not all(is_coarser(bins, each) and bins[-1] <= each[-1] for each in sizes):
            raise method.bins.place.refusal("size bins that lie within one population bin, or beyond the last,")


def _check_mortality(biology: Biology) -> None:
    """SS3 would take M from lengths that it has yet to compute, or from the season of spawning."""
    is_lorenzen = biology.mortality_type in _LORENZEN
    for line in (line for line in biology.mortality_lines if line.varies and is_lorenzen):
        raise line.place.refusal("Lorenzen M that varies in time")
    for row in biology.structure.settlements_within_other_seasons():
        in_next_year = row.numbers[3] or row.numbers[1] < biology.control.data.spawning_month
        if biology.mortality_type in _SEASONAL_M or (is_lorenzen and in_next_year):
            raise row.place.refusal("M that changes with the seasons, with settlement partway through a later one,")


def _check_ages_of_k(biology: Biology) -> None:
    """SS3's first lengths step a whole year on from the last age below the young age, at a length of its own."""
    growth = biology.draft.settings.get("growth", {})
    ages = {float(age) for age in growth.get("k_factors", ())}
    reaches_age_0 = growth.get("k_factors_reach") == "younger" or 0 in ages
    if reaches_age_0 and biology.offsets > 1 and biology.control.data.sexes * biology.structure.morphs > 1:
        raise biology.growth_lines[3].place.refusal("a factor on K at age 0, which SS3 passes on to the offsets,")
    for month, settling_age in biology.structure.births if ages else ():
        settling = settling_age + (month - 1) / 12
        last = math.floor(start := growth["young_age"] + settling)
        if last < settling or (0 < last < start and {last - 1, last} & ages):
            raise biology.growth_lines[3].place.refusal(
                "age-specific K where the young age is reached in the year of settlement, or next to a new K,"
            )


def _check_settlements(biology: Biology) -> None:
    """When SS3 works out lengths anew, all of a morph's settlements get the spread at age of the last."""
    if biology.spread_is_even or not biology.structure.has_a_morph_of_several_births:
        return
    for line in (line for line in biology.size_lines if line.varies):
        raise line.place.refusal(f"variation in time of {line.name}, with several settlements and an uneven CV or sd,")
    biology.draft.note(
        "Where a growth pattern has several settlements, SS3's report and benchmarks give them all the spread of "
        "length of the last. Its objective does not, and simest follows that."
    )


def _check_samples_in_weight(biology: Biology) -> None:
    """SS3 weighs all samples as the first growth pattern, and seldom sorts weights into bins again."""
    sources, lines = biology.draft.settings["data"].values(), [*itertools.chain(*biology.weight_lines.values())]
    kinds = {each["kind"] for each in sources if "weight" in (each.get("size"), each.get("by"), each.get("units"))}
    if kinds and biology.weights_differ_by_morph:
        raise lines[-1].place.refusal("samples in weight where growth patterns differ in weight at length")
    if biology.structure.empirical_weights and kinds - {"index"}:
        raise biology.structure.place.refusal("samples of body weight together with empirical weights")
    for line in (line for line in lines if not line.is_constant and "size_composition" in kinds):
        raise line.place.refusal("size compositions by weight with a weight at length that is estimated or varies")
