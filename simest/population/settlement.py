"""How recruits are shared among the sexes, platoons, morphs, areas and times of settlement."""

import numpy as np

from simest.autodiff import Array
from simest.parameters.timeline import Timeline
from simest.parameters.yearly import Yearly, map_periods
from simest.population.layout import Layout, RecruitmentCell


def shares_of_recruits(layout: Layout, timeline: Timeline) -> Yearly[Array]:
    """(period, area, group, 1), which add up to 1."""
    stock = layout.stock
    platoons = np.array([[stock.platoons.shares[group.platoon] if stock.platoons else 1.0] for group in layout.groups])
    within_place: Yearly[Array] = Yearly(platoons[None])
    if stock.sexes == 2:
        female = timeline.value("female_fraction")
        within_place = female.map(lambda share: platoons * (layout.male + (1 - 2 * layout.male) * share))
    if len(layout.places) == len(layout.areas) == 1 and not stock.morphs:
        return within_place.map(lambda shares: shares[:, None] / (platoons.sum() / stock.sexes))
    weights = [_weight_of(place, layout, timeline) for place in layout.places]
    placed = map_periods(lambda own, *weights: own[:, None] * sum(weights), within_place, *weights)
    return placed.map(lambda shares: shares / shares.sum((1, 2), keepdims=True))


def _weight_of(place: RecruitmentCell, layout: Layout, timeline: Timeline) -> Yearly[Array]:
    """(period, area, group, 1), and 0 away from the place."""
    tables = {"morphs": place.morph, "areas": place.area, "births": place.birth, "settlements": place.settlement}
    names = [f"{table}.{name}.log_share" for table, name in tables.items()]
    logs = [timeline.value(name) for name in names if name in timeline.parameters]
    its_groups = np.array([[(group.morph, group.birth) == (place.morph, place.birth)] for group in layout.groups])
    there = np.array([[[area == place.area]] for area in layout.areas]) & its_groups
    return map_periods(lambda *terms: np.exp(sum(terms, np.zeros((1, 1, 1))))[:, None] * there, *logs)
