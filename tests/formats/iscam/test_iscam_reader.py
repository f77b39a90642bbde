"""iSCAM's files, on a small model of our own: what is read, what is refused, and what is written."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from small_iscam import SMALL, VARIATIONS, edited

import simest
from simest.cli import main
from simest.estimation.estimator import Estimator
from simest.formats.provenance import fingerprint


def series(result, quantity="ssb"):
    return result.timeseries.query("quantity == @quantity").set_index("year")


def objective_at_the_start(model):
    estimator = Estimator(model)
    return estimator.objective(estimator.start)[0]


@pytest.mark.parametrize("changes, objective", VARIATIONS.values(), ids=VARIATIONS)
def test_each_option_reaches_iscams_objective_and_converts(changes, objective, tmp_path):
    model = simest.read_model(edited(tmp_path / "iscam", changes))
    estimator = Estimator(model)
    optimum = estimator.cold(model.observed)
    assert optimum.converged
    assert optimum.objective == pytest.approx(objective, abs=1e-4)

    native = simest.read_model(simest.convert(model.with_values(estimator.named(optimum.x)), tmp_path / "native"))
    assert objective_at_the_start(native) == pytest.approx(optimum.objective, abs=1e-9)


def test_the_guides_layout_is_the_programs_with_one_mean_recruitment(tmp_path):
    program = edited(tmp_path / "program", {"survey types": "2 2", "log_recinit": "6.2 0 12 -1 0 0 0"})
    guide = edited(tmp_path / "guide", {"survey types": " ", "log_recinit": " ", "npar": "6", "allocation": "1 1 0"})
    (guide / "small.ctl").write_text((guide / "small.ctl").read_text().removesuffix("999\n"))
    first, second = simest.read_model(program), simest.read_model(guide)

    assert objective_at_the_start(second) == pytest.approx(objective_at_the_start(first), abs=1e-9)
    moved = {"recruitment.free.log_mean": 6.5}
    expected = objective_at_the_start(first.with_values({**moved, "recruitment.free.log_initial": 6.5}))
    assert objective_at_the_start(second.with_values(moved)) == pytest.approx(expected, abs=1e-9)
    assert second.benchmarks.relative_f == {"gear_1": (1,), "gear_2": (1,)}


SAVED_AS = {
    "a byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "a code page": lambda text: f"# Pêches et Océans, 48°N\n{text}".encode("cp1252"),
    "old Mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "doubled line ends and Ctrl-Z": lambda text: (text.replace("\n", "\r\r\n") + "\x1a").encode(),
    "tabs and no last line end": lambda text: re.sub(" +", "\t", text).rstrip().encode(),
    "Fortran exponents": lambda text: re.sub(r"\b(\d+\.\d+)\b", r"\1D+00", text).replace("1e-5", "1.d-5").encode(),
    "commas": lambda text: re.sub(r"(?<=\d) +(?=\d)", ",", text).encode(),
}


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_files_as_people_save_them(save, tmp_path):
    for path in SMALL.iterdir():
        (tmp_path / path.name.upper()).write_bytes(save(path.read_text()))
    assert fingerprint(simest.read_model(tmp_path)) == fingerprint(simest.read_model(SMALL))


@pytest.mark.parametrize(
    "file, old, new, line_with, cause",
    [
        ("dat", r"(?m)^2005 .* 0\n", "", "2006 ", "expected the year 2005 in the catches, found 2006"),
        ("dat", r"(?m)^(2005 .*) 0$", r"\1", "2005 ", "expected 4 numbers in this row of the catches"),
        ("dat", r"(?m)^2003 +[\d.]+", "2003 -1", "2003 -1", "a catch cannot be negative"),
        (
            "dat",
            "2 3    # survey",
            "2 4 # survey",
            "survey types",
            "survey type in the abundance indices must be from 1",
        ),
        ("dat", r"(?m)^(2003 +[\d.]+) 3 ", r"\1 7 ", " 7 1 ", "the gear in the abundance indices must be"),
        ("dat", r"(?m)^(2003 +[\d.]+) 3 ", r"\1 1 ", " 1 1   0.5", "gears that differ in selectivity"),
        ("dat", r"(?m)^2004 1 ", "2040 1 ", "2040", "the year in the age compositions must be"),
        ("dat", r"(?m)^(2004 1) +\d+", r"\1 n/a", "n/a", "expected a number for the age compositions"),
        ("dat", "8 8 7 ", "8 9 7 ", "oldest", "the oldest age in the age compositions must be from 2 to 8"),
        ("dat", "16  # years", "17 # years", "999", "the file ends before the weights at age"),
        ("dat", "16  # years", "15 # years", "2018 0.", "expected the closing 999"),
        ("dat", "2 8   ", "0 8 ", "# ages", "does not support iSCAM models whose youngest age is 0"),
        ("ctl", "7  # npar", "8 # npar", "npar", "the number of leading parameters must be from 6 to 7"),
        ("ctl", "0.75  0.2", "0.1 0.2", "steepness", "the value 0.1 is outside its bounds"),
        ("ctl", "1   1   1 ", "1 9 1 ", "# type", "the type in the selectivity controls must be from 1 to 8"),
        ("ctl", "2         # surveys", "1 #", "1 #", "in the priors for q is 1, but the data file has 2"),
        ("ctl", "0.05  # catch sd", "0 # catch sd", "# catch sd", "in the miscellaneous controls must be above 0"),
        ("ctl", "999", "", "likelihood", "the file ends before the closing 999"),
    ],
)
def test_a_fault_is_named_with_its_block_and_line(file, old, new, line_with, cause, tmp_path):
    path = edited(tmp_path, {}) / f"small.{file}"
    path.write_text(re.sub(old, new, path.read_text(), count=1))
    with pytest.raises(simest.InputError, match=cause) as raised:
        simest.read_model(tmp_path)
    assert raised.value.file == path
    assert line_with in path.read_text().split("\n")[int(raised.value.place.split()[1]) - 1]


def test_a_fault_in_the_guides_layout_is_not_blamed_on_the_programs(tmp_path):
    with pytest.raises(simest.InputError, match="the oldest age in the age compositions"):
        simest.read_model(edited(tmp_path, {"survey types": " ", "oldest": "8 9 7"}))


@pytest.mark.parametrize("changes", [{}, {"type": "5 2 3", "M phase": "3", "curve": "2"}, {"likelihood": "2"}])
def test_exact_data_give_back_the_truth(changes, tmp_path):
    result = simest.fit(edited(tmp_path, changes), sim=0)
    assert result.converged
    np.testing.assert_allclose(result.timeseries["value"], result.timeseries["truth"], rtol=1e-3)
    real = simest.read_model(SMALL).catches(simest.read_model(SMALL).observed).sum((1, 2))
    np.testing.assert_allclose(series(result, "catch")["truth"], real, rtol=1e-6)


@pytest.mark.slow
def test_seed_99_fades_a_dome_and_the_others_add_noise():
    exact, noisy, again = (simest.fit(SMALL, sim=seed, hessian=False) for seed in (0, 7, 7))
    pd.testing.assert_frame_equal(noisy.timeseries, again.timeseries)
    assert np.log(series(noisy, "recruitment")["truth"] / series(exact, "recruitment")["truth"]).std() > 0.25

    def share_of_the_oldest(seed):
        """Of the first gear over the second, in a year that both sample."""
        model = simest.read_model(SMALL).with_settings({f"data.gear_{i}_ages.logistic.sd": 1e-6 for i in (1, 2)})
        ages = simest.fit(model, sim=seed, hessian=False, estimate=False).fits.query("kind == 'age_composition'")
        table = ages.pivot(index="year", columns=["fleet", "bin"], values="observed").dropna(subset=[("gear_2", 8)])
        return (table["gear_1", 8] / table["gear_1", 7] / (table["gear_2", 8] / table["gear_2", 7])).to_numpy()

    years = np.arange(2005, 2018, 2)
    fall = np.exp(-0.2 * (2018 - years) / 17 / 0.7)
    np.testing.assert_allclose(share_of_the_oldest(99) / share_of_the_oldest(98), fall, rtol=1e-4)


def test_a_retrospective_fit_is_that_of_the_shorter_files(tmp_path):
    changes = {"type": "4 5 1", "M phase": "3"}
    whole = simest.read_model(edited(tmp_path / "whole", changes))
    path = edited(tmp_path / "short", {**changes, "years": "2001 2017", "years with weights": "15"}) / "small.dat"
    text = re.sub(r"(?m)^2018 .*\n", "", path.read_text())
    path.write_text(text.replace("10 10  # rows", "9 9").replace("18 7 6  # rows", "17 7 6"))
    output = {"recruitment.unfished_output": list(whole.recruitment.unfished_output)}

    short = simest.fit(simest.read_model(path.parent).with_settings(output), hessian=False)
    retrospective = simest.fit(whole, retro=1, hessian=False)
    pd.testing.assert_frame_equal(series(retrospective), series(short), rtol=1e-6)
    with pytest.raises(simest.InputError, match="retro: must be from 0 to 16"):
        simest.fit(whole, retro=17)


@pytest.mark.slow
def test_iscams_own_spellings(tmp_path, monkeypatch):
    monkeypatch.chdir(edited(tmp_path / "model", {}))
    (tmp_path / "model" / "iscam.dat").rename("RUN.dat")
    with pytest.raises(SystemExit, match="0"):
        main(["fit", "-ind", "RUN.dat", "-sim", "000", "-retro", "2", "--out", str(tmp_path / "out")])
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["model"]["years"], summary["provenance"]["seed"]) == ([2001, 2016], 0)
    assert "The simulated truth is dotted" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize("changes", [{}, {"likelihood": "2", "survey types": " "}], ids=["program", "guide"])
def test_simulated_files_hold_the_data_that_a_bootstrap_fits(changes, tmp_path):
    folder = edited(tmp_path / "model", changes)
    bootstrap = simest.bootstrap(folder, n=1, jobs=1, hessian=False).results.query("quantity == 'ssb'")
    (path,) = simest.simulate(folder, tmp_path / "data", 1)
    assert len(path.read_text().split("\n")) == len((folder / "small.dat").read_text().split("\n"))
    path.replace(folder / "small.dat")
    np.testing.assert_allclose(series(simest.fit(folder, hessian=False))["value"], bootstrap["estimate"], rtol=1e-4)


def test_constant_fmsy_settles_at_msy(tmp_path):
    """Under the Ricker curve, late spawning and a walk in M, where iSCAM's own reference points would not."""
    folder = edited(tmp_path, {**VARIATIONS["ricker"][0], "M phase": "3", "spawning": "0.9", "type": "5 8 1"})
    procedure = {"assessment": {"kind": "perfect"}, "rule": {"kind": "constant_f", "f": "msy"}}
    models = {"operating_models": {"truth": {"model": folder, "process_error": False}}}
    loop = simest.run({"kind": "closed_loop", "years": 150, "procedures": {"msy": procedure}, **models}, n=1, jobs=1)
    last = loop.results.query("year == 2168").set_index("quantity")["truth"]
    points = simest.fit(folder).reference_points
    assert [last["catch"], last["ssb"]] == pytest.approx([points["msy"], points["ssb_msy"]], rel=1e-5)


