"""The closed loop equals a plain one that was written from the manual alone, in every year and every quantity."""

from functools import cache

import numpy as np
import plain_mse as plain
import pytest

import simest


class FixedDeviations(simest.RecruitmentError, kind="plain_mse_deviations"):
    """The oracle's recruitment deviations."""

    def log_multipliers(self, years, past, streams):
        return np.array([plain.DEVIATION[year] for year in years])


FLEETS = ("trawl", "seine")
MODEL = {
    "years": [plain.HISTORY[0], plain.HISTORY[-1]],
    "ages": [1, len(plain.WEIGHT)],
    "spawning_time": plain.SPAWNING_TIME,
    "covariates": {"temperature": {year: float(x) for year, x in plain.TEMPERATURE.items()}},
    "mortality": {
        "kind": "constant",
        "rate": {"value": plain.BASE_M, "covariate": {"series": "temperature", "slope": plain.SLOPE}},
    },
    "weight": {
        "kind": "at_age",
        "values": {
            "value": plain.WEIGHT.tolist(),
            "blocks": [{"years": y, "value": plain.WEIGHT_FROM[y[0]].tolist()} for y in ([2006, 2017], [2018, 2020])],
        },
    },
    "forecast": {"years": 10},  # a future block needs one; the last reaches its end, and so goes on for ever
    "maturity": {"kind": "at_age", "values": plain.MATURITY.tolist()},
    "recruitment": {"kind": "beverton_holt", "log_r0": np.log(plain.R0), "steepness": plain.STEEPNESS, "sigma": 0.6},
    "fishing": {"kind": "exact"},
    "fleets": {
        name: {"age_selectivity": {"kind": "at_age", "values": values.tolist()}}
        for name, values in zip(FLEETS, plain.SELECTIVITY, strict=True)
    },
    "data": {  # catches are reported all but exactly, so that the oracle knows what a model is fitted to
        name: {"kind": "catch", "fleet": name, "year": list(plain.HISTORY), "value": catch.tolist(), "sd": 1e-9}
        for name, catch in zip(FLEETS, plain.CATCHES.T, strict=True)
    },
}

PERFECT, FITTED = {"kind": "perfect"}, {"kind": "model", "data_lag": 2}
SHORTCUT = {"kind": "shortcut", "bias": 1.25, "sd": 0}
HELD, PROJECTED = {"every": 3, "between": "hold"}, {"every": 3, "between": "project"}
FMSY, FORTY_TEN, ALASKA = {"kind": "constant_f"}, {"kind": "forty_ten"}, {"kind": "alaska_tier3"}
ICES = {"kind": "ices", "f": 0.3, "trigger": 2800, "limit": 1400, "below_limit": "forecast"}
P_STAR = {"kind": "p_star", "rule": FORTY_TEN}
LIMITS, BOUNDS = {"max_increase": 0.1, "max_decrease": 0.2}, {"floor": 150, "cap": 330}
YEARLY, FIXED, AVERAGE = {"kind": "yearly"}, {"kind": "fixed"}, {"kind": "moving_average", "years": 5}
DYNAMIC = {"dynamic_b0": True}


def case(assessment, rule, lag=0, *, truth=YEARLY, implementation=None, **more):
    """The operating model's reference points, and a procedure."""
    procedure = {"assessment": assessment, "rule": rule, "management_lag": lag, "implementation": implementation or {}}
    return truth, procedure | more


CASES = {
    "fmsy": case(PERFECT, FMSY),
    "fmsy_lag_1": case(PERFECT, FMSY, 1),
    "fmsy_held": case(PERFECT | HELD, FMSY),
    "fmsy_projected": case(PERFECT | PROJECTED, FMSY),
    "forty_ten": case(PERFECT, FORTY_TEN),
    "forty_ten_lag_2": case(PERFECT, FORTY_TEN, 2),
    "status_quo": case(PERFECT, FORTY_TEN, 2, intermediate_year="status_quo_f"),
    "alaska": case(PERFECT, ALASKA),
    "alaska_projected": case(PERFECT | PROJECTED, ALASKA, 1),
    "ices": case(PERFECT, ICES),
    "p_star": case(PERFECT | PROJECTED, P_STAR, 1),
    "limits": case(PERFECT, FORTY_TEN, 1, implementation=LIMITS | BOUNDS | {"bias": 1.1}),
    "limits_held": case(PERFECT | HELD, FMSY, 2, implementation=LIMITS),
    "limits_after_closure": case(PERFECT, ICES | {"limit": 1700}, implementation={"max_increase": 0.15}),
    "shortcut": case(SHORTCUT, FORTY_TEN),
    "shortcut_projected": case(SHORTCUT | PROJECTED | {"bias": 0.8}, ALASKA, 1),
    "model_held": case(FITTED | HELD, FORTY_TEN, 1, implementation={"bias": 1.1}),
    "model_projected": case(FITTED | PROJECTED, ALASKA, 1, intermediate_year="status_quo_f"),
    "true_fixed": case(PERFECT, FORTY_TEN, truth=FIXED),
    "true_average": case(PERFECT, FORTY_TEN, truth=AVERAGE),
    "true_dynamic": case(PERFECT, FORTY_TEN, truth=DYNAMIC),
    "own_yearly": case(PERFECT, FORTY_TEN, truth=AVERAGE | DYNAMIC, reference_points=YEARLY),
    "own_fixed": case(PERFECT, FORTY_TEN, reference_points=FIXED),
    "own_average": case(PERFECT | PROJECTED, P_STAR, 1, reference_points=AVERAGE),
    "own_dynamic": case(PERFECT | PROJECTED, P_STAR, 1, reference_points=DYNAMIC),
}


