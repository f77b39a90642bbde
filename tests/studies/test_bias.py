"""The split of a cross-test's bias among the terms of the objective, and the gradients that it rests on."""

import numpy as np
import pytest

import simest
from simest.estimation.estimator import Estimator
from simest.estimation.term_gradients import term_gradients
from simest.model.terms import is_fitted
from simest.streams import Streams


def final_shares(study, procedure, quantity="ssb"):
    rows = study.bias.query("procedure == @procedure and quantity == @quantity")
    return rows[rows["year"].fillna(2001) == 2001].set_index("term")["contribution"]


@pytest.fixture(scope="module")
def study(groundfish, tmp_path_factory):
    """Precise data on a stock without process error, so that a few replicates show the bias."""
    precise = {name: {"sample_size": 20_000} for name in groundfish.data if name.endswith(("ages", "lengths"))}
    precise |= {name: {"sd": 0.005} for name in ("trawl_index", "recruit_index")}
    truth = {"model": groundfish, "estimate": False, "keep_recruitment": True, "sampling": precise}
    tight = {"kind": "normal", "mean": groundfish.recruitment.log_r0.value + 0.04, "sd": 1e-4}
    fits = {"wrong_m": {"mortality.rate": 0.105}, "prior": {"recruitment.log_r0.prior": tight}}
    fits = {name: {"set": changes, "hessian": False} for name, changes in fits.items()}
    scenario = {"kind": "cross_test", "start": "cold", "operating_models": {"truth": truth}, "estimation_models": fits}
    return simest.run(scenario, tmp_path_factory.mktemp("bias"), n=4, jobs=1, report=False)


def test_the_gradients_of_the_terms_add_up_to_that_of_the_objective(groundfish):
    model = groundfish.with_settings({"data.trawl_index.analytic_q": "median", "data.trawl_index.log_q": 0})
    estimator = Estimator(model)
    outputs, x = estimator.objective.outputs(estimator.start).copy(), estimator.start
    drawn = [
        {name: each.sample(outputs.expected(name), Streams(1, i), name) for name, each in model.data.items()}
        | {"catch": model.observed["catch"]}
        for i in range(2)
    ]
    by_term = term_gradients(estimator, x, [drawn], np.arange(len(x)))
    assert {f"data.{name}" for name, each in model.data.items() if is_fitted(model, each)} < by_term.keys()
    whole = []
    for observed in drawn:
        estimator.objective.load(observed)
        whole.append(estimator.objective(x)[1])
    np.testing.assert_allclose(sum(by_term.values())[0], np.mean(whole, axis=0), rtol=1e-3, atol=1e-2)


@pytest.mark.parametrize(
    ("procedure", "term"), [("wrong_m", "fixed.mortality.rate"), ("prior", "prior.recruitment.log_r0")]
)
def test_a_small_fault_accounts_for_the_whole_error(study, procedure, term):
    shares = final_shares(study, procedure, "msy")
    assert shares[term] == pytest.approx(shares.sum(), rel=0.15)


def test_the_rows_add_up_to_each_median_relative_error(study):
    keys = ["operating_model", "procedure", "quantity", "year"]
    assert list(study.bias.columns) == [*keys, "term", "contribution"]
    totals = study.bias.groupby(keys, dropna=False, as_index=False)["contribution"].sum()
    joined = totals.merge(study.summary.query("metric == 'median_relative_error'"), on=keys)
    assert set(joined["quantity"]) == {"ssb", "depletion", "f", "r0", "ssb0", "msy", "f_msy", "ssb_msy"}
    np.testing.assert_allclose(joined["contribution"], joined["value"], atol=1e-9)


def test_the_finding_names_the_cause_or_doubts_the_split(study):
    share = final_shares(study, "prior")["prior.recruitment.log_r0"]
    named = f"in SSB of prior is the prior on recruitment.log_r0, which gives {share:+.1%};"
    assert any(each.startswith("The main cause") and named in each for each in simest.findings(study))
    unexplained = simest.read_results(study.folder)
    unexplained.bias.loc[unexplained.bias["term"] == "remainder", "contribution"] = 1.0
    assert any("+100.0%, is too large to trust the split" in each for each in simest.findings(unexplained))


def test_the_figure_has_the_largest_term_first(study):
    axes = simest.plot.bias_causes(study, procedure="wrong_m")
    assert axes.texts[0].get_text() == "fixed.mortality.rate"
