"""Draws of one data source from a small model, and tests on their moments at four standard errors."""

import numpy as np

from simest.model.model import Model
from simest.model.objective import Objective
from simest.streams import Streams

YEARS = list(range(2001, 2011))
ROWS = {"fleet": "trawl", "year": YEARS}
CATCH = {"kind": "catch", **ROWS, "value": 20, "cv": 0.3}
INDEX = {"kind": "index", **ROWS, "value": 1, "sd": 0.4, "log_q": {"value": -3, "phase": 1}}
AGES = {"kind": "age_composition", **ROWS, "bins": [1, 2, 3, 4], "value": np.ones((10, 4)), "sample_size": 50}
LENGTHS = {**AGES, "kind": "length_composition", "bins": [20, 40], "sexes": "both"}
CONCENTRATION = {"log_concentration": {"value": -0.5, "phase": 1}}
DISCARDS = {"kind": "discards", **ROWS, "value": 1, "sd": 0.3}
BODY = {"kind": "mean_body_size", **ROWS, "value": 1, "sd": 0.05}
SIZES = {**AGES, "kind": "mean_size_at_age", "sample_size": 8}


def model_with(source):
    def estimated(value):
        return {"value": value, "phase": 1}

    growth = {"young_length": 15, "old_length": estimated(55), "k": 0.4, "young_cv": 0.15, "old_cv": estimated(0.1)}
    retention = {"kind": "logistic", "inflection": estimated(20), "width": 4}
    return Model.read({
        "years": [2001, 2010], "ages": [1, 4], "sexes": 2, "lengths": {"first": 5, "last": 70, "step": 2.5},
        "growth": {"kind": "von_bertalanffy", **growth},
        "weight": {"kind": "allometric", "coefficient": 1e-5, "exponent": 3},
        "maturity": {"kind": "logistic", "by": "age", "inflection": 2, "slope": 2},
        "mortality": {"kind": "constant", "rate": estimated(0.4)},
        "recruitment": {"kind": "beverton_holt", "log_r0": estimated(6), "steepness": 0.7},
        "fishing": {"kind": "parameters"},
        "fleets": {"trawl": {"retention": retention, "initial_f": 0.1 * (source["kind"] == "initial_catch")}},
        "predators": {"seals": {"mortality": estimated(0.1)}} if source["kind"] == "consumption" else {},
        "data": {"catch": CATCH, "catch" if source["kind"] == "catch" else "tested": source},
    })  # fmt: skip


class Experiment:
    """Draws of one source from the model at its starting values."""

    def __init__(self, settings, replicates=400):
        self.model = model_with(settings)
        self.name, self.source = list(self.model.data.items())[-1]
        self.objective = Objective(self.model)
        self.truth = self.objective.table.start[self.objective.table.estimated]
        outputs = self.objective.outputs(self.truth)
        self.exact = {name: outputs.expected(name).value for name in self.model.data}
        self.expected = outputs.expected(self.name)
        self.draws = np.array([self.source.sample(self.expected, Streams(5, i), self.name) for i in range(replicates)])

    def scores(self):
        """(replicate, parameter), with every other source free of noise."""
        scores = []
        for draw in self.draws:
            self.objective.load({**self.exact, self.name: draw})
            scores.append(self.objective(self.truth)[1])
        return np.array(scores)


def assert_mean_is_zero(scores):
    informed = scores[:, scores.std(0) > 1e-6]
    assert informed.size
    assert (abs(informed.mean(0)) < 4 * informed.std(0) / np.sqrt(len(informed))).all()


def assert_standard_normal(z):
    assert abs(z.mean()) < 4 / np.sqrt(z.size)
    assert abs(z.std() - 1) < 4 / np.sqrt(2 * z.size)
