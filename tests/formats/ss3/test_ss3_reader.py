"""The forms of SS3 folder that are read, and what the reader says of them."""

import re

import numpy as np
import pytest
from small_ss3 import (
    BENCHMARK_YEARS,
    ENVIRONMENT,
    LINK,
    PAR,
    PHASE,
    RETENTION,
    SMALL,
    TEXTS,
    UNEVEN_CV,
    VALUE,
    complaint,
    deviating,
    fixed,
    free,
    in_blocks,
    objective,
    short,
    spread,
    write,
)

import simest
from simest.estimation.estimator import Estimator
from simest.formats.loading import load_model

# Stock Synthesis 3.30.25 at the values of the fixture's ss3.par, as they are and centred for do_recdev = 1.
AT_PAR, AT_CENTRED_PAR = 43.841645, 44.147841
FITTED = 43.835602  # its optimum, from the control file

EARLIER_LAYOUTS = {
    "no compatibility switch": {"MCMC detail*": "0 0 -1"},
    "no seed": {"MCMC detail*": "0 0.0001"},
    "no switch for the forecast's selectivity": {"forecast averaging": {6: ""}},
    "reserved forecast entries": {"base recruitment": "-1 0"},
}
NOTES = [
    ({"use the par file": "1"}, "Values from ss3.par override those of control.ss"),
    ({"jitter": "0.1"}, "The jitter in starter.ss is not applied"),
    ({"cohort growth": {PHASE: 2}}, "SS3 estimates CohortGrowDev, which has no effect"),
    (
        {"catchability of Acoustic": {5: 1}, "log q": in_blocks(1), "more catchability lines": short(0.3)},
        "its variation in time has no effect",
    ),
    (
        ENVIRONMENT | {"female M": {LINK: 401}, "biology in time": short(0.1, 0.7)},
        "takes the slope's line for the midpoint too",
    ),
    (
        BENCHMARK_YEARS | {"female k": deviating(1), "biology in time": spread(0.2)},
        "the catch of Line has the weight at age of the benchmark years",
    ),
    (
        {"recruitment distribution": "3 1 2 0", "settlement": "1 1 1 0\n1 8 1 0", "shares of recruits": free(0, 0)}
        | UNEVEN_CV,
        "all the spread of length of the last",
    ),
]


def with_par(folder, text=PAR, name="ss3.par"):
    (folder / name).write_text(text)
    return folder / name


def test_phase_0_is_estimated_and_a_phase_after_the_last_is_not(tmp_path):
    names = Estimator(load_model(write(tmp_path, {"female M": {PHASE: 0}, "last phase": "2"}))).names
    assert "mortality.rate" in names
    assert "growth.k" not in names


def test_estimated_retention_above_a_share_of_1_starts_at_its_bound(tmp_path):
    lines = f"{free(24, 2.5)}\n0.001 12 11 0 0 0 4 0 0 0 0 0 0 0\n{fixed(0)}"
    height = load_model(write(tmp_path, RETENTION | {"Trawl retention": lines})).fleets["Trawl"].retention.height
    assert (height.value, height.upper, height.phase) == (10, 10, 4)


def test_par_file_overrides_the_control_file():
    assert objective(load_model(SMALL, SMALL / "ss3.par")) == pytest.approx(AT_PAR, abs=1e-6)


@pytest.mark.parametrize("name", ["ss3.par", "ss.par", "SS3.PAR"])
def test_starter_asks_for_the_par_file(name, tmp_path):
    assert "there is neither" in complaint(write(tmp_path, {"use the par file": "1"}))
    with_par(tmp_path, name=name)
    assert objective(load_model(tmp_path)) == pytest.approx(AT_PAR, abs=1e-6)


def test_deviations_that_sum_to_zero_are_centred(tmp_path):
    par = with_par(write(tmp_path, {"deviation type": "1"}), PAR.replace("recdev2", "recdev1"))
    model = load_model(tmp_path, par)
    assert np.mean(model.recruitment.deviations.value) == pytest.approx(0, abs=1e-12)
    assert objective(model) == pytest.approx(AT_CENTRED_PAR, abs=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("# selparm[6]:", "# selparm[6]:\n1", "selparm: has 7 values, but this model has 6"),
        ("# recdev2:", "# recdev1:", "recdev2: has too few values"),
        ("# checksum999:", "# init_F[1]:\n0.1\n# checksum999:", "init_F: has 1 values, but this model has 0"),
        ("# Fcast_recruitments:", "# Fcast_recruitments:\n0.3 0.1 0.2", "Fcast_recruitments: has 5 values"),
        ("# dummy_parm:", "name,value", "line 2: expected numbers under headings"),
    ],
)
def test_wrong_par_file(old, new, message, tmp_path):
    par = with_par(write(tmp_path), PAR.replace(old, new))
    assert complaint(tmp_path, par).startswith(f"{par}: ")
    assert message in complaint(tmp_path, par)