@cache
def oracle(name):
    true_points, procedure = CASES[name]
    return plain.run(true_points, **procedure)


@cache
def engine(true_points):
    """One study of all the procedures that share an operating model."""
    truth = {
        "model": simest.Model(**MODEL),
        "estimate": False,
        "recruitment_error": {"kind": "plain_mse_deviations"},
        "changes": {"mortality.rate": {"kind": "trend", "factor": 1.3, "years": [2014, 2023]}},
        "reference_points": dict(true_points),
    }
    procedures = {name: procedure for name, (points, procedure) in CASES.items() if points == dict(true_points)}
    scenario = {"kind": "closed_loop", "years": len(plain.MANAGED), "replicates": 1, "procedures": procedures}
    return simest.run(scenario | {"operating_models": {"plain": truth}}, jobs=1).results


@pytest.mark.parametrize("name", CASES)
def test_the_engine_equals_the_oracle(name):
    results = engine(tuple(CASES[name][0].items())).query("procedure == @name")
    table = results.pivot(index="year", columns="quantity", values=["truth", "estimate"])
    found = table["truth"].assign(believed_ssb=table["estimate", "ssb"])
    assert list(found.index) == list(plain.MANAGED)
    for quantity, expected in oracle(name).items():
        np.testing.assert_allclose(found[quantity], expected, rtol=1e-6, atol=1e-9, err_msg=quantity)


def test_the_ramps_have_years_on_both_sides_of_their_thresholds():
    depletion = oracle("forty_ten")["depletion"]
    assert depletion.max() > 0.45
    assert depletion.min() < 0.3
    f = oracle("alaska")["f"]
    assert f.min() < 0.75 * f.max()
    shares = tuple(plain.reconstruct(plain.CATCHES, {}).shares)
    assert f[0] == pytest.approx(plain.equilibrium("spr40", plain.biology(2011), shares).f)


def test_the_ices_rule_is_on_its_ramp_then_cut_to_reach_the_limit_then_closed():
    path = oracle("ices")
    share = path["f"] / (ICES["f"] * path["ssb"] / ICES["trigger"])  # near 1 on the ramp
    assert np.any(np.abs(share - 1) < 0.02)
    assert np.any((share > 0) & (share < 0.8))
    assert np.any(path["quota"] == 0)


@pytest.mark.parametrize("name", ["limits", "limits_held"])
def test_both_limits_on_change_bind(name):
    quota = oracle(name)["quota"]
    change = quota[1:] / quota[:-1] - 1
    assert change.max() == pytest.approx(LIMITS["max_increase"])
    assert change.min() == pytest.approx(-LIMITS["max_decrease"])


def test_the_floor_the_cap_and_the_bias_bind():
    path = oracle("limits")
    assert (path["quota"][1:].min(), path["quota"][1:].max()) == (BOUNDS["floor"], BOUNDS["cap"])
    np.testing.assert_allclose(path["catch"], 1.1 * path["quota"])


def test_a_closed_fishery_reopens_under_a_limit_on_increase():
    quota = oracle("limits_after_closure")["quota"]
    assert np.any((quota[:-1] == 0) & (quota[1:] > 0))


@pytest.mark.parametrize("name", ["fmsy_held", "shortcut", "shortcut_projected", "model_held", "model_projected"])
def test_the_belief_is_not_the_truth(name):
    path = oracle(name)
    assert np.abs(path["believed_ssb"] / path["ssb"] - 1).max() > 0.03


@pytest.mark.parametrize(
    ("name", "without", "quantity"),
    [
        ("fmsy_lag_1", "fmsy", "quota"),
        ("fmsy_projected", "fmsy", "quota"),
        ("fmsy_projected", "fmsy_held", "quota"),
        ("forty_ten_lag_2", "forty_ten", "quota"),
        ("status_quo", "forty_ten_lag_2", "quota"),
        ("true_fixed", "forty_ten", "quota"),
        ("true_average", "forty_ten", "quota"),
        ("true_dynamic", "forty_ten", "quota"),
        ("own_yearly", "forty_ten", "ssb_ratio"),
        ("own_fixed", "true_fixed", "ssb_ratio"),
        ("own_average", "p_star", "quota"),
        ("own_dynamic", "p_star", "quota"),
    ],
)
def test_each_choice_matters(name, without, quantity):
    assert not np.allclose(oracle(name)[quantity], oracle(without)[quantity], rtol=0.02)
