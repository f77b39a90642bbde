"""`advise`: a tested procedure on the real data."""

import numpy as np
import pandas as pd
import pytest

import simest
from simest.cli import main
from simest.model.other_data import without_last_years

MODEL, F40 = {"kind": "model"}, {"kind": "constant_f", "f": "spr40"}
PROCEDURES = {
    "assessed": {
        "assessment": MODEL | {"every": 2, "data_lag": 2},
        "rule": {"kind": "forty_ten", "f": "spr45"},
        "management_lag": 1,
        "implementation": {"sd": 0.2},
    },
    "empirical": {"rule": {"kind": "index_slope", "index": "trawl_index", "gain": 3}},
    "capped": {"rule": {"kind": "constant_catch", "catch": 1e5}, "implementation": {"max_increase": 0.1}},
    "ideal": {"assessment": {"kind": "perfect"}, "rule": F40},
}


def scenario(model, procedures=PROCEDURES, **operating):
    models = {"base": {"model": model, "estimate": False, **operating}}
    return {"kind": "closed_loop", "years": 3, "operating_models": models, "procedures": procedures}


def steps(result):
    totals = result.advice[result.advice["fleet"].isna()]
    return totals.set_index(["quantity", "year"])["value"]


@pytest.mark.parametrize("name", ["assessed", "empirical", pytest.param("ideal", marks=pytest.mark.slow)])
def test_the_advice_is_the_first_quota_of_the_closed_loop(groundfish, name):
    settings = scenario(groundfish, {name: PROCEDURES[name]}, process_error=name != "ideal")
    loop, advice = simest.run(settings, n=1, jobs=1), simest.advise(settings, procedure=name, jobs=1)
    year = groundfish.years[1] + 1 + PROCEDURES[name].get("management_lag", 0)
    (quota,) = loop.results.query("quantity == 'quota' and year == @year")["truth"]
    assert (advice.info["year"], advice.quota, advice.converged) == (year, pytest.approx(quota, rel=1e-9), True)
    assert list(advice.advice) == ["year", "fleet", "quantity", "value"]
    assert advice.advice.query("quantity == 'quota'")["value"].tolist() == pytest.approx([quota, quota])
    assert ("stands in" in " ".join(simest.findings(advice))) == (name == "ideal")


def test_the_limits_on_change_count_from_the_last_quota(groundfish):
    result = simest.advise(scenario(groundfish), procedure="capped", last_quota=1000, jobs=1)
    assert steps(result).to_dict() == pytest.approx(
        {("last_quota", 2001): 1000, ("advice", 2002): 1e5, ("quota", 2002): 1100}
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"procedure": "caped"}, "procedure: the scenario has no 'caped'; did you mean 'capped'"),
        ({"procedure": "capped", "operating_model": "other"}, "operating_model: the scenario has no 'other'"),
        ({"procedure": "capped", "last_quota": -1}, "last_quota: expected a catch"),
        ({"procedure": "capped", "stock": "cod"}, "stock: must name one of the scenario's stocks"),
        ({"procedure": "capped", "study": "nowhere"}, "holds no study"),
    ],
)
def test_a_mistake_is_reported(groundfish, arguments, message):
    with pytest.raises(simest.InputError, match=message):
        simest.advise(scenario(groundfish), jobs=1, **arguments)


