"""`compare` with a folder: fits side by side, varied settings and decision tables."""

from pathlib import Path

import numpy as np
import pytest
from small_ss3 import SEASONS, SMALL, write

import simest
from simest.cli import main

STORED_BY_0_2 = Path(__file__).parents[1] / "fixtures" / "results_v1" / "fit"
LOW = {"recruitment.steepness": 0.5}


@pytest.fixture(scope="module")
def compared(groundfish, tmp_path_factory):
    model = groundfish.with_settings({"forecast": {"years": 3, "f": "spr45"}})
    models = {
        "base": model,
        "low": model.with_settings(LOW),
        "=less": model.with_settings({"data.recruit_index": False}),
    }
    streams = {"own": "base", "falling": [3000, 2000], "none": 0, "too much": 1e7}
    folder = tmp_path_factory.mktemp("compared")
    return simest.compare(models, folder, catches=streams, jobs=1, hessian=False, report=False)


def value(result, model, quantity):
    return result.comparison.query("model == @model and quantity == @quantity")["value"].to_numpy()


def test_the_table_holds_each_models_own_fit(compared, groundfish):
    alone = simest.fit(groundfish, set=LOW, hessian=False)
    assert list(compared.comparison) == ["model", "quantity", "year", "value", "se"]
    assert value(compared, "low", "objective") == pytest.approx([alone.objective])
    assert value(compared, "low", "ssb") == pytest.approx(
        alone.timeseries.query("quantity == 'ssb'")["value"], rel=1e-5
    )
    assert value(compared, "low", "msy") == pytest.approx([alone.reference_points["msy"]], rel=1e-5)
    assert value(compared, "low", "recruitment.steepness") == [0.5]
    assert not len(value(compared, "=less", "objective.data.recruit_index"))


def test_aic_ranks_only_fits_of_the_same_data(compared):
    ranking = compared.ranking.set_index("model")
    assert ranking["data_set"].tolist() == [1, 1, 2]
    gap = 2 * (ranking["objective"] + ranking["parameters"]).diff()["low"]
    assert ranking["difference"].diff()["low"] == pytest.approx(gap)
    assert np.isnan(ranking["difference"]["=less"])
    assert "other data or weights: =less (recruit_index)" in " ".join(simest.findings(compared))


def test_a_decision_table_takes_each_stream_in_each_state(compared):
    table = compared.decision_table.pivot(index=["stream", "model", "year"], columns="quantity", values="value")
    own = simest.read_results(compared.folder / "fits" / "base").forecast.pivot(index="year", columns="quantity")[
        "value"
    ]
    for quantity in ("catch", "ssb", "f"):
        assert table.loc["own", "base"][quantity].to_numpy() == pytest.approx(own[quantity], rel=1e-6)
    assert table.loc["own", "low"]["catch"].to_numpy() == pytest.approx(own["catch"], rel=1e-6)
    assert table.loc["falling", "low"]["catch"].tolist() == pytest.approx([3000, 2000, 2000])
    assert table.loc["none"]["f"].max() < 1e-9
    assert table.loc["too much"]["shortfall"].min() > 9e6 and not table.loc["falling"]["shortfall"].any()
    assert "cannot all be taken" in simest.findings(compared)[-1]


def test_stored_fits_are_not_fitted_again(compared, tmp_path):
    stored = {"now": compared.folder / "fits" / "low", "2019": STORED_BY_0_2}
    result = simest.compare(stored, tmp_path, report=False)
    assert value(result, "2019", "objective") == pytest.approx([simest.read_results(STORED_BY_0_2).objective])
    assert not (tmp_path / "fits").exists() and result.decision_table.empty
    with pytest.raises(simest.InputError, match="whose settings cannot be changed"):
        simest.compare(stored, tmp_path, set=LOW)
    with pytest.raises(simest.InputError, match="--out: missing; a stored fit needs it"):
        simest.compare(stored)
    with pytest.raises(simest.InputError, match="results of a comparison"):
        simest.compare({**stored, "all": tmp_path}, tmp_path / "other")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"catches": {"a": -1}}, "catches.a: expected a catch of 0 or more"),
        ({"catches": {"a": "bas"}}, "did you mean 'base'"),
        ({"catches": {"a": "base"}}, "has no `forecast`"),
        ({"vary": {"mortality.rate": 0.1}}, "vary: expected a dict"),
        ({"vary": {"mortality.rat": [0.1]}}, "vary.mortality.rat: unknown key"),
    ],
)
def test_a_mistake_is_found_before_any_fit(groundfish, arguments, message, tmp_path):
    with pytest.raises(simest.InputError, match=message):
        simest.compare({"base": groundfish}, tmp_path / "out", **arguments)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_the_command_fits_in_parallel_and_writes_a_report(tmp_path, capsys):
    words = [
        "--vary",
        "recruitment.steepness=0.5,0.9",
        "--catch",
        "a=300,200",
        "--catch",
        f"own={SMALL}",
        "--jobs",
        "2",
    ]
    with pytest.raises(SystemExit) as stopped:
        main(["compare", str(SMALL), "--out", str(tmp_path), *words])
    assert (stopped.value.code, "All 3 fits converged." in capsys.readouterr().out) == (0, True)
    page = (tmp_path / "report.html").read_text("utf-8")
    for text in (
        "recruitment.steepness=0.9",
        "The objective at each value",
        "Decision table",
        "Likelihood of each source",
    ):
        assert text in page


@pytest.mark.slow
def test_a_total_catch_is_shared_among_fleets_and_seasons(tmp_path):
    model = simest.read_model(write(tmp_path, SEASONS))
    usual, given = (
        simest.fit(model, set=changes, estimate=False, hessian=False).forecast.query("quantity == 'catch'")["value"]
        for changes in ({}, {"forecast.total_catches": {"2024": 123}})
    )
    assert given.tolist() == pytest.approx([usual.iloc[0], 123], rel=1e-6)
