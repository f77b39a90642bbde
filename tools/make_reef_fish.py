"""Remake the synthetic data of the shipped model `reef_fish`: python tools/make_reef_fish.py"""

from pathlib import Path

import numpy as np
import pandas as pd
from synthetic import fill_in_observations

FOLDER = Path(__file__).parents[1] / "operating_models" / "reef_fish"
YEARS, SURVEY_YEARS = np.arange(1990, 2015), np.arange(1995, 2015)
F = {  # in 1990, 2002 and 2014
    "handline": [0.04, 0.09, 0.06],
    "longline": [0.03, 0.08, 0.05],
    "recreational": [0.02, 0.06, 0.08],
    "charter": [0.01, 0.02, 0.025],
    "headboat": [0.005, 0.01, 0.01],
}
TRUTH = {
    "recruitment.log_r0": 6.5,
    "fleets.handline.length_selectivity.inflection": 48,
    "surveys.video.length_selectivity.inflection": 33,
    "data.video_index.log_q": -8.5,
}
IN_TABLES = {
    "catch": [f"{fleet}_catch" for fleet in F],
    "index": ["video_index"],
    "ages": ["handline_ages", "video_ages"],
}


def write_design() -> None:
    """The tables, with their years, CVs and sample sizes, and 1 in place of every observation."""
    ages = dict.fromkeys(map(str, range(1, 16)), 1)
    sampled = (("handline", YEARS), ("video", SURVEY_YEARS))
    tables = {
        "catch": pd.concat(pd.DataFrame({"fleet": fleet, "year": YEARS, "value": 1}) for fleet in F),
        "index": pd.DataFrame({"year": SURVEY_YEARS, "value": 1, "cv": 0.2}),
        "ages": pd.concat(pd.DataFrame({"fleet": f, "year": y, "sample_size": 60, **ages}) for f, y in sampled),
    }
    for name, table in tables.items():
        table.to_csv(FOLDER / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    write_design()
    by_fleet = [np.interp(YEARS, [1990, 2002, 2014], each) for each in F.values()]
    fill_in_observations(FOLDER, TRUTH, np.transpose(by_fleet), IN_TABLES)
