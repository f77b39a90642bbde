"""A study of several stocks: its draws, its folder, its tuning and its report."""

import fisheries
import numpy as np
import pandas as pd
import pytest
from fisheries import BOTH, COD, quota
from mishaps import assert_same_study

import simest

pytestmark = pytest.mark.slow

FITTED = {"assessment": {"kind": "model", "every": 2}, "rule": {"kind": "constant_f", "f": 0.1}}
PROCEDURES = {
    "a": {"stocks": {"cod": FITTED, "hake": quota(900)}},
    "b": {"fleets": {"trawl": {"effort": 0.5, "price": 1}}},
}
METRICS = {
    "both": {"kind": "level", "quantity": "landings", "stock": "all"},
    "of_cod": {"kind": "level", "quantity": "landings", "stock": "cod", "fleet": "line"},
}


def scenario(procedures=PROCEDURES, stocks=BOTH, **more):
    truth = {"stocks": stocks, "process_error": True}
    return fisheries.scenario(procedures, truth, **{"years": 3, "metrics": METRICS, **more})


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    objectives = {"both": {"at_least": 1}, "of_cod": {"at_least": 1}}
    return simest.run(scenario(objectives=objectives), tmp_path_factory.mktemp("mixed"), 3, jobs=1, report=False)


def test_stocks_have_their_own_recruitments_and_share_the_fleets_errors():
    twins = {"one": {"model": COD}, "other": {"model": COD}}
    procedures = {"p": {"fleets": {"trawl": {"effort": 1, "sd": 0.3}}}}
    result = simest.run(scenario(procedures, twins, metrics={}), n=1, jobs=1)
    one, other = (result.of_stock(name) for name in twins)
    assert (fisheries.total(one, "p", "recruitment") != fisheries.total(other, "p", "recruitment")).all()
    effort = fisheries.by_fleet(one, "p", "effort")[:, 0]
    assert effort.std() > 0.01
    np.testing.assert_allclose(fisheries.by_fleet(other, "p", "effort")[:, 0], effort)


def test_only_a_stock_that_is_drawn_has_a_value_of_information():
    draw = {"recruitment.log_r0": {"kind": "uniform", "lower": 7.5, "upper": 8}}
    stocks = {**BOTH, "cod": {**BOTH["cod"], "draw": draw}}
    result = simest.run(scenario({"b": PROCEDURES["b"]}, stocks), n=9, jobs=1)
    assert set(result.value_of_information["stock"]) == {"cod"}


def test_the_summary_is_by_stock_with_errors_and_paired_differences(study):
    metrics = study.summary.query("year.isna() and procedure == 'a'").set_index(["stock", "metric"])
    assert metrics.loc[("all", "both"), "value"] == pytest.approx(metrics.xs("mean_landings", level=1)["value"].sum())
    by_replicate = study.results.query("procedure == 'a' and quantity == 'landings'").groupby("replicate")["truth"]
    assert metrics.loc[("all", "both"), "mc_se"] == pytest.approx((by_replicate.sum() / 3).sem())
    assert study.differences.query("metric in ['both', 'of_cod']")["stock"].tolist() == ["cod", "all"]
    assert [each.info["fits"] for each in (study, study.of_stock("cod"), study.of_stock("hake"))] == [6, 6, 0]
    assert set(study.fits["stock"]) == {"cod"}


def test_it_resumes_and_has_a_partial_summary(study, tmp_path):
    objectives = study.info["provenance"]["settings"]["objectives"]
    for count in (2, 3):
        resumed = simest.run(scenario(objectives=objectives), tmp_path, count, jobs=1, report=False)
    assert_same_study(resumed.folder, study.folder)
    (tmp_path / "summary.json").unlink()
    partial = simest.read_results(tmp_path)
    pd.testing.assert_frame_equal(partial.summary, study.summary, check_dtype=False)
    assert simest.findings(partial)[0].startswith("These results are partial")
    with pytest.raises(simest.InputError, match="holds a different study"):
        simest.run(scenario({**PROCEDURES, "a": {"stocks": {"cod": FITTED, "hake": quota(901)}}}), tmp_path, 3, jobs=1)


def test_one_stocks_rule_is_tuned_on_the_sum_of_the_stocks():
    tune = {"setting": "stocks.cod.rule.catch", "between": [50, 250], "metric": "both", "target": 400}
    procedure = {**PROCEDURES["a"], "tune": {**tune, "replicates": 1, "trials": 4}}
    procedure["stocks"] = {"cod": quota(1), "hake": quota(900)}
    result = simest.run(fisheries.scenario({"p": procedure}, {"stocks": BOTH}, years=2, metrics=METRICS), jobs=1)
    assert result.summary.query("metric == 'both'")["value"].item() == pytest.approx(400, rel=0.005)
    assert any("p was tuned to stocks.cod.rule.catch = " in each for each in simest.findings(result))


def test_the_report_has_each_stock_and_names_the_choke(study, monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)  # it takes most of the time
    page = simest.report(study).read_text(encoding="utf-8")
    assert "Closed loop on cod and hake" in page and "cod for trawl (100.0% of years)" in page
    assert simest.findings(study)[0].startswith("Both objectives are clearly met by a and b.")
    for stock in ("cod", "hake"):
        assert f"Projections ({stock})" in page
        depletion = study.summary.query("stock == @stock and procedure == 'a' and metric == 'mean_depletion'")
        said = next(each for each in simest.findings(study) if each.startswith(f"For {stock}: a:"))
        assert float(said.split("mean depletion ")[1].split()[0]) == pytest.approx(depletion["value"].item(), abs=0.006)
    assert "cod" in study._repr_html_()
    with pytest.raises(simest.InputError, match=r'choose one, as `.of_stock\("cod"\)`'):
        simest.plot.kobe(study)


def test_check_describes_each_stock():
    checked = simest.check(scenario())
    assert checked.passed and "Operating model truth (for the stock 'hake')" in str(checked)
