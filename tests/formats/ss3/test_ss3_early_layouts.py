"""The layouts of the first releases of 3.30.

Each objective is that of the release named beside it, at the files' own values, run with -maxfn 0 -nohess.
"""

import pytest
from small_ss3 import F_PARAMETERS, RETENTION, fixed, mixed, objective, rows, write

import simest
from simest.formats.loading import load_model

OF_11 = {"MCMC detail*": "0 0", "recruitment distribution": "2 1 1 0", "shares of recruits": fixed(0, 0, 0)}
OF_05 = OF_11 | {"base recruitment": "0 0"}
OF_01 = OF_05 | {
    "index units of *": {3: ""},
    "* controls of *": {6: ""},
    "2D_AR1": "",
    "forecast averaging": {6: ""},
    "variance adjustments": "4 1 0.001",
}
MEAN_WEIGHTS = RETENTION | {"mean body size": "1 30\n2016 7 1 0 0.4 0.1\n2018 7 1 2 0.5 0.05\n" + rows(6)}
MEAN_SIZES = RETENTION | {"mean body size": "1 30\n2016 7 1 0 0.4 0.1\n2018 7 1 -2 31 0.05\n" + rows(6)}
LAYOUTS = {
    "3.30.11: mean size without its measure": (OF_11 | MEAN_WEIGHTS, 47.78815718),
    "3.30.05: bycatch without settings": (mixed(OF_05, F_PARAMETERS, {"fleet Line": {0: 2}}), 651.50321562),
    "3.30.01: no switch for 2D_AR1, and sample sizes of at least 1": (OF_01, 33.67742754),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_objective(name, tmp_path):
    edits, expected = LAYOUTS[name]
    model = load_model(write(tmp_path, edits))
    if "bycatch" in name:  # SS3 starts every F at that of the control file
        model = model.with_settings({"fleets.Trawl.starting_f": dict.fromkeys(range(2011, 2023), 0.1)})
    assert objective(model) == pytest.approx(expected, abs=1e-6)


def test_2d_ar1_without_options_for_other_years(tmp_path):
    def read(more):
        text = f"1\n2 2014 2019 2 5 2 0 2 3{more}\n0.01 2 0.5 0 0 0 -3\n-9999 1 1 1 1 1 1 1 1{more}"
        return load_model(write(tmp_path, {"2D_AR1": text})).fleets["Line"].age_deviations

    assert read("") == read(" 0 0")


@pytest.mark.parametrize("matrix", ["0.7 0.3", "0.7 0.3 0"])
def test_relative_f_of_every_fleet_in_a_row(matrix, tmp_path):
    model = load_model(write(tmp_path, {"forecast relative F*": f"2 2\n{matrix}"}))
    assert model.forecast.relative_f == {"Trawl": (0.7,), "Line": (0.3,)}


def test_mean_sizes_are_simulated_in_their_own_columns(tmp_path):
    simest.simulate(write(tmp_path, MEAN_SIZES), tmp_path / "sets", n=1)
    real = load_model(tmp_path).data["Trawl_retained_mean_length"]
    (tmp_path / "sets" / "data_boot_001.ss").replace(tmp_path / "data.ss")
    drawn = load_model(tmp_path).data["Trawl_retained_mean_length"]
    assert drawn.value != real.value
    assert drawn.sd == pytest.approx(real.sd)
