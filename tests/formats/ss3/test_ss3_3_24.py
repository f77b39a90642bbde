"""The small model in the files of SS 3.24, against its twin in those of 3.30."""

import shutil

import numpy as np
import pytest
import small_ss3
from small_ss3 import (
    BLOCK,
    LINK,
    MONTH,
    VALUE,
    complaint,
    edited,
    fixed,
    in_blocks,
    mixed,
    objective,
    rows,
    short,
    unsettled,
)

import simest
from simest.estimation.estimator import Estimator
from simest.formats.loading import load_model

OLD = small_ss3.SMALL.with_name("ss3_small_3_24")
IN_OCTOBER = {label: {MONTH: 10} for label in ("index 2*", "* Acoustic 2*", "sizes 2*")}


def write(folder, edits):
    for path in OLD.iterdir():
        (folder / path.name).write_text("\n".join(edited(line, edits) for line in path.read_text().split("\n")))
    return folder


def long(*values):
    return "\n".join(f"-1 50 {value} 0 -1 0 -1 0 0 0 0 0 0 0" for value in values)


COVARIATE = "2013 1 0.4\n2016 1 -0.3\n2019 1 0.2"
STEP_YEARS, STEPS = "2014 2015 2016 2017 2018 2019 2020 2021 2022 2022", "-2 2 0.1 0 0.3 6 2\n" * 5
TWINS = {
    "as it is": ({}, {}),
    "initial F": (
        {"initial catches": "120 0", "initial F of Trawl": "0 2 0.15 0.1 0 0.2 1"},
        small_ss3.INITIAL_F | {"more catches": "-999 1 1 120 0.05"},
    ),
    "offset of R1": (
        {"offset of R1": {VALUE: -0.2}},
        {"block years": "2010 2010", "regime": in_blocks(1), "recruitment in time": short(-0.2, phase=-1)},
    ),
    "covariate of recruits": (
        {"environmental data": f"1 3\n{COVARIATE}", "recruitment slope": {VALUE: 0.5}, "recruitment covariate": "1 1"},
        {
            "environmental variables": f"1\n{rows(3, COVARIATE)}",
            "regime": {LINK: 201},
            "recruitment in time": short(0.5, phase=-1),
        },
    ),
    "floating q": (
        {"catchability of Acoustic": "0 0 1 0", "log q": ""},
        {"catchability of Acoustic": "3 1 0 1 0 1", "log q": fixed(0)},
    ),
    "random walk in q": (
        {"catchability of Acoustic": "0 0 1 4\n0", "log q": "-5 5 -0.4 0 -1 0 1\n-2 2 0.1 0 0 0.3 2"},
        {"block counts": "1 5", "block years": STEP_YEARS, "log q": in_blocks(3), "more catchability lines": STEPS},
    ),
    "block": ({"Trawl inflection": in_blocks(2), "selectivity in time": "1\n10 45 30 28 0 3 2\n1"}, BLOCK),
    "retention": (
        {"length pattern of Trawl": {1: 1}, "Trawl retention": long(24, 2.5, 0.5, 1.5)},
        {"length pattern of Trawl": {1: 1}, "Trawl retention": fixed(24, 2.5, 0, 1.5)},
    ),
    "weights": (
        {"variance adjustments": "1\n0 0 0.05\n0 0 0\n0 0 0\n0.5 1 1\n1 0.7 1\n1 1 1", "lambdas": "1 4 1 1 3 1"},
        {"variance adjustments": "1 3 0.05\n4 1 0.5\n5 2 0.7", "lambdas": "4 1 1 3 1"},
    ),
}


@pytest.mark.parametrize("name", TWINS)
def test_objective_is_that_of_the_twin(name, tmp_path_factory):
    edits, twin_edits = TWINS[name]
    model = load_model(write(tmp_path_factory.mktemp("old"), edits))
    twin = load_model(small_ss3.write(tmp_path_factory.mktemp("new"), mixed(IN_OCTOBER, twin_edits)))
    assert objective(unsettled(model)) == pytest.approx(objective(unsettled(twin)), abs=1e-9)


GROWTH = "0.3 9 40 0.35 0.12 0.12 0.36 9 37 0.4 0.12 0.12"
PAR_BLOCKS = {
    "MGparm": f"{GROWTH} 1.1e-5 3.04 28 -0.4 1 0 1.3e-5 2.98 0 0 0 1",
    "SR_parm": "8.5 0.78 0.45 0 0 0",
    "recdev2": "0.1 -0.1 " * 6,
    "Fcast_recruitments": "0 0",
    "init_F": "0 0",
    "Q_parm": "0.03 -0.3",
    "selparm": "26 7 17 5 3.2 1.6",
}