def test_simulated_recruitment_follows_the_curve_with_the_fitted_spread():
    fitted = simest.fit(SMALL, hessian=False)
    values = fitted.parameters.set_index("name")["value"]
    sigma = (1 - values["variance.share"]) / values["variance.precision"]
    assert values["recruitment.sigma"] == pytest.approx(sigma)

    study = simest.selftest(SMALL, n=60, jobs=1, hessian=False)
    truth = study.results.dropna(subset="year").pivot(index="replicate", columns=["quantity", "year"], values="truth")
    points, h = fitted.reference_points, values["recruitment.steepness"]
    depletion = truth["ssb"].to_numpy()[:, :-2] / points["ssb0"]
    curve = points["r0"] * 4 * h * depletion / (1 - h + (5 * h - 1) * depletion)
    residuals = np.log(truth["recruitment"].to_numpy()[:, 2:] / curve)
    assert residuals.mean() == pytest.approx(-(sigma**2) / 2, abs=3 * sigma / np.sqrt(residuals.size))
    assert residuals.std() == pytest.approx(sigma, rel=0.07)
    assert study.info["failed_fits"] == 0


def test_a_catchability_that_walks_keeps_its_steps_in_a_closed_loop(tmp_path):
    seen = []

    class Watching(simest.Assessment):
        def assess(self, case):
            if case.year == 2058:
                seen.append(np.log(case.data.index("index_2")[1][-30:]))

    models = {"truth": {"model": edited(tmp_path, {"q type": "0 2"}), "process_error": False}}
    procedure = {"assessment": Watching(), "rule": {"kind": "constant_catch", "catch": 1}}
    simest.run(
        {"kind": "closed_loop", "years": 40, "operating_models": models, "procedures": {"p": procedure}}, n=30, jobs=1
    )
    spread = np.std(seen, axis=0)
    assert spread[-1] / np.diff(seen).std() == pytest.approx(np.sqrt(39), rel=0.35)
