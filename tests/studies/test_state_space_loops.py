"""Closed loops whose stock or whose assessment has random effects."""

import numpy as np
import pytest
from small_states import write_sam

import simest

SPICT = 'assessment = { kind = "spict", indices = ["trawl_index"], inputs = { dteuler = 0.5 } }'
FRACTILE, AT_MSY = 'rule = { kind = "fractile" }', 'rule = { kind = "constant_f", f = "msy" }'


def run(folder, operating, *procedures):
    lines = ['kind = "closed_loop"', "years = 3", "replicates = 2", "[operating_models.base]", operating]
    lines += [f"[procedures.p{number}]\n{procedure}" for number, procedure in enumerate(procedures)]
    (folder / "study.toml").write_text("\n".join(lines))
    return simest.run(folder / "study.toml", folder / "results", jobs=1, report=False)


@pytest.mark.slow
def test_sam_as_stock_and_as_assessment(tmp_path):
    write_sam(tmp_path / "stock")
    operating = 'model = "stock"\nuncertainty = "normal"\nset = { "recruitment.future" = "mean" }'
    result = run(tmp_path, operating, 'assessment = { kind = "model" }\nrule = { kind = "constant_f", f = 0.3 }')
    ssb = result.results.query("quantity == 'ssb'")
    assert result.info["failed_fits"] + result.info["failed_replicates"] == 0
    assert 0.01 < np.log(ssb["estimate"] / ssb["truth"]).abs().max() < 0.7


@pytest.mark.slow
def test_sam_assesses_a_stock_without_states(tmp_path):
    write_sam(tmp_path / "sam")
    settings = simest.read_model(tmp_path / "sam").as_dict()
    del settings["state_space"], settings["forecast"]
    deviations = {"years": [2001, 2020], "phase": 1}
    curve = {"log_r0": {"value": 7, "phase": 1}, "steepness": 0.9, "sigma": 0.5, "deviations": deviations}
    settings["recruitment"] = {"kind": "beverton_holt", **curve}
    settings["fleets"]["fishery"]["age_selectivity"] = {"kind": "logistic", "inflection": 1.8, "width": 1.5}
    settings["data"]["catch"] |= {"weight": 1, "use": 1}
    simest.convert(simest.Model.read(settings), tmp_path / "stock")
    assessment = 'assessment = { kind = "model", model = "sam", set = { "recruitment.future" = "mean" } }'
    result = run(tmp_path, 'model = "stock"', f'{assessment}\nrule = {{ kind = "constant_catch", catch = 500 }}')
    ssb = result.results.query("quantity == 'ssb'")
    assert result.info["failed_fits"] + result.info["failed_replicates"] == 0
    assert ssb["estimate"].notna().all()


@pytest.mark.slow
def test_production_models_as_assessments(tmp_path):
    plain = 'assessment = { kind = "pella_tomlinson", indices = ["trawl_index"] }'
    result = run(tmp_path, 'model = "groundfish"', f"{SPICT}\n{FRACTILE}", f"{plain}\n{AT_MSY}")
    ratios = result.results.query("quantity == 'ssb_ratio' and procedure == 'p1'")
    assert result.info["failed_replicates"] == 0
    assert ratios["estimate"].to_numpy() == pytest.approx(ratios["truth"].to_numpy(), rel=0.4)


@pytest.mark.slow
def test_a_random_walk_goes_on_as_a_hockey_stick(tmp_path):
    results = []
    for name, more in (("default", ""), ("stated", 'set = { "recruitment.future" = "hockey_stick" }')):
        (tmp_path / name).mkdir()
        write_sam(tmp_path / name / "stock")
        rule = 'assessment = { kind = "model" }\nrule = { kind = "constant_f", f = 0.3 }'
        results.append(run(tmp_path / name, f'model = "stock"\n{more}', rule))
    default, stated = results
    assert default.results.equals(stated.results) and default.results["truth"].notna().all()
    assert ["come from a hockey stick" in str(each.info) for each in results] == [True, False]


@pytest.mark.parametrize(
    "procedure, named",
    [
        ('assessment = { kind = "perfect" }\n' + FRACTILE, "spict"),
        (f"management_lag = 1\n{SPICT}\n{FRACTILE}", "management_lag"),
        (f"{SPICT.replace('trawl_index', 'trawl_ages')}\n{FRACTILE}", "no index 'trawl_ages'"),
        (f"{SPICT.replace('dteuler', 'effort')}\n{FRACTILE}", "effort"),
    ],
)
def test_what_cannot_work_is_refused(procedure, named, tmp_path):
    with pytest.raises(simest.InputError, match=named):
        run(tmp_path, 'model = "groundfish"', procedure)
