"""A small stock that is counted by age and size, and a way to run it."""

import numpy as np

from simest.model.model import Model
from simest.model.run import ModelRun
from simest.population.run import Harvesting

YEARS, EDGES = list(range(2001, 2009)), np.arange(8.0, 73, 4)
MIDDLES = EDGES + 2
F = np.array([[0.2, 0.0], [0.5, 0.1], [0.9, 0.2], [0.9, 0.3], [0.6, 0.3], [0.0, 0.2], [0.4, 0.1], [0.7, 0.1]])
CATCH = {"kind": "catch", "year": YEARS, "value": 1, "cv": 0.1}

STOCK = Model.read({
    "dynamics": "age_size", "years": [2001, 2008], "ages": [0, 6], "sexes": 2, "female_fraction": 0.4,
    "lengths": EDGES, "platoons": {"shares": [1, 2, 1], "sd_ratio": 1},
    "growth": {
        "kind": "von_bertalanffy", "young_length": 16, "old_length": {"value": 60, "male": 50}, "k": 0.3,
        "young_cv": 0.2, "old_cv": 0.1, "steps_per_year": 1,
    },
    "transition": {"kind": "gamma", "cv": 0.4, "recruit_range": [8, 28]},
    "weight": {"kind": "allometric", "coefficient": 1e-5, "exponent": 3},
    "maturity": {"kind": "logistic", "by": "length", "inflection": 35, "slope": 0.3},
    "mortality": {"kind": "constant", "rate": 0.3},
    "recruitment": {"kind": "beverton_holt", "log_r0": 10, "steepness": 0.7},
    "fleets": {
        "trawl": {
            "length_selectivity": {"kind": "logistic", "inflection": 32, "width": 8},
            "retention": {"kind": "logistic", "inflection": 38, "width": 2},
            "discard_mortality": {"kind": "constant", "rate": 0.3},
        },
        "line": {"age_selectivity": {"kind": "logistic", "inflection": 3, "width": 2}},
    },
    "data": {"trawl": {**CATCH, "fleet": "trawl"}, "line": {**CATCH, "fleet": "line"}},
})  # fmt: skip
NO_SIZE = {
    "weight": {"kind": "at_age", "values": [0.1, 0.3, 0.6, 1, 1.3, 1.5, 1.6]},
    "maturity": {"kind": "logistic", "by": "age", "inflection": 3, "slope": 2},
    "fleets.trawl.length_selectivity": False,
    "fleets.trawl.retention": {"kind": "logistic", "by": "age", "inflection": 2, "width": 0.5},
}


def run(model, f=F, deviations=0.0):
    """On plain arrays, under the same F in each season. `deviations` are by cohort, counted back from the last."""
    table, cohorts = model.parameter_table(), len(model.cohort_years)
    harvesting = Harvesting(np.repeat(f[:, None], len(model.seasons), axis=1))
    log_multipliers = np.append(np.zeros(cohorts), deviations)[-cohorts:]
    return ModelRun(model, table, table.split(table.start), harvesting, log_multipliers)


def numbers(model_run):
    """(year, sex, platoon, size, age) at the start of each year."""
    history, stock = model_run.history, model_run.model
    return history.numbers[:, 0, 0].reshape(len(history.f), stock.sexes, -1, history.layout.sizes, len(stock.grid.ages))
