"""The year's step and its equilibrium are made of the same transitions."""

import numpy as np
import pytest
from part_examples import BASE

from simest.population.dynamics import Dynamics
from simest.population.initial import InitialStock

MOVING = {
    "areas": {"north": {}, "south": {"log_share": -0.5}},
    "fleets.trawl.area": "north",
    "surveys.survey.area": "south",
    "movement": {"routes": {"down": {"source": "north", "destination": "south", "young": -2, "old": -1}}},
}
SEX_CHANGE = {"sex_change": {"inflection": 2, "sd": 1, "height": 0.4, "male_share": 0.5}}
BY_SIZE = {"dynamics": "age_size"}
PREDATOR = {"predators.seals": {"mortality": 0.2, "area": "south", "youngest_age": 2}}
SEASONS = {"seasons": [5, 7], "fleets.trawl.initial_f.seasons": {"2": 0.2}}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        SEASONS,
        MOVING,
        MOVING | SEASONS,
        BY_SIZE,
        SEX_CHANGE,
        SEX_CHANGE | MOVING | SEASONS,
        SEX_CHANGE | BY_SIZE,
        MOVING | PREDATOR,
        {"calendar.steps": 4},
    ],
)
def test_a_year_leaves_the_equilibrium_as_it_was(changes):
    model = BASE.with_settings({"growth.young_age": 0, "growth.young_length": 16, **changes})
    table = model.parameter_table()
    dynamics = Dynamics(model.curves(table, table.split(table.start), model.all_years))
    initial = InitialStock(dynamics)
    start, f = initial.state(np.ones(4)), initial.per_recruit.f
    _, after = dynamics.step(dynamics.first_year, start, 1.0, lambda season, _: f[season], base=initial.recruits)
    assert f.all()
    np.testing.assert_allclose(after.survivors, start.survivors, rtol=1e-12, atol=1e-12)
