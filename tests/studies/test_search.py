"""The search over two settings of a procedure."""

import numpy as np
import pandas as pd
import pytest
from part_examples import BASE

import simest
from simest.studies.design import read_design
from simest.studies.scenario.searches import Search
from simest.studies.search import search
from simest.studies.tuning import Measured

RAMP = {"assessment": {"kind": "perfect"}, "rule": {"kind": "ramp", "f": 0.1, "limit": 0.3, "threshold": 0.9}}
SEARCH = {"settings": {"rule.f": [0.1, 0.9], "rule.threshold": [0.1, 0.9]}, "maximise": "mean_catch"}


def found(measure, **settings):
    ranges = {"settings": {"x": [0, 2], "y": [0, 2]}, "limits": {"cost": {"at_most": 2}}, "refinements": 6}
    return search(Search.read({**ranges, **settings}), lambda values: measure(**values))


def test_it_finds_an_optimum_on_a_limit():
    """By Lagrange's method, x y is largest under x + 2 y <= 2 at x = 1 and y = 1/2."""
    result = found(lambda x, y: Measured(x * y, 0, others=((x + 2 * y, 0),)), maximise="gain")
    assert result["reached"]
    assert result["values"] == pytest.approx({"x": 1, "y": 0.5}, abs=0.02)
    assert len({tuple(trial["values"].values()) for trial in result["trials"]}) == len(result["trials"])


def test_it_takes_the_nearest_pair_where_none_meets_the_limits():
    result = found(lambda x, y: Measured(-x, 0, others=((3 + x + abs(y - 1), 0),)), minimise="loss")
    assert (result["reached"], result["values"]) == (False, {"x": 0, "y": 1})


def test_a_pair_with_failed_replicates_or_no_value_is_not_chosen():
    def measure(x, y):
        return Measured(np.nan if y > 1 else x + y, 0, failed_replicates=int(x > 1), others=((0, 0),))

    assert found(measure, maximise="gain")["values"] == {"x": 1, "y": 1}


def scenario(procedure, **settings):
    models = {"a": {"model": BASE, "estimate": False}}
    return {"kind": "closed_loop", "years": 5, "operating_models": models, "procedures": {"p": procedure}, **settings}


@pytest.mark.slow
def test_the_chosen_pair_is_run_on_fresh_replicates_and_stored(tmp_path):
    small = {"points": 3, "refinements": 0, "replicates": 3, "limits": {"mean_depletion": {"at_least": 0.6}}}
    settings = scenario({**RAMP, "search": {**SEARCH, **small}})
    result = simest.run(settings, tmp_path, n=2, jobs=1, report=False)
    table = pd.read_csv(tmp_path / "search.csv")
    pd.testing.assert_frame_equal(table, result.search, check_dtype=False)
    grid = table.query("stage == 'grid'").pivot(index=["first_value", "second_value"], columns="metric", values="value")
    assert len(grid) == 6  # a threshold of 0.1 is below the rule's limit
    best = grid.query("mean_depletion >= 0.6")["mean_catch"].idxmax()
    assert best != grid["mean_catch"].idxmax()
    confirmed = table.query("stage == 'confirmation' and metric == 'mean_catch'").iloc[0]
    assert (confirmed["first_value"], confirmed["second_value"]) == best
    assert confirmed["value"] != grid.loc[best, "mean_catch"]
    by_hand = simest.run(scenario({**RAMP, "rule": {**RAMP["rule"], "f": best[0], "threshold": best[1]}}), n=2, jobs=1)
    assert confirmed["value"] == pytest.approx(by_hand.summary.query("metric == 'mean_catch'")["value"].item())
    assert any(f"rule.f = {best[0]:g}" in sentence for sentence in simest.findings(result))
    resumed = simest.run(settings, tmp_path, n=3, jobs=1)
    assert "The search over two settings" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert resumed.info["searches"] == result.info["searches"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"maximise": "mean_cach"}, "search.maximise: unknown metric; did you mean 'mean_catch'"),
        ({"minimise": "risk_1"}, "needs either `maximise` or `minimise`"),
        ({"limits": {"risk_3": {"at_most": 5}}}, "search.limits.risk_3.at_most: is for a chance"),
        ({"settings": {"rule.f": [0.1, 0.9]}}, "at least 2 items"),
        ({"settings": {"rule.f": [0.9, 0.1], "rule.limit": [0, 1]}}, "settings.rule.f: expected a range"),
        ({"settings": {"rule.f": [0.1, 0.9], "rule.treshold": [0, 1]}}, "did you mean 'threshold'"),
        ({"settings": {"rule.f": [0.1, 0.9], "assessment.every": [1, 7]}}, "cannot take the values in their ranges"),
        ({"group": "other"}, "search.group: no operating model is in 'other'"),
    ],
)
def test_nonsense_is_refused(change, message):
    with pytest.raises(simest.InputError, match=message):
        read_design(scenario({**RAMP, "search": {**SEARCH, **change}}))