@pytest.mark.slow
def test_new_observations_are_held_against_the_studys_own(groundfish, tmp_path):
    tuned = {"rule": {"kind": "constant_catch", "catch": 3000}}
    tuned["tune"] = {"setting": "rule.multiplier", "between": [0.5, 2], "metric": "mean_catch", "target": 3300}
    tuned["tune"] |= {"replicates": 1, "trials": 3}
    then = without_last_years(groundfish, 3)
    settings = scenario(then, {"tuned": tuned}, sampling={"trawl_index": {"every": 1, "sd": 0.1}})
    study = simest.run(settings, tmp_path / "study", 60, jobs=1, report=False)
    index = groundfish.data["trawl_index"]
    rescaled = 7 * index.value * np.where(index.year == 2001, 0.05, 1)
    now = groundfish.with_settings({"data.trawl_index.value": rescaled})

    result = simest.advise(settings, tmp_path / "advice", procedure="tuned", model=now, study=study.folder, jobs=1)
    assert (result.info["year"], result.quota) == (2002, pytest.approx(3300))
    row = result.exceptional_circumstances.set_index(["source", "year"]).loc["trawl_index", 2001]
    assert (row["outside"], row["percentile"], row["rescaled_by"]) == (1, 0, pytest.approx(1 / 7))
    assert row["observed"] == pytest.approx(0.05 * index.value[index.year == 2001].item())
    assert np.log(row["upper"] / row["lower"]) == pytest.approx(2 * 1.96 * 0.1, rel=0.35)
    assert result.exceptional_circumstances["outside"].mean() < 0.5
    assert "trawl_index in 2001" in (tmp_path / "advice" / "report.html").read_text("utf-8")

    with pytest.raises(simest.InputError, match="did not test 'tuned' on 'base' as they are now"):
        simest.advise(scenario(now, {"tuned": tuned}), procedure="tuned", study=study.folder, jobs=1)


@pytest.mark.slow
def test_the_command_gives_each_fleets_part(tmp_path, capsys):
    (tmp_path / "mse.toml").write_text("""
        kind = "closed_loop"
        years = 5
        operating_models.base.model = "red_snapper"
        [procedures.council]
        assessment = { kind = "model" }
        rule = { kind = "constant_f", f = "spr40" }
    """)
    with pytest.raises(SystemExit) as stopped:
        main(["advise", str(tmp_path / "mse.toml"), "--procedure", "council", "--out", str(tmp_path / "out")])
    assert (stopped.value.code, "The rule's full F of" in capsys.readouterr().out) == (0, True)
    quotas = pd.read_csv(tmp_path / "out" / "advice.csv").query("quantity == 'quota'")
    total, by_fleet = (quotas[quotas["fleet"].isna() == is_total]["value"] for is_total in (True, False))
    assert len(by_fleet) > 1 and by_fleet.sum() == pytest.approx(total.item())
    assert "From the data to the quota" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_one_of_several_stocks(groundfish, tmp_path):
    then = without_last_years(groundfish, 1)
    stocks = {"cod": {"model": then}, "ling": {"model": then, "set": {"recruitment.log_r0.value": 9.5}}}
    procedure = {"assessment": {"kind": "perfect"}, "rule": F40, "stocks": {"ling": {"rule": F40 | {"f": "spr60"}}}}
    settings = scenario(None, {"both": procedure})
    settings["operating_models"]["base"] = {"stocks": stocks, "estimate": False, "process_error": False}
    study = simest.run(settings, tmp_path, 2, jobs=1, report=False)
    first = study.results.query("quantity == 'quota' and year == 2001 and replicate == 1").set_index("stock")["truth"]
    assert simest.advise(settings, procedure="both", stock="ling", jobs=1).quota == pytest.approx(first["ling"])
    later = simest.advise(settings, procedure="both", stock="cod", model=groundfish, study=tmp_path, jobs=1)
    assert set(later.exceptional_circumstances.dropna()["year"]) == {2001}


def test_a_data_limited_rule_reads_real_data_only():
    with pytest.raises(simest.InputError, match="only simulated index, lengths; give a model that has real ones"):
        simest.advise("data_limited", procedure="two_over_three", jobs=1)
    model = simest.read_model("coastal_snapper")
    years, values = list(range(model.years[1] - 4, model.years[1] + 1)), [10, 10, 10, 11, 11]
    index = {"kind": "index", "fleet": "fishery", "year": years, "value": values, "sd": 0.2, "log_q": 0}
    real = model.with_settings({"data.index": index})
    result = simest.advise("data_limited", procedure="two_over_three", model=real, last_quota=500, jobs=1)
    assert steps(result)["index.index"].tolist() == values
    assert result.quota == pytest.approx(550)
