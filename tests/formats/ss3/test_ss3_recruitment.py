"""The stock-recruit curves and their deviations give the answers of SS3."""

import pytest
from small_ss3 import (
    AREAS,
    BENCHMARK_YEARS,
    EARLY,
    ENVIRONMENT,
    INITIAL_F,
    LATE,
    LINK,
    NO_FORECAST,
    PHASE,
    SEASONS,
    VALUE,
    deviating,
    fixed,
    free,
    in_blocks,
    objective,
    short,
    spread,
    write,
)
from ss3_answers import answers, assert_agrees

import simest
from simest.estimation.estimator import Estimator
from simest.formats.loading import load_model
from simest.model.benchmarks import Target

STEADY = INITIAL_F | {"steepness in the initial equilibrium": "1"}
RICKER = {"stock-recruit curve": "2", "steepness": free(1.3)}
HOCKEY = {"stock-recruit curve": "5", "steepness": free(0.7, 0.2)}
SURVIVAL = {"stock-recruit curve": "7", "steepness": free(0.6, 1.4), "fecundity a": fixed(30)}
SHEPHERD = {"stock-recruit curve": "8", "steepness": f"{free(0.7)}\n{free(1.3)}"}
AUTOCORRELATION = {"autocorrelation": {VALUE: 0.4, PHASE: 3}}
BEFORE_THE_START = {"block years": "2010 2010", "regime": in_blocks(1), "recruitment in time": short(-0.3)}
LISTED = {"advanced: deviations to read": "2\n2013 0.3\n2016 -0.2"}
LISTED_FROM_R0 = STEADY | {
    "regime": {VALUE: 0.2},
    "main deviations": "2014 2019 2",
    "advanced: early deviations": "2007 3",
    "advanced: ramp years": {0: 2010},
    "advanced: deviations to read": "4 2008 0.3 2012 -0.4 2015 0.5 2018 -0.2",
}

VARIATIONS = {
    "Ricker": RICKER,
    "Ricker from an equilibrium": RICKER | STEADY,
    "constant": STEADY | {"stock-recruit curve": "4"},
    "hockey stick": HOCKEY,
    "hockey stick with a low break": HOCKEY | STEADY | {"steepness": f"{free(0.25)}\n{fixed(0)}"},
    "hockey stick from an equilibrium": HOCKEY | STEADY,
    "flat top": STEADY | {"stock-recruit curve": "6", "regime": {VALUE: 0.4}},
    "survival": SURVIVAL,
    "survival from an equilibrium": SURVIVAL | STEADY | EARLY | LATE,
    "Shepherd": SHEPHERD,
    "Shepherd from an equilibrium": SHEPHERD | STEADY,
    "constant regime": INITIAL_F | {"regime": {VALUE: 0.2, PHASE: 2}},
    "regime block": {"regime": in_blocks(2), "recruitment in time": short(-0.3)},
    "regime before the start": BEFORE_THE_START,
    "regime before the start, weighted": BEFORE_THE_START | STEADY | EARLY | {"lambdas": "18 1 1 0.4 1\n10 1 1 0.7 1"},
    "regime before the start, in seasons": BEFORE_THE_START | SEASONS | {"settlement": "1 7 1 0"},
    "regime from the environment": ENVIRONMENT | EARLY | {"regime": {LINK: 201}, "recruitment in time": short(0.6)},
    "regime with deviations": {"regime": deviating(2), "recruitment in time": spread(0.3)},
    "R0 in a block": {"log R0": in_blocks(1), "recruitment in time": short(0.3)},
    "R0 in an early block": STEADY
    | {"block years": "2010 2014", "log R0": in_blocks(1), "recruitment in time": short(0.3)},
    "R0 from the environment": ENVIRONMENT
    | BENCHMARK_YEARS
    | {"log R0": {LINK: 202}, "recruitment in time": short(0.4)},
    "steepness in a block": {"steepness": in_blocks(2), "recruitment in time": "0.2 1 0.55 0 0 0 3"},
    "estimated sigma": EARLY | LATE | {"sigma": {PHASE: 3}},
    "autocorrelation": AUTOCORRELATION,
    "autocorrelation in all series": AUTOCORRELATION
    | EARLY
    | LATE
    | {"advanced: late deviations": "4 2", "lambdas": "10 1 1 0.7 1"},
    "autocorrelation without a forecast": AUTOCORRELATION | LATE | NO_FORECAST,
    "bias -1 with a forecast": LATE | {"advanced: ramp maximum": "-1"},
    "listed deviations": LISTED,
    "later base, a factor": LATE | {"base recruitment": "1 0.6"},
    "later base, unfished": LATE | {"base recruitment": "2 0.8"},
    "later base, a mean": LATE | {"base recruitment": "3 1", "forecast averaging": {4: 2013, 5: 2018}},
    "R0 and steepness in one block": {
        "log R0": in_blocks(1),
        "steepness": in_blocks(1),
        "recruitment in time": short(0.3, -0.1),
    },
    "regime before the start, with M that varies": ENVIRONMENT
    | BEFORE_THE_START
    | {"female M": {LINK: 101}, "biology in time": short(0.5)},
    "Ricker with a power": {
        "stock-recruit curve": "9",
        "steepness": free(0.7, 1.3),
        "steepness in the initial equilibrium": "1",
    },
    "Ricker with a power, from an equilibrium": STEADY | {"stock-recruit curve": "9", "steepness": free(0.9, 0.6)},
}


@pytest.mark.parametrize("name", VARIATIONS)
def test_agrees_with_ss3(name, tmp_path):
    assert_agrees(tmp_path, VARIATIONS[name], answers("recruitment")[name])


def test_r0_varies_along_with_the_shares_of_areas(tmp_path):
    edits = AREAS | {
        "shares of recruits": f"{fixed(0)}\n-3 3 -0.7 0 0 0 3 0 0 0 0 0 1 1",
        "biology in time": short(0.4),
        "log R0": {VALUE: 8.8} | in_blocks(1),
        "recruitment in time": short(0.3),
    }
    assert objective(load_model(write(tmp_path, edits))) == pytest.approx(53.32655440, abs=1e-6)


@pytest.mark.parametrize(("edits", "expected"), [({}, 50.10161300), (LISTED_FROM_R0, 99.48910406)])
def test_deviations_from_r0(edits, expected, tmp_path):
    """At the values of the control file."""
    assert objective(load_model(write(tmp_path, edits | {"deviation type": "3"}))) == pytest.approx(expected, abs=1e-6)


def test_deviations_from_r0_reach_the_optimum_of_ss3(tmp_path):
    result = simest.fit(write(tmp_path, {"deviation type": "3"}), report=False, hessian=False)
    assert result.objective == pytest.approx(43.83560165, abs=1e-6)


def test_later_base_without_deviations(tmp_path):
    model = load_model(write(tmp_path, LATE | {"base recruitment": "2 0.8", "deviation type": "0"}))
    assert objective(model) == pytest.approx(56.32587394, abs=1e-6)


@pytest.mark.parametrize("name", ["constant", "hockey stick", "hockey stick with a low break"])
def test_msy_is_the_highest_yield_where_ss3_stops_short_of_it(name, tmp_path):
    estimator = Estimator(load_model(write(tmp_path, VARIATIONS[name])))
    end = estimator.objective.terminal_state(estimator.start)
    yields = [estimator.reference_points.at(Target("f", f / 500), end).catch for f in range(1500)]
    assert max(yields) <= estimator.reference_points.at(Target("msy"), end).catch < 1.01 * max(yields)
