"""An example of every built-in kind of every part, and a small model to put each in."""

import numpy as np

from simest.biology.fecundity import Fecundity
from simest.biology.growth import Growth
from simest.biology.maturity import MaturitySchedule
from simest.biology.mortality import Mortality
from simest.biology.recruitment import Recruitment
from simest.biology.transition import Transition
from simest.biology.weight import Weight
from simest.fishing.methods import Fishing
from simest.fishing.retention import DiscardMortality, Retention
from simest.fishing.selectivity import Selectivity
from simest.model.model import Model
from simest.observations.source import Source
from simest.parameters.priors import Prior

RISING = [0.1, 0.3, 0.6, 0.8, 0.9]
GROWTH = {"young_age": 1, "young_length": 20, "old_length": 50, "k": 0.4, "young_cv": 0.15, "old_cv": 0.1}
ROWS = {"fleet": "trawl", "year": [2002, 2004, 2005], "time": [0.2, np.nan, 0.7]}
COUNTS = {**ROWS, "sexes": "both", "sample_size": 40, "value": [[0, 5, 3, 1, 4, 2], [2, 6, 0, 0, 7, 3], [1] * 6]}
SIZES = {**ROWS, "bins": [1, 3], "sample_size": 9, "ageing_error": {"sd": 0.6}}
TAGS = {
    "fleets": ["trawl", "survey"], "release": [1, 1, 1, 1, 2, 2], "year": [2002, 2003, 2004, 2005, 2004, 2005],
    "releases": [{"year": 2002, "age": 2, "number": 300}, {"year": 2004, "age": 1, "sex": "male", "number": 200}],
    "value": [[9, 0], [4, 0], [0, 0], [2, 0], [0, 0], [5, 0]], "initial_loss": {"1": 0.1, "2": 0.2},
    "chronic_loss": {"1": 0.05}, "overdispersion": {"1": 2}, "reporting": {"trawl": 0.7},
    "reporting_decay": {"trawl": -0.1},
}  # fmt: skip
CATCH = {"fleet": "trawl", "year": list(range(2001, 2006)), "value": [20, 35, np.nan, 0, 30], "cv": 0.1}
POOLED = {"tail_compression": 0.1, "combine_sexes_through": 1, "added_constant": 1e-3}
DEVIATIONS = {
    "early_deviations": {"years": [1999, 2001], "value": 0.1},
    "deviations": {"years": [2002, 2004], "value": [0.3, -0.2, -0.09], "sum_to_zero": True},
    "late_deviations": {"years": [2005, 2005], "value": 0.2},
    "bias_ramp": {"years": [1998, 2002, 2003, 2007]},
}
LEVEL = {"log_r0": 7, "sigma": 0.5, "initial": "equilibrium"}
CURVE = {"log_r0": 7, "steepness": 0.7, "sigma": 0.5}
SD = {**GROWTH, "young_cv": None, "old_cv": None}
BELL = {"peak": 31, "top": -1.2, "ascending": 5, "descending": 5.5}
TWO_NORMALS = {"peak": 31, "plateau_end": 41, "ascending": 150, "descending": 200, "start": 0.05, "end": 0.4}
TWO_LIMBS = {"peak": 31, "start": 0.05, "rise_inflection": 0.3, "rise_slope": 0.2, "end": -1, "plateau": 7}
TWO_LIMBS |= {"fall_inflection": 0.2, "fall_slope": 0.1}
RISE_AND_FALL = {"rise_inflection": 1, "rise_slope": 2, "fall_inflection": 3, "fall_slope": 1}
POWERS = dict.fromkeys(("peak", "top", "start", "end", "rise_power", "fall_power"), 0.3)
KNOTS = {"knots": [12, 30, 51], "values": {"1": -2, "2": 0.3, "3": -0.5}}
KEPT = {"kind": "logistic", "inflection": 25, "width": 4, "height": 2}
SCALARS = {**ROWS, "value": [9, 7, 8], "cv": 0.2}
RISE = {"log_inflection": 0.4, "log_scale": -0.3}
SHAPED = {"curvature_weight": 2, "dome_weight": 3, "centring_weight": 5}
NODES = {"count": 3, "value": [-1.1, 0.7, 0.2]}
NODES_IN_BLOCKS = {"count": 2, "blocks": [2004], "value": [-1.1, 0.7, 0.2, -0.4]}
ALLOMETRY, UNSCALED = {"coefficient": 1e-5, "exponent": 3}, {"unit_mean": False, "change_weight": 4}
CORRELATED = {"correlation": {"value": 0.4, "phase": 1}, "second_correlation": {"value": -0.3, "phase": 1}}
LOGISTIC_NORMAL = {"logistic": CORRELATED, "ageing_error": {"sd": 0.6}, "added_before_pooling": 0.01, "pool_below": 0.1}
YEARS = {"years": [2001, 2005]}
FREE = {"log_mean": {"value": 6.8, "phase": 1}, "deviations": {**YEARS, "value": [0.3, -0.2, 0.1, 0.4, -0.5]}}
FIRST_YEAR = {"log_initial": {"value": 6.5, "phase": 1}, "initial_deviations": {"years": [1998, 2000], "value": 0.2}}
RETENTION, DEATHS = "fleets.trawl.retention", "fleets.trawl.discard_mortality"
BY_LENGTH, BY_AGE, PRIOR = "fleets.trawl.length_selectivity", "fleets.trawl.age_selectivity", "mortality.rate.prior"