def test_file_names_match_in_any_case(tmp_path):
    for name, text in TEXTS.items():
        (tmp_path / name.upper()).write_text(text)
    assert objective(load_model(tmp_path)) == objective(load_model(SMALL))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_saved_on_windows(encoding, tmp_path):
    for name, text in {**TEXTS, "ss3.par": PAR}.items():
        (tmp_path / name).write_text("# Sébastien's\n" + text.replace("  ", "\t"), encoding, newline="\r\n")
    assert objective(load_model(tmp_path, tmp_path / "ss3.par")) == pytest.approx(AT_PAR, abs=1e-6)


@pytest.mark.parametrize("name", EARLIER_LAYOUTS)
def test_earlier_versions(name, tmp_path):
    model = load_model(write(tmp_path, EARLIER_LAYOUTS[name]), SMALL / "ss3.par")
    assert objective(model) == pytest.approx(AT_PAR, abs=1e-6)
    assert model.forecast == load_model(SMALL).forecast


def test_earlier_composition_controls_have_no_least_sample_size(tmp_path):
    small = {"variance adjustments": "4 1 0.001\n5 2 0.001"}
    unlimited = objective(load_model(write(tmp_path, small | {"* controls of *": {6: 0.001}})))
    assert objective(load_model(write(tmp_path, small | {"* controls of *": {6: ""}}))) == unlimited
    assert objective(load_model(write(tmp_path, small))) > unlimited


def test_par_file_of_an_earlier_version(tmp_path):
    text = PAR.replace("SRparm", "SR_parm").replace("# checksum999:\n999", "# Fcast_impl_error:\n0 0")
    assert objective(load_model(write(tmp_path), with_par(tmp_path, text, "ss.par"))) == pytest.approx(AT_PAR, abs=1e-6)


@pytest.mark.parametrize("data", ["data_echo", "data"])
def test_files_as_ss3_rewrote_them(data, tmp_path):
    for name, text in TEXTS.items():
        (tmp_path / f"{name}_new".replace("data", data)).write_text(text)
    model = load_model(tmp_path)
    assert objective(model) == objective(load_model(SMALL))
    assert "control.ss_new is read, as SS3 rewrote it." in model.notes


def test_rewritten_files_go_with_their_own_starter(tmp_path):
    (tmp_path / "control.ss_new").write_text((write(tmp_path, {"log R0": {VALUE: 9}}) / "control.ss").read_text())
    (write(tmp_path) / "starter.ss_new").write_text(TEXTS["starter.ss"])
    assert load_model(tmp_path).recruitment.log_r0.value == 8.4
    assert load_model(tmp_path / "starter.ss_new").recruitment.log_r0.value == 9


@pytest.mark.parametrize("name", ["../common/data.ss", r"..\common\data.ss"])
def test_no_rewritten_file_stands_in_for_one_of_another_folder(name, tmp_path):
    (write(tmp_path, {"data file": name}) / "data.ss").rename(tmp_path / "data_echo.ss_new")
    assert f"there is no file '{name}'" in complaint(tmp_path)


def test_stray_comments(tmp_path):
    for name, text in TEXTS.items():
        noisy = re.sub(r" +# ", "#_ 1 2 3 #", text).replace("\n", "\n\n\t#C 999 -9999\n")
        (tmp_path / name).write_text(f"#V3.30.21\n{noisy}\nENDDATA and other words\n")
    assert objective(load_model(tmp_path)) == objective(load_model(SMALL))


@pytest.mark.parametrize(("edits", "words"), NOTES, ids=[words for _, words in NOTES])
def test_note(edits, words, tmp_path):
    assert not any(words in note for note in load_model(SMALL).notes)
    with_par(tmp_path)
    assert any(words in note for note in load_model(write(tmp_path, edits)).notes)


def test_fit_converges():
    result = simest.fit(SMALL, report=False)
    assert result.converged
    assert result.objective == pytest.approx(FITTED, abs=1e-4)
