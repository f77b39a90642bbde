"""Remake the synthetic data of the shipped model `groundfish`: python tools/make_groundfish.py"""

from pathlib import Path

import numpy as np
import pandas as pd
from synthetic import fill_in_observations

FOLDER = Path(__file__).parents[1] / "operating_models" / "groundfish"
YEARS, SURVEY_YEARS = np.arange(1971, 2002), np.arange(1977, 2002, 3)
F = np.interp(YEARS, [1971, 1976, 1988, 1993, 2001], [0.01, 0.04, 0.22, 0.18, 0.13])
TRUTH = {
    "recruitment.log_r0": 8.9,
    "growth.young_length": 22,
    "growth.young_cv": 0.12,
    "growth.old_cv": 0.08,
    "growth.old_length": 72,
    "growth.old_length.male": 66,
    "growth.k": 0.14,
    "growth.k.male": 0.17,
    "fleets.fishery.length_selectivity.inflection": 50,
    "fleets.fishery.length_selectivity.width": 14,
    "surveys.trawl.length_selectivity.inflection": 33,
    "surveys.trawl.length_selectivity.width": 9,
    "data.trawl_index.log_q": -0.4,
    "data.recruit_index.log_q": -7,
}
IN_TABLES = {
    "catch": ["catch"],
    "indices": ["trawl_index", "recruit_index"],
    "lengths": ["fishery_lengths", "trawl_lengths"],
    "ages": ["fishery_ages", "trawl_ages"],
}


def write_design() -> None:
    """The tables, with their years, CVs and sample sizes, and 1 in place of every observation."""

    def compositions(bins: list[int], sample_size: int) -> pd.DataFrame:
        cells = dict.fromkeys((f"{sex}{edge}" for sex in "fm" for edge in bins), 1)
        rows = (("fishery", YEARS), ("trawl", SURVEY_YEARS))
        return pd.concat(pd.DataFrame({"fleet": f, "year": y, "sample_size": sample_size, **cells}) for f, y in rows)

    indices = (("trawl", SURVEY_YEARS, 0.25), ("recruits", np.arange(1990, 2002), 0.6))
    tables = {
        "catch": pd.DataFrame({"year": YEARS, "value": 1}),
        "indices": pd.concat(pd.DataFrame({"fleet": f, "year": y, "value": 1, "cv": cv}) for f, y, cv in indices),
        "lengths": compositions([*range(20, 84, 4)], 100),
        "ages": compositions([*range(1, 16), 20, 25], 60),
        "ageing_error": pd.DataFrame({"age": range(41), "sd": (0.4 + 0.07 * np.arange(41)).round(2)}),
    }
    for name, table in tables.items():
        table.to_csv(FOLDER / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    write_design()
    fill_in_observations(FOLDER, TRUTH, F[:, None], IN_TABLES)
