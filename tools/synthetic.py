"""Simulating the data of a shipped synthetic model."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import simest
from simest.formats.native.writer import source_table
from simest.model.simulator import Simulator
from simest.streams import Streams


def fill_in_observations(
    folder: Path, truth: Mapping[str, float], f: np.ndarray, in_tables: Mapping[str, Sequence[str]]
) -> None:
    """Put one simulation in a model's tables. `f` is (year, fleet), and `in_tables` names the sources of each file."""
    model, streams = simest.read_model(folder).with_values(truth), Streams(seed=1, replicate=1)
    simulator, cohorts, sigma = Simulator(model), model.cohort_years, model.recruitment.sigma.value
    deviations = np.where(cohorts >= model.years[0], sigma * streams.normal("recruitment", cohorts) - sigma**2 / 2, 0)
    expected = simulator.run(simulator.table.start, deviations, f[:, None]).expected
    drawn = {
        name: source_table(source.replace(value=source.sample(expected[name], streams, name)))
        for name, source in model.data.items()
    }
    for file, names in in_tables.items():
        table = pd.read_csv(folder / f"{file}.csv")
        observations = pd.concat([drawn[name] for name in names], ignore_index=True)
        table = table.assign(**observations[table.columns.intersection(observations.columns)])
        table.to_csv(folder / f"{file}.csv", index=False, float_format="%.5g", lineterminator="\n")
