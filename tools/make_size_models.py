"""Remake the synthetic data of the shipped models `cod_age_size` and `crab_size`: python tools/make_size_models.py"""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

import simest
from simest.formats.native.writer import source_table
from simest.model.simulator import Simulator
from simest.streams import Streams

MODELS = Path(__file__).parents[1] / "operating_models"


def series(years: Iterable[int], **columns: float) -> pd.DataFrame:
    """Every table starts with 1 in place of each observation."""
    return pd.DataFrame({"year": years, "value": 1.0, **columns})


def samples(years: Iterable[int], bins: Iterable[object], sample_size: int, **columns: object) -> pd.DataFrame:
    return pd.DataFrame({"year": years, "sample_size": sample_size, **columns, **dict.fromkeys(map(str, bins), 1)})


def make(name: str, design: Mapping[str, pd.DataFrame], truth: Mapping[str, float], f: np.ndarray) -> None:
    """Each source has a table of its own name."""

    def write(source: str, table: pd.DataFrame) -> None:
        table.to_csv(MODELS / name / f"{source}.csv", index=False, float_format="%.5g", lineterminator="\n")

    for source, table in design.items():
        write(source, table)
    model, streams = simest.read_model(MODELS / name).with_values(truth), Streams(seed=1, replicate=1)
    simulator, cohorts, sigma = Simulator(model), model.cohort_years, model.recruitment.sigma.value
    drawn = sigma * streams.normal("recruitment", cohorts) - sigma**2 / 2
    expected = simulator.run(simulator.table.start, drawn * (cohorts >= model.unfished_year), f[:, None, None]).expected
    for source, table in design.items():
        rows = model.data[source]
        observed = source_table(rows.replace(value=rows.sample(expected[source], streams, source)))
        write(source, table.assign(**observed[table.columns.difference(["cv"])]))


def make_cod() -> None:
    years, groups = np.arange(1981, 2021), ((5, 27.5), (30, 47.5), (50, 62.5), (65, 77.5), (80, 140))
    ages = [samples(years[1::2], range(13), 30, from_length=low, to_length=high) for low, high in groups]
    design = {
        "catch": series(years),
        "index": series(years, cv=0.2),
        "trawl_lengths": samples(years, range(30, 111, 5), 150),
        "survey_lengths": samples(years, range(10, 111, 5), 200),
        "survey_ages": pd.concat(ages).sort_values("year", kind="stable", ignore_index=True),
    }
    truth = {
        "recruitment.log_r0": 11,
        "growth.young_length": 16,
        "growth.old_length": 108,
        "growth.k": 0.17,
        "growth.young_cv": 0.18,
        "growth.old_cv": 0.12,
        "transition.cv": 0.25,
        "fleets.trawl.initial_f": 0.08,
        "fleets.trawl.length_selectivity.inflection": 50,
        "fleets.trawl.length_selectivity.width": 10,
        "surveys.survey.length_selectivity.inflection": 22,
        "surveys.survey.length_selectivity.width": 14,
        "data.index.log_q": -0.3,
    }
    make("cod_age_size", design, truth, np.interp(years, [1981, 1998, 2004, 2020], [0.1, 0.6, 0.55, 0.25]))


def make_crab() -> None:
    years = np.arange(1986, 2021)
    design = {
        "catch": series(years).assign(value=np.where(years == 1991, np.nan, 1.0)),
        "index": series(years, cv=0.2),
        "effort": series(years, cv=0.25),
        "discards": series(years[10:], cv=0.3),
        "retained_sizes": samples(years, range(90, 147, 8), 100),
        "discarded_sizes": samples(years[10:], range(54, 119, 8), 60),
        "survey_sizes": samples(years, [f"{sex}{edge}" for sex in "fm" for edge in range(38, 135, 8)], 200),
    }
    truth = {
        "recruitment.log_r0": 11.3,
        "growth.young_length": 46,
        "growth.young_cv": 0.14,
        "growth.old_length": 115,
        "growth.old_length.male": 150,
        "growth.k": 0.2,
        "transition.cv": 0.3,
        "fleets.pots.initial_f": 0.15,
        "fleets.pots.length_selectivity.inflection": 88,
        "fleets.pots.length_selectivity.width": 22,
        "fleets.pots.retention.inflection": 102,
        "fleets.pots.retention.width": 3,
        "surveys.survey.length_selectivity.inflection": 48,
        "surveys.survey.length_selectivity.width": 18,
        "data.effort.log_q": 6,
    }
    make("crab_size", design, truth, np.interp(years, [1986, 1999, 2008, 2020], [0.15, 0.8, 0.5, 0.3]))


if __name__ == "__main__":
    make_cod()
    make_crab()
