"""Tagged fish, which die, move and are caught like the others of their age, and also lose their tags."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from simest.autodiff import Array, Row, scan, side_by_side
from simest.population.history import History
from simest.population.layout import Layout
from simest.population.rates import YearRates
from simest.population.transitions import AT_END_OF_SEASON

Transition = Callable[[YearRates, int, Array], Array]


class TagRates(NamedTuple):
    """What happens to a fish in some years. The axes are (year, season, area, group, age) unless a field says so."""

    numbers: Array  # at the start of the season, which a release is spread over
    natural_mortality: Array
    total_mortality: Array
    kept: Array  # (year, season, fleet, group, age) F, for the fish that are retained
    transitions: Array  # from each (area, group) to each, at the end of the season; empty where fish stay as they are

    @classmethod
    def of(cls, history: History, first_year: int, transitions: Sequence[Transition] = AT_END_OF_SEASON) -> Self:
        """From a year of the history to its last."""
        years, layout = slice(first_year - history.first_year, None), history.layout
        rates = YearRates(history.schedules, lambda yearly: yearly.in_years(years))
        shape = history.numbers[years].shape

        def by_season(of_season: Callable[[int], Array]) -> Array:
            stacked = side_by_side((of_season(season)[:, None] for season in layout.seasons), axis=1)
            return np.broadcast_to(stacked, (shape[0], *stacked.shape[1:-2], *shape[-2:]))

        def through(season: int) -> Array:
            fish = np.eye(shape[2] * shape[3]).reshape(shape[2], shape[3], 1, shape[2], shape[3], 1)
            for transition in transitions:
                fish = transition(rates, season, fish)
            return np.moveaxis(fish, 2, 0)

        present = by_season(lambda season: layout.by_size(1.0 * layout.present(season))[None, None])
        selected = by_season(lambda season: rates.by_fleet(season, "retained", "numbers"))
        stays = all(isinstance(each := through(season), np.ndarray) and _is_identity(each) for season in layout.seasons)
        return cls(
            numbers=history.numbers[years] * present,
            natural_mortality=by_season(rates.natural_mortality_by_area),
            total_mortality=history.total_mortality[years],
            kept=history.f[years][..., None, None] * selected,
            transitions=np.zeros(0) if stays else by_season(through),
        )


def _is_identity(transitions: np.ndarray) -> bool:
    areas, groups = transitions.shape[1:3]
    return bool((transitions == np.eye(areas * groups).reshape(areas, groups, areas, groups, 1)).all())


class Cohorts(NamedTuple):
    """Groups of tagged fish, each of one age. Their `start` counts the seasons since the first of some `TagRates`."""

    start: np.ndarray  # (release,)
    age: np.ndarray  # (release,) then, as a position along the axis of ages
    tagged: Array  # (release, area, group) then
    loss: Array  # (release,) the rate per year at which tags are shed


def follow(layout: Layout, rates: TagRates, cohorts: Cohorts, seasons: int) -> tuple[Array, Array]:
    """The tagged fish that each fleet keeps, and those at large afterwards, in so many seasons from each start.

    The two are (season, release, fleet) and (season, release, area, group). They mean nothing after the last year.
    """
    count, (years, *_, ages) = len(layout.seasons), rates.numbers.shape
    year, season = np.divmod(np.minimum(cohorts.start + np.arange(seasons)[:, None], years * count - 1), count)
    age = cohorts.age + year - year[0]
    duration = np.array(layout.years)[season][..., None, None]

    def met(by_age: Array) -> Array:
        return by_age[year, season, ..., np.minimum(age, ages - 1)]

    lost = cohorts.loss[:, None, None] * duration
    z = met(rates.total_mortality) + lost
    dies_of_age = (age >= ages - 1) & (season == count - 1) & (not layout.stock.plus_group)
    survival = np.exp(-z) * ~dies_of_age[..., None, None]
    transitions = met(rates.transitions) if np.size(rates.transitions) else None

    def one_season(state: Sequence[Array], row: Row) -> tuple[list[Array], list[Array]]:
        tagged = state[0] * row(survival)
        if transitions is not None:
            tagged = (tagged[..., None, None] * row(transitions)).sum((1, 2))
        return [tagged], [state[0]]

    (last,), (tagged,) = scan(one_season, [cohorts.tagged], seasons)
    abundance = layout.stock.fishing.mean_abundance(tagged, met(rates.natural_mortality) + lost, z, duration)
    areas = np.array([layout.area_of(name) for name in layout.stock.fleets])
    return (abundance[:, :, areas] * met(rates.kept)).sum(-1), np.concatenate([tagged[1:], last[None]])
