"""A changed SS3 model, written back into its files."""

import difflib
import pickle

import numpy as np
import pytest
from real_ss3 import needs_ss3, objective_in_ss3
from small_ss3 import BLOCK, EARLY, F_PARAMETERS, LATE, NO_FORECAST, SMALL, VALUE, objective, unsettled, write

import simest
from simest.cli import main

SELECTIVITY = "fleets.Trawl.length_selectivity"
NEW_ROWS = {"year": [2012, 2013, 2016, 2018, 2021], "value": [2000, 2100, 2300, 1600, 1200], "sd": 0.2, "time": 0.25}
BETA = {"kind": "beta", "mean": 0.7, "sd": 0.1}
CASES = {  # the edits to the small model's files, and the changes to its settings. None moves its deviations and F.
    "values, phases and priors": (
        {},
        {"mortality.rate": 0.25, "recruitment.steepness": {"phase": 4, "prior": BETA}, f"{SELECTIVITY}.width.phase": 0},
    ),
    "deviations and F": (F_PARAMETERS | EARLY | LATE, None),
    "weights": (
        {"lambdas": "5 2 1 3 1", "variance adjustments": "1 3 0.05"},
        {
            "data.Trawl_lengths.weight": 0.5,
            "data.Line_ages": {"weight": 2, "sample_size_factor": 0.3},
            "data.Acoustic_index.sd": 0.3,
            "recruitment.weight": 0.7,
        },
    ),
    "weights of sources that share them in SS3": (
        {"more ages": "2019 7 2 1 0 1 -1 -1 60 1 3 6 9 4 0 0 0 0 0\n2020 7 2 2 0 1 -1 -1 60 0 0 0 0 0 1 3 6 9 4"},
        {"data.Line_ages_2.sample_size_factor": 0.3, "data.Line_ages_3.weight": 0},
    ),
    "a source removed": ({}, {"data.Acoustic_index": False}),
    "rows added and removed": (
        {},
        {
            "data.Acoustic_index": NEW_ROWS
            | {"use": [1, 1, 0, 1, 1], "in_season": 1, "super_period": 0, "super_weight": 1}
        },
    ),
    "catches": ({}, {"data.Line_catch": {"value": [10.0] * 12, "sd": 0.1}}),
    "blocks removed": (BLOCK, {f"{SELECTIVITY}.inflection": 28}),
    "a line that SS3 makes up": (
        {"autogen": "0 0 0 0 0", "Trawl inflection": {12: 1, 13: 1}},
        {f"{SELECTIVITY}.inflection.value": 28},
    ),
    "a male of his own": ({"male M": {VALUE: 0}}, {"mortality.rate.male": 0.4}),
    "an extra sd": ({"catchability of Acoustic": {3: 0}, "extra sd": ""}, {"data.Acoustic_index.extra_sd.value": 0.1}),
    "a prior that stays on a fixed parameter": ({"priors on fixed parameters": "0"}, {"growth.old_length.phase": 0}),
    "the forecast": (
        {},
        {"forecast": {"catches": [{"year": 2023, "fleet": "Trawl", "value": 100}], "years": 4, "rule.buffer": 0.8}},
    ),
    "fixed deviations": ({}, {"recruitment.deviations.phase": 0, "recruitment.bias_ramp.maximum": 0.5}),
    "deviations from R0": ({"deviation type": "3"}, None),
    "late years without a forecast": (NO_FORECAST | LATE, None),
    "F by fleet": ({"F method": "4 3.5\n1 0.1 2\n2 0.1 99\n-9999 1 1\n4"}, None),
}
QUICK = list(CASES)[:3]


def written(tmp_path, case):
    edits, changes = CASES[case]
    model = simest.read_model(write(tmp_path, edits))
    model = unsettled(model) if changes is None else model.with_settings(changes)
    return model, simest.convert(model, tmp_path / "out", to="ss3").parent


@pytest.mark.parametrize("case", [pytest.param(case, marks=[pytest.mark.slow] * (case not in QUICK)) for case in CASES])
def test_the_files_are_of_the_changed_model(case, tmp_path):
    model, folder = written(tmp_path, case)
    again = simest.read_model(folder)
    assert objective(again) == pytest.approx(objective(model), abs=1e-7)
    assert again.parameter_table().estimated_names == model.parameter_table().estimated_names
    assert again.forecast == model.forecast