EXAMPLES = [  # family, kind, where it goes in the model, and its settings
    (Growth, "von_bertalanffy", "growth", {**GROWTH, "old_age": 3}),
    (Growth, "von_bertalanffy", "growth", {**GROWTH, "plus_group": "linear", "steps_per_year": 2}),
    (Growth, "von_bertalanffy", "growth", {**GROWTH, "plus_group": "curve", "young_age": 0}),
    (Growth, "von_bertalanffy", "growth", {**GROWTH, "memory": True, "cohort_factor": 1.1, "spread_by": "age"}),
    (Growth, "von_bertalanffy", "growth", {**GROWTH, "k_factors": {"2": 0.7}, "k_factors_reach": "older"}),
    (Growth, "von_bertalanffy", "growth", {**SD, "young_sd": 0.2, "old_sd": 0.1, "distribution": "lognormal"}),
    (Growth, "von_bertalanffy", "growth", {"linf": 60, "k": 0.4, "t0": -0.5, "young_cv": 0.15, "old_cv": 0.1}),
    (MaturitySchedule, "logistic", "maturity", {"l50": 30, "l95": 42}),
    (Retention, "logistic", RETENTION, {"l50": 25, "l95": 33, "height": 2}),
    (Selectivity, "logistic", BY_LENGTH, {"l50": 25, "l95": 33}),
    (Growth, "richards", "growth", {**SD, "young_sd": 3, "old_sd": 5, "shape": 0.6, "old_age": 4}),
    (Growth, "cessation", "growth", {**GROWTH, "young_age": 0, "k": 12, "steepness": 1.5}),
    (Transition, "normal", "transition", {}),
    (Transition, "normal", "transition", {"cv": 0.4, "may_shrink": False}),
    (Transition, "lognormal", "transition", {"sd": 3, "recruit_range": [5, 30]}),
    (Transition, "gamma", "transition", {"cv": 0.4}),
    (Transition, "gamma", "transition", {}),
    (Weight, "allometric", "weight", {"coefficient": 1e-5, "exponent": 3}),
    (Weight, "at_age", "weight", {"values": RISING}),
    (Weight, "delay_difference", "weight", {"recruit_weight": 0.1, "intercept": 0.3, "slope": 0.7}),
    (Weight, "allometric", "fleets.trawl.weight", {"coefficient": 2e-5, "exponent": 2.9}),
    (MaturitySchedule, "logistic", "maturity", {"by": "length", "inflection": 35, "slope": 0.3}),
    (MaturitySchedule, "logistic", "maturity", {"by": "age", "inflection": 2, "slope": 2}),
    (MaturitySchedule, "spline", "maturity", {"by": "length", **KNOTS}),
    (MaturitySchedule, "spline", "maturity", {"by": "age", **KNOTS, "knots": [1, 2, 3.5]}),
    (MaturitySchedule, "at_age", "maturity", {"values": RISING}),
    (MaturitySchedule, "at_length", "maturity", {"values": np.linspace(0, 1, 13).tolist()}),
    (Fecundity, "per_weight", "fecundity", {"intercept": 1, "slope": 0.4}),
    (Fecundity, "power_of_length", "fecundity", {"coefficient": 1e-4, "exponent": 3.2}),
    (Fecundity, "power_of_weight", "fecundity", {"coefficient": 2, "exponent": 1.2}),
    (Fecundity, "at_age", "fecundity", {"values": RISING}),
    (Fecundity, "linear", "fecundity", {"by": "length", "intercept": -14, "slope": 0.7}),
    (Mortality, "constant", "mortality", {"rate": 0.3}),
    (Mortality, "at_age", "mortality", {"values": RISING[::-1], "factor": 0.7}),
    (Mortality, "breakpoints", "mortality", {"ages": [0.5, 3], "rates": {"1": 0.5, "2": 0.2}}),
    (
        Mortality,
        "constant",
        "mortality",
        {"rate": 0.3, "walk": {**NODES, **YEARS, "value": [0.1, -0.2, 0.05], "sd": 1}},
    ),
    (Mortality, "lorenzen", "mortality", {"rate": 0.3, "age": 3}),
    (
        Mortality,
        "by_maturity",
        "mortality",
        {"juvenile_rate": 0.3, "exponent": -1, "length": 25, "rate": 0.2, "inflection": 30, "slope": 0.3},
    ),
    (Recruitment, "beverton_holt", "recruitment", {**CURVE, **DEVIATIONS, "initial": "equilibrium"}),
    (Recruitment, "beverton_holt", "recruitment", {**CURVE, **DEVIATIONS, "regime": 0.2, "autocorrelation": 0.4}),
    (Recruitment, "beverton_holt", "recruitment", {**CURVE, "free": FREE | FIRST_YEAR, "unfished_from": "mean"}),
    (Recruitment, "ricker_steepness", "recruitment", {**CURVE, "free": {**FREE, "unfished_age": 1}}),
    (Recruitment, "ricker", "recruitment", {**LEVEL, "compensation": 1.2}),
    (Recruitment, "ricker_power", "recruitment", {**LEVEL, "steepness": 0.7, "shape": 1.3}),
    (Recruitment, "hockey_stick", "recruitment", {**LEVEL, "breakpoint": 0.9, "floor": 0.1}),
    (Recruitment, "survival", "recruitment", {**LEVEL, "z_fraction": 0.6, "shape": 1.5}),
    (Recruitment, "shepherd", "recruitment", {**LEVEL, "steepness": 0.7, "shape": 1.3}),
    (Recruitment, "constant", "recruitment", LEVEL),
    (Selectivity, "logistic", BY_LENGTH, {"inflection": 30, "width": 12}),
    (Selectivity, "logistic", BY_AGE, {"inflection": 1.5, "width": 2}),
    (Selectivity, "range", BY_LENGTH, {"first": 15}),
    (Selectivity, "range", BY_AGE, {"first": 1, "last": 3}),
    (Selectivity, "at_age", BY_AGE, {"values": RISING}),
    (Selectivity, "mirror", "surveys.survey.length_selectivity", {"of": "trawl", "first": 20}),
    (Selectivity, "fecundity", "surveys.survey.length_selectivity", {}),
    (Selectivity, "gaussian_rise", BY_AGE, {"peak": 0.4, "ascending": 1}),
    (Selectivity, "double_normal", BY_LENGTH, BELL),
    (Selectivity, "double_normal", BY_LENGTH, {**BELL, "start": -2, "end": -0.5, "height": 0.9}),
    (Selectivity, "two_normals", BY_LENGTH, TWO_NORMALS),
    (Selectivity, "normal_plateau", BY_LENGTH, BELL),
    (Selectivity, "double_logistic", BY_LENGTH, TWO_LIMBS),
    (Selectivity, "two_logistics", BY_AGE, RISE_AND_FALL),
    (Selectivity, "exponential_logistic", BY_LENGTH, {"slope": 0.2, "peak": 0.5, "dome": 0.3}),
    (Selectivity, "power_plateau", BY_LENGTH, POWERS),
    (Selectivity, "piecewise_linear", BY_LENGTH, {**KNOTS, "values": {"1": 0.1, "2": 1, "3": 0.6}}),
    (Selectivity, "segments", BY_LENGTH, KNOTS),
    (Selectivity, "spline", BY_LENGTH, {**KNOTS, "first_slope": 0.2}),
    (Selectivity, "random_walk", BY_AGE, {"steps": {"1": 1.5, "2": 0.5, "4": -0.3}}),
    (Selectivity, "logit_at_age", BY_AGE, {"values": {"0": -8, "1": -6, "3": 2}}),
    (Selectivity, "unit_logistic", BY_AGE, RISE),
    (Selectivity, "logistic_in_weight", BY_AGE, {**RISE, "typical": 0.5}),
    (Selectivity, "logistic_with_weight", BY_AGE, {**RISE, "effect": 0.2, "means": [0.5] * 5, "sds": RISING}),
    (Selectivity, "logistic_in_length", BY_AGE, {"log_inflection": 3.4, "log_scale": 1.5, **ALLOMETRY, **UNSCALED}),
    (Selectivity, "spline_in_length", BY_AGE, {"nodes": NODES, **SHAPED, **ALLOMETRY}),
    (Selectivity, "coefficients", BY_AGE, {"nodes": NODES, **SHAPED}),
    (Selectivity, "coefficients", BY_AGE, {"nodes": NODES_IN_BLOCKS, "skipped": 1, **SHAPED, **UNSCALED}),
    (Selectivity, "node_spline", BY_LENGTH, {"nodes": NODES, **SHAPED, "ends": "level"}),
    (Selectivity, "annual_spline", BY_AGE, {"nodes": {"count": 2, "years": [2002, 2003], "value": [-1, 1, 2, 1]}}),
    (Selectivity, "bicubic_spline", BY_AGE, {"nodes": {**YEARS, "count": 2, "year_count": 2, "value": [-1, 1, 2, 1]}}),
    (Retention, "logistic", RETENTION, {**KEPT, "fall_inflection": 55, "fall_width": 6}),
    (Retention, "constant", RETENTION, {"share": 0.8}),
    (Retention, "mirror", "surveys.survey.retention", {"of": "trawl"}),
    (DiscardMortality, "constant", DEATHS, {"rate": 0.4}),
    (DiscardMortality, "logistic", DEATHS, {"inflection": 20, "width": 3, "rate": 0.4}),
    (Fishing, "hybrid", "fishing", {}),
    (Fishing, "exact", "fishing", {}),
    (Fishing, "parameters", "fishing", {}),
    (Fishing, "parameters", "fishing", {"mean_f": {"f": 0.2, "sd": 0.5, "early_sd": 0.1}}),
    (Fishing, "hybrid", "fishing", {"missing_catch_mean": "all"}),
    (Fishing, "pope", "fishing", {}),
    (Prior, "normal", PRIOR, {"mean": 0.2, "sd": 0.1}),
    (Prior, "lognormal", PRIOR, {"median": 0.2, "sd": 0.4}),
    (Prior, "gamma", PRIOR, {"mean": 0.2, "sd": 0.1}),
    (Prior, "beta", PRIOR, {"mean": 0.2, "sd": 0.1}),
    (Prior, "beta_shapes", PRIOR, {"alpha": 3, "beta": 5, "of_log": True}),
    (Prior, "symmetric_beta", PRIOR, {"strength": 2}),
    (Source, "catch", "data.catch", {**CATCH, "damping": 0.1}),
    (Source, "initial_catch", "data.new", {"fleet": "trawl", "year": [2000], "value": [25], "cv": 0.1}),
    (Source, "index", "data.new", {**ROWS, "value": [9, 7, 8], "cv": 0.2, "log_q": -3, "extra_sd": 0.1}),
    (Source, "length_composition", "data.new", {**COUNTS, "bins": [10, 27, 40], **POOLED}),
    (Source, "age_composition", "data.new", {**COUNTS, "bins": [1, 2, 3], "ageing_error": {"sd": 0.6}, **POOLED}),
    (Source, "mean_size_at_age", "data.new", {**SIZES, "value": [[30, 47], [np.nan, 45], [33, 50]]}),
    (Source, "mean_size_at_age", "data.new", {**SIZES, "size": "weight", "value": [[0.4, 1.1]] * 3}),
    (Source, "index", "data.new", {**SCALARS, "analytic_q": "mean", "power": 0.2, "offset": 5, "extra_sd": 0.1}),
    (Source, "index", "data.new", {**SCALARS, "units": "recruitment", "log_q": -4, "degrees_of_freedom": 5}),
    (Source, "discards", "data.new", {**CATCH, "year": [2001, 2002], "value": 0.2, "units": "fraction"}),
    (Source, "discards", "data.new", {**CATCH, "year": [2001, 2002], "value": 3, "dead": True}),
    (Source, "consumption", "data.new", {**CATCH, "fleet": "seals", "year": [2001, 2002], "value": 30}),
    (Source, "mean_body_size", "data.new", {**SCALARS, "size": "length", "partition": "discarded"}),
    (Source, "length_composition", "data.new", {**COUNTS, "bins": [10, 27, 40], "log_concentration": 0.5}),
    (Source, "age_composition", "data.new", {**COUNTS, "bins": [1, 2, 3], "from_length": 20, "to_length": 30}),
    (Source, "length_composition", "data.new", {**COUNTS, "bins": [10, 27, 40], **POOLED, "logistic": {}}),
    (Source, "age_composition", "data.new", {**COUNTS, "bins": [1, 2, 3], "true_ages": [1, 3], "pool_below": 0.12}),
    (Source, "age_composition", "data.new", {**COUNTS, "sexes": "male", "bins": [0, 1, 2, 3, 4, 5], **LOGISTIC_NORMAL}),
    (Source, "index", "data.new", {**SCALARS, "analytic_q": "random_walk", "sd_factor": 1.3, "cv_weight": 2}),
    (Source, "index", "data.new", {**SCALARS, "analytic_q": "unweighted", "units": "spawning_output"}),
    (Source, "tags", "data.new", TAGS),
    (Source, "tags", "data.new", {**TAGS, "latency": 1, "pooled_from": 2, "split_weights": {1: 0.5, 2: 2}}),
    (Source, "size_composition", "data.new", {**COUNTS, "bins": [0.1, 0.4, 1], "by": "weight", "units": "weight"}),
]
FAMILIES = [Growth, Weight, MaturitySchedule, Fecundity, Mortality, Recruitment, Selectivity, Fishing, Prior, Source]
FAMILIES += [Retention, DiscardMortality, Transition]

BASE = Model.read({
    "years": [2001, 2005], "ages": [0, 4], "sexes": 2, "spawning_time": 0.1,
    "lengths": {"first": 5, "last": 65, "step": 5},
    "growth": {"kind": "von_bertalanffy", **GROWTH},
    "weight": {"kind": "allometric", "coefficient": 1e-5, "exponent": 3},
    "maturity": {"kind": "logistic", "by": "length", "inflection": 35, "slope": 0.3},
    "mortality": {"kind": "constant", "rate": {"value": 0.3, "lower": 0.01, "upper": 1, "phase": 1}},
    "recruitment": {"kind": "beverton_holt", **CURVE},
    "fleets": {"trawl": {"initial_f": {"value": 0.05, "phase": 1}}},
    "surveys": {"survey": {}},
    "data": {
        "catch": {"kind": "catch", **CATCH},
        "index": {"kind": "index", **ROWS, "fleet": "survey", "value": [9, 7, 8], "cv": 0.2, "log_q": -5},
        "lengths": {"kind": "length_composition", **COUNTS, "bins": [10, 30, 45]},
    },
})  # fmt: skip
