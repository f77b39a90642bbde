"""Operating models that are drawn from ranges, their simulated past, and the value of information."""

import numpy as np
import pytest

import simest
from simest.model.simulator import Simulator
from simest.streams import Streams
from simest.studies.design import read_design
from simest.studies.replicates.operating import ProcessErrorSampler, condition
from simest.studies.scenario.distributions import Distribution
from simest.studies.summaries.information import variance_share

INDEX = {"kind": "index", "fleet": "fishery", "sd": 0.3, "log_q": 0, "since": 2005}
CONSTANT = {"rule": {"kind": "constant_catch", "catch": 300}}


def scenario_of(procedure=CONSTANT, **stock):
    stock = {"model": "coastal_snapper", "depletion": [0.2, 0.6], "draw": {"mortality.rate": [0.15, 0.3]}, **stock}
    return {"kind": "closed_loop", "years": 2, "operating_models": {"stock": stock}, "procedures": {"p": procedure}}


def run(n, procedure=CONSTANT, **stock):
    return simest.run(scenario_of(procedure, **stock), n=n, jobs=1, report=False)


def truths(count, **stock):
    design = read_design(scenario_of(**stock))
    sampler = ProcessErrorSampler(condition(design.scenario.operating_models["stock"], design.operating["stock"]))
    return sampler, [sampler.truth(Streams(1, replicate + 1)) for replicate in range(count)]


@pytest.mark.parametrize("solve_for", ["r0", "f"])
def test_each_history_ends_at_its_drawn_depletion(solve_for):
    """The history is run again under the F that was found."""
    sampler, drawn = truths(4, solve_for=solve_for)
    real, simulator = sampler.model.data["catch"].value, Simulator(sampler.model)
    for truth in drawn:
        parameters = truth.terminal_state.parameters
        again = simulator.run(parameters, truth.log_multipliers, truth.f)
        ssb, catch = again.quantities[0], again.expected["catch"].value
        assert truth.drawn == pytest.approx(
            (parameters[sampler.table.positions["mortality.rate"]], ssb[-1] / again.ssb0), abs=1e-4
        )
        assert catch.sum() == pytest.approx(real.sum(), rel=1e-5)
        assert np.allclose(catch, real, rtol=1e-5) == (solve_for == "r0")
    assert np.std([truth.log_multipliers[-30:] for truth in drawn]) == pytest.approx(0.4, rel=0.25)


def test_a_draw_that_the_catches_rule_out_is_counted_and_not_replaced():
    catches = [100] * 10 + [3000] + [100] * 29
    result = run(12, depletion=[0.6, 0.95], set={"data.catch.value": catches})
    failed = result.fits.query("outcome == 'error'")
    assert 0 < len(failed) == result.info["failed_replicates"] < 12
    assert failed["message"].str.contains("no R0 gives a depletion of").all()


def test_the_past_is_simulated_for_each_stock_and_is_the_same_each_year():
    seen = []

    class Watching(simest.Rule):
        needs_assessment = False

        def advise(self, evidence):
            seen.append(evidence.data.index("index"))
            return 300.0

    for sampling in ({}, {"exact": True}):
        run(8, {"rule": Watching()}, new_data={"index": INDEX}, sampling={"index": sampling})
    assert seen[0][0].tolist() == list(range(2005, 2025))
    assert seen[1][1][:-1].tolist() == seen[0][1].tolist()
    noisy, exact = np.split(np.array([values for _, values in seen[::2]]), 2)
    assert np.std(np.log(noisy / exact)) == pytest.approx(0.3, rel=0.15)
    _, drawn = truths(8, new_data={"index": INDEX})
    assert exact == pytest.approx(np.array([truth.expected["index"].value for truth in drawn]))


def test_the_value_of_information_finds_what_matters():
    """Next year's depletion follows the drawn one. The rule reads only one of the two indices."""
    procedure, sources = {"rule": {"kind": "rb", "index": "read"}}, {"read": INDEX, "unread": INDEX}
    result = run(30, procedure, new_data=sources, value_of_information=list(sources))
    table = result.value_of_information.set_index(["metric", "input"])
    assert table.loc["mean_depletion", "variance_share"].idxmax() == "depletion"
    assert table.loc[("mean_catch", "unread"), "change"] == 0
    means = result.summary.query("metric == 'mean_catch'").set_index("operating_model")["value"]
    assert table.loc[("mean_catch", "read"), "change"] == pytest.approx(means["stock[exact=read]"] - means["stock"])
    assert "pooled" not in means

    rows = result.results.query("operating_model == 'stock'").groupby(["quantity", "replicate"])["truth"].mean()
    in_order = rows["depletion"].to_numpy()[np.argsort(rows["drawn.depletion"].to_numpy())]
    change = in_order[-10:].mean() - in_order[:10].mean()
    assert table.loc[("mean_depletion", "depletion"), "change"] == pytest.approx(change)


def test_the_share_of_variance_sees_a_hump_and_not_noise():
    x, noise = np.linspace(-1, 1, 2000), np.random.default_rng(1).normal(size=2000)
    assert variance_share(noise) < 0.01
    assert variance_share(x**2 / np.std(x**2) + noise) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("stated", "mean", "sd"),
    [
        ([1, 4], 2.5, 3 / 12**0.5),
        ({"kind": "normal", "mean": 0, "sd": 1, "lower": 0}, (2 / np.pi) ** 0.5, (1 - 2 / np.pi) ** 0.5),
        ({"kind": "lognormal", "median": 2, "sd": 0.2}, 2 * np.exp(0.02), 2 * np.exp(0.02) * np.expm1(0.04) ** 0.5),
        ({"kind": "beta", "mean": 0.3, "sd": 0.1}, 0.3, 0.1),
    ],
)
def test_a_distribution_has_its_mean_and_sd(stated, mean, sd):
    values = list(map(Distribution.model_validate(stated).at, np.arange(0.5, 2000) / 2000))
    assert (np.mean(values), np.std(values)) == pytest.approx((mean, sd), rel=3e-3)


@pytest.mark.parametrize(
    ("stock", "message"),
    [
        ({"draw": {"mortality.rate": [0.3, 0.1]}}, "give the lower end first"),
        ({"draw": {"mortality": {"rat": [0.1, 0.3]}}}, "draw.mortality.rat: the model has no such parameter"),
        ({"draw": {"recruitment.steepness": [0.1, 0.9]}}, "can draw recruitment.steepness = 0.1"),
        ({"draw": {"recruitment.log_r0": [7, 9]}}, "follows from `depletion`"),
        ({"depletion": [0.5, 1.5]}, "no higher than 1"),
        ({"depletion": 0.05, "set": {"data.catch.value": [3000] + [1] * 39}}, "at the medians of the draws, no R0"),
        ({"set": {"data.catch.value": [0] * 40}}, "needs catches"),
        ({"new_data": {"index": INDEX | {"since": 1900}}}, "since: must be one of the model's years"),
        ({"value_of_information": ["survey"]}, "unknown data source"),
        ({"procedure": {"rule": {"kind": "rfb"}}}, "rule.index: missing, and the operating model does not state it"),
    ],
)
def test_what_cannot_be_drawn_is_refused(stock, message):
    with pytest.raises(simest.InputError, match=message):
        run(1, **stock)
