"""Remake the tables of the shipped model `li2021`: python tools/make_li2021.py"""

from pathlib import Path

import numpy as np
import pandas as pd

import simest
from simest.model.simulator import Simulator
from simest.streams import Streams

FOLDER = Path(__file__).parents[1] / "operating_models" / "li2021"
YEARS, AGES, STREAMS = np.arange(1, 31), np.arange(1, 13), Streams(seed=1, replicate=1)
F = np.linspace(0.01, 0.39, 30) * np.exp(0.2 * STREAMS.normal("f", YEARS))
TRUTH = {
    "recruitment.log_r0": np.log(1000),
    "fleets.fishery.initial_f": F[0],
    "fleets.fishery.age_selectivity.width": np.log(19),  # a slope of 1
    "surveys.survey.age_selectivity.width": np.log(19) / 2,
}


def write(name: str, **columns: np.ndarray) -> None:
    pd.DataFrame(columns).to_csv(FOLDER / f"{name}.csv", index=False, float_format="%.7g", lineterminator="\n")


def write_observations(values: dict[str, np.ndarray]) -> None:
    for name, value in values.items():
        write(
            name,
            year=YEARS,
            **({"value": value} if value.ndim == 1 else dict(zip(map(str, AGES), value.T, strict=True))),
        )


def simulated() -> dict[str, np.ndarray]:
    """The first year is in equilibrium."""
    model = simest.read_model(FOLDER).with_values(TRUTH)
    simulator, cohorts = Simulator(model), model.cohort_years
    deviations = 0.2 * STREAMS.normal("recruitment", cohorts) * (cohorts > 1)
    expected = simulator.run(simulator.table.start, deviations, F[:, None, None]).expected
    return {name: source.sample(expected[name], STREAMS, name) for name, source in model.data.items()}


if __name__ == "__main__":
    write("weight", age=AGES, weight=2.5e-8 * (800 * (1 - np.exp(-0.18 * (AGES + 1.36)))) ** 3)
    placeholders = dict.fromkeys(("landings", "index"), np.ones(30))
    write_observations(placeholders | dict.fromkeys(("fishery_ages", "survey_ages"), np.ones((30, 12))))
    write_observations(simulated())
