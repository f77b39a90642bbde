"""What a study says of its own limits: failed replicates, few replicates, and what its assessment was given."""

import numpy as np
import pytest
from battery import at_f

import simest
from simest.parameters.table import find_parameters
from simest.reporting.wording import Measured

QUOTA = {"kind": "constant_catch", "catch": 3000}


def said(result):
    return " ".join(simest.findings(result))


def metrics_of(result, model="truth"):
    return result.summary.query("year.isna() and operating_model == @model").set_index("metric")


class FailsWhenBad(simest.Implementation):
    def attempt(self, quota, carried, year, first_year, streams):
        if streams.replicate > 6:
            raise ValueError("a bad future")
        return quota


def test_failed_replicates_give_each_risk_a_range(loop):
    limits = {"limit": 0.1, "objectives": {"risk_1": {"at_most": 0.2}}}
    result = loop({"p": {"rule": QUOTA, "implementation": FailsWhenBad()}}, 2, 8, scenario=limits)
    values = metrics_of(result)["value"]
    assert values[["risk_3", "risk_3.lowest", "risk_3.highest"]].tolist() == [0, 0, 0.25]
    assert values[["p_not_overfishing", "p_not_overfishing.highest"]].tolist() == [0, 0.25]
    assert "risk 0.0% ± 16.7% (0.0% to 25.0% with the failed replicates at best and at worst)" in said(result)
    assert "It is too close to call for p" in said(result)
    assert "risk_1.highest" not in metrics_of(loop({"p": {"rule": QUOTA}}, 2, 2)).index


def test_a_chance_that_no_replicate_shows_has_an_error_unless_nothing_is_random(loop):
    procedures = {"less": at_f(0.01), "none": at_f(0)}
    random = loop(procedures, 3, 4, scenario={"limit": 0.1})
    assert metrics_of(random).loc["risk_1", ["value", "mc_se"]].to_numpy().tolist() == [[0, 0.25]] * 2
    assert random.differences.query("metric == 'risk_1'")["mc_se"].item() == 0.25
    calm = loop(procedures, 3, 4, scenario={"limit": 0.1}, process_error=False)
    assert (metrics_of(calm).loc["risk_1", "mc_se"] == 0).all()


def test_a_pooled_median_between_two_operating_models_has_an_error(groundfish):
    models = {
        name: {
            "model": groundfish,
            "keep_recruitment": True,
            "weight": 1,
            "set": {"mortality.rate": rate},
        }
        for name, rate in (("low", 0.07), ("high", 0.13))
    }
    fitted = {"wrong": {"hessian": False, "set": {"mortality.rate": 0.1}}}
    result = simest.run({"kind": "cross_test", "operating_models": models, "estimation_models": fitted}, n=4, jobs=1)
    errors = result.results.query("quantity == 'ssb' and year == 2001").eval("error = estimate / truth - 1")
    low, high = (errors.query("operating_model == @name")["error"] for name in models)
    assert low.min() > high.max()  # so every replicate has one value on each side of the pooled median
    pooled = result.summary.query("operating_model == 'pooled' and quantity == 'ssb' and year == 2001")
    assert pooled.set_index("metric")["mc_se"]["median_relative_error"] > (low.min() - high.max()) / 4


def test_the_one_replicate_that_did_not_fail_gives_no_error(loop):
    class OnlyTheFirst(simest.Implementation):
        def attempt(self, quota, carried, year, first_year, streams):
            return quota / (streams.replicate == 1)

    result = loop({"p": {"rule": QUOTA, "implementation": OnlyTheFirst()}}, 2, 3)
    assert np.isnan(metrics_of(result)["mc_se"]["mean_depletion"])


def test_a_small_error_is_not_written_as_0():
    assert Measured(0.111, 0.0003).as_percent("+") == "+11.1% ± 0.03%"
    assert Measured(0.377, 0.0002).as_number() == "0.377 ± 0.0002"
    assert Measured(2500, 1e-13).as_number() == "2,500 ± 0"