def write_par(folder, blocks):
    (folder / "ss3.par").write_text("".join(f"# {name}:\n{values}\n" for name, values in blocks.items()))


def test_par_file_is_in_the_order_of_3_24(tmp_path):
    write_par(tmp_path, PAR_BLOCKS)
    table = load_model(OLD, tmp_path / "ss3.par").parameter_table()
    values = dict(zip(table.names, table.start, strict=True))
    expected = {"maturity.inflection": 28, "recruitment.log_r0": 8.5, "data.Acoustic_index.log_q": -0.3}
    assert {name: values[name] for name in expected} == pytest.approx(expected)


def test_simulated_data_keep_the_layout(tmp_path):
    simest.simulate(OLD, tmp_path / "sets", n=1)
    copy = shutil.copytree(OLD, tmp_path / "copy")
    shutil.copyfile(tmp_path / "sets" / "data_boot_001.ss", copy / "data.ss")
    real, drawn = map(load_model, (OLD, copy))
    assert list(drawn.data) == list(real.data)
    assert (drawn.data["Acoustic_index"].value != real.data["Acoustic_index"].value).all()
    assert drawn.data["Line_catch"].value == pytest.approx(real.data["Line_catch"].value, rel=0.3)


def test_par_file_has_an_f_for_every_fishery_and_year(tmp_path):
    """That of 3.30 has none where there is no catch."""
    folder = write(tmp_path, {"F ballpark and method": "0.2 -1 2 3.5 0.1 1 0"})
    f_rates = " ".join(f"{0.01 * k:g}" for k in range(1, 25))
    write_par(folder, {**PAR_BLOCKS, "F_rate": f_rates})
    table = load_model(folder, folder / "ss3.par").parameter_table()
    values = dict(zip(table.names, np.exp(table.start), strict=True))
    assert values["fleets.Trawl.log_f.2013"] == pytest.approx(0.03)
    assert values["fleets.Line.log_f.2013"] == pytest.approx(0.15)


def test_initial_f_acts_in_the_first_season_alone(tmp_path):
    two_seasons = {
        "seasons, *": "2 6 6 1",
        "growth patterns and platoons": "1 1 1 0 1 1 1",
        "recruits by season": long(0, 0),
    }
    edits = {"initial catches": "120 0", "initial F of Trawl": "0 2 0.15 0.1 0 0.2 1"}
    initial_f = load_model(write(tmp_path, two_seasons | edits)).fleets["Trawl"].initial_f
    assert [each.value for _, each in initial_f.variants("")] == [0.15, 0]


def test_recruits_are_shared_as_in_the_forecasts_years_of_selectivity():
    forecast = load_model(OLD).forecast
    assert forecast.settlement_years == forecast.selectivity_years is not None


def test_early_sample_has_the_sizes_of_mid_season(tmp_path_factory):
    """Without fishing, and with one M, its fish differ from those of mid-season by that M alone."""
    unfished = {"catches 2*": {0: 0, 1: 0}, "male M": {VALUE: 0.3}, "female M": {VALUE: 0.3}}
    early, middle = (
        load_model(write(tmp_path_factory.mktemp("old"), unfished | {"timing": f"-1 -1 {timing}"}))
        for timing in (0.25, 0.5)
    )
    assert "the lengths and weights of mid-season" in " ".join(early.notes)
    indices = [Estimator(model) for model in (early, middle)]
    of_early, of_middle = (each.objective.outputs(each.start).predicted["Acoustic_index"].value for each in indices)
    assert of_early / of_middle == pytest.approx(np.exp(0.3 * 0.25))


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({"catchability of Acoustic": "0 0 1 3"}, "catchability of type 3, in SS 3.24,"),
        ({"length pattern of Trawl": {0: 7}}, "length selectivity pattern 7 of SS 3.24"),
        ({"recruitment covariate": "1 3"}, "an environmental link to steepness"),
        ({"names": "Trawl%Line"}, "line 4: expected 3 names"),
        ({"index 2016": {MONTH: 4}}, "there is no season 4"),
    ],
)
def test_complaint(edits, words, tmp_path):
    assert words in complaint(write(tmp_path, edits))