@needs_ss3
@pytest.mark.parametrize("case", CASES)
def test_ss3_gives_its_objective(case, tmp_path):
    model, folder = written(tmp_path, case)
    assert objective_in_ss3(folder) == pytest.approx(objective(model), abs=1e-5)


def test_only_what_changes_is_written_and_comments_stay(tmp_path, capsys):
    settings = ["--set", "recruitment.steepness=0.6", "--set", "data.Trawl_lengths.weight=0.5"]
    with pytest.raises(SystemExit) as stopped:
        main(["convert", str(SMALL), "--to", "ss3", "--out", str(tmp_path), *settings])
    assert (stopped.value.code, "SS3's objective should be" in capsys.readouterr().err) == (0, True)
    changed = []
    for path in sorted(tmp_path.iterdir()):
        lines = difflib.ndiff((SMALL / path.name).read_text().split("\n"), path.read_text().split("\n"))
        changed += [line for line in lines if line.startswith(("+", "-"))]
    assert changed == [
        "-  0.2   1     0.78    0.7  0.1  0  -1  0 0 0 0 0 0 0  # steepness",
        "+  0.2   1     0.6    0.7  0.1  0  -1  0 0 0 0 0 0 0  # steepness",
        "+ 4 1 1 0.5 1",
    ]


@pytest.mark.slow
def test_the_soft_bounds_of_a_freed_selectivity_are_told(tmp_path, capsys):
    simest.convert(SMALL, tmp_path, to="ss3", set={"fleets.Line.age_selectivity.width.phase": 3})
    assert "differ by SS3's soft bounds on fleets.Line.age_selectivity.width" in capsys.readouterr().err
    width = simest.read_model(tmp_path).fleets["Line"].age_selectivity.width
    assert (width.phase, width.lower, width.upper) == (3, 0.2, 6)


def test_what_cannot_be_written_is_refused_by_name(tmp_path):
    changes = {"fishing": {"kind": "exact"}, "data.Acoustic_index.sd_factor": 2, "recruitment.steepness": 0.6}
    with pytest.raises(simest.InputError, match=r"into SS3's files: fishing, data.Acoustic_index.sd_factor; leave"):
        simest.convert(SMALL, tmp_path / "out", to="ss3", set=changes)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("model", "to", "message"),
    [
        ("groundfish", "ss3", "was not read from SS3's files"),
        (SMALL.with_name("ss3_small_3_24"), "ss3", "only 3.30 is written"),
        ("groundfish", "ss", "did you mean 'ss3'"),
    ],
)
def test_other_models_and_formats_are_refused(model, to, message, tmp_path):
    with pytest.raises(simest.InputError, match=message):
        simest.convert(model, tmp_path, to=to)


def test_the_models_own_folder_is_not_written_to(tmp_path):
    model = pickle.loads(pickle.dumps(simest.read_model(write(tmp_path))))
    with pytest.raises(simest.InputError, match="the model's own folder"):
        simest.convert(model, tmp_path, to="ss3")


@pytest.mark.slow
def test_a_fit_with_changed_settings_is_written_with_its_estimates(tmp_path):
    changes = {"mortality.rate.factor": 1.1, "recruitment.steepness": {"value": 0.6, "phase": 4, "prior": BETA}}
    fit = simest.fit(SMALL, tmp_path / "fit", set=changes, hessian=False, report=False)
    simest.convert(SMALL, tmp_path / "out", to="ss3", set=changes, parameters=tmp_path / "fit" / "parameters.csv")
    again = simest.read_model(tmp_path / "out")
    assert objective(again) == pytest.approx(fit.objective, abs=1e-7)
    assert again.mortality.rate.value == pytest.approx(0.32 * 1.1)


@pytest.mark.slow
def test_simulated_data_of_a_changed_model(tmp_path, capsys):
    model = simest.read_model(SMALL).with_settings({"mortality.rate": 0.25, "data.Line_ages": False})
    (native,) = simest.simulate(model, tmp_path / "native", 1, estimate=False)
    assert native.name == "model.toml" and "`--to ss3` writes SS3's files" in capsys.readouterr().err
    (path,) = simest.simulate(model, tmp_path / "ss3", 1, estimate=False, to="ss3")
    path.replace(path.with_name("data.ss"))
    in_ss3, expected = simest.read_model(path.parent), simest.read_model(native)
    assert in_ss3.mortality.rate.value == 0.25
    for name, source in expected.data.items():
        sampled = np.isfinite(source.value)
        np.testing.assert_allclose(in_ss3.data[name].value[sampled], source.value[sampled], rtol=1e-9)