def test_errors_in_a_tuning_are_told(loop):
    class OutOfRange(simest.Rule):
        needs_assessment = False

        def advise(self, evidence):
            if self.multiplier > 1.5:
                raise ValueError("beyond the table")
            return 2000 * self.multiplier

    tune = {"setting": "rule.multiplier", "between": [0.2, 2], "metric": "mean_catch", "target": 2000, "replicates": 3}
    result = loop({"p": {"rule": OutOfRange(), "tune": tune}}, 2, 2)
    assert [trial["failed_replicates"] for trial in result.info["tunings"]["p"]["trials"]] == [0, 3]
    assert 'Every replicate of the trial at 2 ended in an error: "ValueError: beyond the table' in said(result)
    assert "does not enclose" not in said(result)


@pytest.mark.parametrize("inherit", [True, False])
def test_an_assessment_inherits_the_truths_settings_unless_they_are_withheld(loop, inherit):
    seen = []

    class Watching(simest.Rule):
        def advise(self, evidence):
            seen.append(evidence.status.reference("msy").f)
            return 1000.0

    procedure = {"assessment": {"kind": "model", "inherit": inherit}, "rule": Watching()}
    result = loop({"p": procedure}, 1, set={"recruitment": {"steepness": 0.5}})
    f_msy = simest.fit("groundfish", hessian=False).reference_points["f_msy"]
    assert (seen[0] == pytest.approx(f_msy, rel=1e-3)) != inherit
    row = result.audit.set_index("setting").loc["recruitment.steepness", "estimation"]
    assert row == ("is given the same; `inherit = false` withholds it" if inherit else "fixed at 0.7")
    assert ("is given the operating model's recruitment.steepness" in said(result)) == inherit


BY_SEX_AND_YEAR = {"mortality.rate": {"male": 0.12, "blocks": [{"years": [1990, 1995], "value": 0.2}]}}


def test_a_number_says_what_it_removes(loop, groundfish):
    model = groundfish.with_settings(BY_SEX_AND_YEAR)
    sentence = "Setting mortality.rate to one value removes the males' own value and its block."
    assert model.with_settings({"mortality.rate": 0.15}).notes[-1].startswith(sentence)
    assert model.with_settings({"mortality.rate.value": 0.15}).notes == model.notes
    assert sentence in said(loop({"p": at_f(0.1)}, 1, model=model, set={"mortality.rate": 0.15}))


@pytest.mark.parametrize("changes", [{"mortality.rate": {"factor": 1.5}}, {"mortality.rate.factor": 1.5}])
def test_a_factor_scales_every_variant(groundfish, changes):
    scaled = find_parameters(groundfish.with_settings(BY_SEX_AND_YEAR).with_settings(changes))
    values = [scaled[f"mortality.rate{key}"].value for key in ("", ".male", ".block_1990")]
    assert values == pytest.approx([0.15, 0.18, 0.3])


def test_a_factor_keeps_offsets_in_step_and_fixes_what_was_estimated(groundfish):
    for relation, offset in (("multiply", 0.2), ("add", 0.3)):
        male = {"mortality.rate.male": {"value": 0.2, "relative_to": "mortality.rate", "relation": relation}}
        scaled = groundfish.with_settings(male).with_settings({"mortality.rate.factor": 1.5})
        assert scaled.mortality.rate.male.value == pytest.approx(offset)
    halved = groundfish.with_settings({"recruitment.log_r0": {"factor": 0.5}})
    assert halved.recruitment.log_r0.value == pytest.approx(groundfish.recruitment.log_r0.value - np.log(2))
    assert halved.recruitment.log_r0.phase == 0
    assert halved.notes[-1] == "recruitment.log_r0 was estimated, and is now fixed at 0.5 times its starting values."
    with pytest.raises(simest.InputError, match=r"mortality\.rate\.factor: expected a number above 0"):
        groundfish.with_settings({"mortality.rate.factor": -1})


def test_an_operating_model_that_its_data_do_not_determine_is_a_finding(loop):
    confounded = {"fecundity.intercept": {"lower": 0.5, "upper": 2, "phase": 2}}
    doubt = "The operating model truth is in doubt: its Hessian is not positive definite"
    assert doubt in said(loop({"p": at_f(0.1)}, 1, estimate=True, set=confounded))
    assert "in doubt" not in said(loop({"p": at_f(0.1)}, 1, estimate=True))
