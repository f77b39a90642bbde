"""The split of bias names a cause that was planted, and accounts for most of the error that it makes."""

import pytest

import simest

LEAST_SHARE = 0.7
SAMPLES = ("trawl_index", "recruit_index", "trawl_lengths", "trawl_ages", "fishery_lengths", "fishery_ages")
LATE_DATA = {"sampling": {name: {"years": list(range(1992, 2002))} for name in SAMPLES}}
MISPLACED = {
    "value": 0.1,
    "lower": 0.02,
    "upper": 0.4,
    "phase": 3,
    "prior": {"kind": "normal", "mean": 0.14, "sd": 0.005},
}

# The term, the quantity that it biases, and the changes to the operating and to the estimation model.
PLANTED = {
    "a misplaced prior": ("prior.mortality.rate", "ssb", {}, {"mortality.rate": MISPLACED}),
    "a wrong M": ("fixed.mortality.rate", "ssb", {}, {"mortality.rate": 0.13}),
    "catchability creep": ("data.trawl_index", "ssb", {"sampling": {"trawl_index": {"creep": 0.03}}}, {}),
    "unreported catch": ("data.catch", "ssb", {"sampling": {"catch": {"bias": 0.7}}}, {}),
    "no bias ramp": ("recruitment", "msy", LATE_DATA, {"recruitment.bias_ramp": None}),
    "no bias correction": ("recruitment", "ssb", LATE_DATA, {"recruitment.bias_ramp.maximum": 0}),
}


@pytest.mark.parametrize("cause", PLANTED)
def test_a_planted_cause_is_named(cause, full):
    term, quantity, truth, changes = PLANTED[cause]
    scenario = {
        "kind": "cross_test",
        "replicates": 400 if full else 150,
        "operating_models": {"truth": {"model": "groundfish", **truth}},
        "estimation_models": {"fit": {"hessian": False, "set": changes}},
    }
    study = simest.run(scenario, jobs=1)

    def at_the_end(table):
        return table[(table["quantity"] == quantity) & (table["year"].fillna(2001) == 2001)]

    shares = at_the_end(study.bias).set_index("term")["contribution"]
    error = at_the_end(study.summary).set_index("metric")["value"]["median_relative_error"]
    print(f"\n| {cause} | {quantity} | {error:+.1%} | `{term}` | {shares[term]:+.1%} | {shares['remainder']:+.1%} |")
    assert shares.sum() == pytest.approx(error)
    assert shares[term] / error > LEAST_SHARE
    assert abs(shares["remainder"]) < (1 - LEAST_SHARE) * abs(error)
    assert any(term.split(".", 1)[-1] in each for each in simest.findings(study) if "cause" in each)
