"""What the SS3 reader refuses, and the forms of file that it reads."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_ss3 import (
    AGEING,
    BLOCK,
    BLOCK_FUNCTION,
    BLOCKS,
    DEVIATIONS,
    FLEET,
    LINK,
    LONGEST,
    MONTH,
    ONE_SEX,
    PAR,
    PARTITION,
    PHASE,
    PRIOR,
    SEX,
    SHORTEST,
    SMALL,
    TEXTS,
    VALUE,
    objective,
    place_of,
    write,
)

import simest
from simest.errors import InputError
from simest.estimation.estimator import Estimator
from simest.formats.loading import load_model

# The comment of the line to change, its change, what the message says, and any other edits that are needed.
REFUSALS = [
    ("retrospective year", "-2", "the retrospective year = -2"),
    ("benchmarks", "3", "the benchmark option = 3"),
    ("MSY basis", "4", "Do_MSY = 4"),
    ("MSY basis", "5", "Do_MSY = 5"),
    ("basis of relative F", "2", "the basis of relative F for benchmarks = 2"),
    ("benchmark years", {2: 2012}, "benchmarks with selectivity other than the last year's", BLOCK),
    ("benchmark years", {}, "benchmark years of relative F in which there is no catch", {"catch * 202?": ""}),
    ("seasons", "4", "the number of seasons = 4"),
    ("months in the season", "1", "the months in the season = 1"),
    ("spawning month", "6", "the spawning month = 6"),
    ("areas", "2", "the number of areas = 2"),
    ("fleet Line", {0: 2}, "the fleet type"),
    ("fleet Line", {4: 1}, "the catch multiplier = 1"),
    ("catch Trawl 2015", {1: 0}, "a catch that is spread over the seasons"),
    ("index units of Acoustic", {1: 30}, "index units 30"),
    ("index units of Acoustic", {2: -1}, "index units 1 with error type -1"),
    ("index 2016", {MONTH: -4}, "super-periods"),
    ("discards", "1", "the number of fleets with discard data = 1"),
    ("mean body size", "1", "mean body size data = 1"),
    ("length switch", "2", "the format of length composition controls = 2"),
    ("length controls of Trawl", {3: 2}, "CompressBins"),
    ("length controls of Trawl", {4: 1}, "Dirichlet-multinomial"),
    ("length bins", {2: 17}, "length bins that split a population length bin"),
    ("lengths Trawl 2016", {PARTITION: 1}, "samples of discards"),
    ("sizes 2018", {PARTITION: 1}, "samples of discards"),
    ("lengths Acoustic 2018", {MONTH: 5}, "different months for one fleet's samples in one subseason"),
    ("second ageing sd", {0: -1}, "ageing error from parameters"),
    ("ages Line 2018", {SHORTEST: 5, LONGEST: 5}, "conditional age-at-length data"),
    ("ages Line 2015", {}, "conditional age-at-length data", {"length range method": "2"}),
    ("size composition methods", "1", "generalised size composition methods = 1"),
    ("tags", "1", "tagging data = 1"),
    ("empirical weight at age", "1", "empirical weight at age"),
    ("growth patterns", "2", "the number of growth patterns = 2"),
    ("platoons", "3", "the number of platoons = 3"),
    ("settlement", "1 7 1 0", "the settlement month = 7"),
    ("mortality type", "2", "natM_type = 2"),
    ("growth model", "2", "the growth model = 2"),
    ("CV pattern", "1", "CV_Growth_Pattern = 1"),
    ("maturity option", "4", "the maturity option = 4"),
    ("first mature age", "0", "the first mature age = 0"),
    ("fecundity option", "4", "the fecundity option = 4"),
    ("hermaphroditism", "1", "hermaphroditism = 1"),
    ("offset approach", "2", "the parameter offset approach = 2"),
    ("female M", {LINK: 201}, "environmental links in NatM"),
    ("female k", {DEVIATIONS: 1}, "yearly deviations in VonBert_K"),
    ("female k", {BLOCKS: 1}, "blocks or trends in VonBert_K"),
    ("female k", {PRIOR: 7}, "prior type 7"),
    ("share of females", {PHASE: 2}, "an estimated FracFemale", ONE_SEX | {"sexes": "-1"}),
    ("stock-recruit curve", "2", "the spawner-recruitment option = 2"),
    ("regime", {VALUE: 0.1}, "SR_regime"),
    ("autocorrelation", {PHASE: 0}, "SR_autocorr"),
    ("deviation type", "3", "do_recdev = 3"),
    ("main deviations", {1: 2019}, "years after the main deviations", {"base recruitment": "1 0.5"}),
    ("main deviations", {1: 2019}, "years after the main", {"base recruitment": "2 1", "deviation type": "0"}),
    ("advanced: ramp years", {}, "max_bias_adj_in_MPD = -1", {"advanced: ramp maximum": "-1"}),
    ("advanced: deviations to read", "2", "the number of deviations to read = 2"),
    ("F ballpark", "0.2 2015", "the F ballpark penalty"),
    ("F method", "1 0.9", "F_Method = 1"),
    ("F method", "2 3.5 0.1 2 0", "F parameters that are fixed", {"last phase": "1"}),
    ("catchability of Acoustic", {1: 3}, "catchability link type 3"),
    ("catchability of Acoustic", {5: 1}, "floating (analytic) catchability"),
    ("length pattern of Trawl", "24 0 0 0", "the length selectivity pattern of Trawl = 24"),
    ("length pattern of Trawl", "1 1 0 0", "the discard option of Trawl = 1"),
    ("age pattern of Line", "12 0 1 0", "the male selectivity option of Line = 1"),
    ("Trawl width", {BLOCKS: 1, BLOCK_FUNCTION: 1}, "trends, or blocks other than replacements"),
    ("2D_AR1", "1", "2D_AR1 selectivity = 1"),
    ("lambdas", "11 1 1 0.5 1", "a lambda on the priors"),
]

MISTAKES = [
    ("data file", "date.ss", "there is no file 'date.ss'"),
    ("last age", "eight", "expected a number for the last age, found 'eight'"),
    ("last age", "8.5", "expected a whole number for the last age"),
    ("fleet Acoustic", {1: -1}, "a survey's sample timing must be 1"),
    ("catch Trawl 2015", {3: "330,5"}, "expected a number for the catches, found '330,5'"),
    ("catch Trawl 2015", {3: "1e200"}, "1e200 is too large"),
    ("catch Trawl 2015", {3: -1}, "a catch cannot be negative"),
    ("catch Trawl 2015", {FLEET: -1}, "there is no fleet -1"),
    ("catch Trawl 2015", {4: 0}, "the sd or CV must be above 0"),
    ("index 2016", {MONTH: 13}, "the month must be below 13"),
    ("index 2016", {FLEET: 4}, "there is no fleet 4"),
    ("index 2016", {4: "0.15 7"}, "expected 5 numbers in this row of the indices, and found more"),
    ("lengths Trawl 2016", {9: ""}, "expected 20 numbers in this row of the length compositions"),
    ("lengths Trawl 2016", {SEX: 2}, "the model has one sex", ONE_SEX),
    ("ages Line 2018", {AGEING: 3}, "there is no ageing error definition 3"),
    ("end of data", "0", "expected the closing 999"),
    ("growth ages", "0 20", "the old age of growth must be 999 or at most the last age"),
    ("female k", {13: ""}, "expected 14 numbers in this row of the parameter VonBert_K"),
    ("female k", {VALUE: 2}, "the value 2 is outside its bounds"),
    ("main deviations", {}, "the early deviations must start before", {"advanced: early deviations": "2015 3"}),
    ("lambdas", "4 1 0 0.5 1", "the phase of a lambda must be 1 or more"),
]

# Stock Synthesis 3.30.25 at the values of the fixture's ss3.par, as they are and centred for do_recdev = 1.
AT_PAR, AT_CENTRED_PAR = 43.841645, 44.147841
FITTED = 43.835602  # its optimum, from the control file


def complaint(folder, parameters=None):
    with pytest.raises(InputError) as caught:
        load_model(folder, parameters)
    return str(caught.value)


def complaint_about_line(folder, label, edit, others=None):
    """What follows the file and the line, which must be the edited one."""
    message = complaint(write(folder, {**(others or {}), label: edit}))
    place = place_of(folder, label)
    assert message.startswith((f"{place}: ", f"{place} ("))
    return message.removeprefix(place)


def with_par(folder, text=PAR, name="ss3.par"):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize("case", REFUSALS, ids=lambda case: case[2])
def test_refusal_names_file_line_and_setting(case, tmp_path):
    label, edit, setting, *others = case
    assert f"simest does not support {setting}" in complaint_about_line(tmp_path, label, edit, *others)


@pytest.mark.parametrize("case", MISTAKES, ids=lambda case: case[2])
def test_mistake_names_file_line_and_cause(case, tmp_path):
    label, edit, cause, *others = case
    assert cause in complaint_about_line(tmp_path, label, edit, *others)


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("share", [0, 0.3])
def test_truncated_file(name, share, tmp_path):
    lines = TEXTS[name].splitlines(keepends=True)
    (write(tmp_path) / name).write_text("".join(lines[: int(share * len(lines))]))
    message = complaint(tmp_path)
    assert message.startswith(f"{tmp_path / name}: line ")
    assert "the file ends before" in message


def test_phase_0_is_estimated_and_a_phase_after_the_last_is_not(tmp_path):
    names = Estimator(load_model(write(tmp_path, {"female M": {PHASE: 0}, "last phase": "2"}))).names
    assert "mortality.rate" in names
    assert "growth.k" not in names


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
        ("# Fcast_recruitments:", "# Fcast_recruitments:\n0.3", "deviations in the forecast years"),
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


def test_fit_converges():
    result = simest.fit(SMALL, report=False)
    assert result.converged
    assert result.objective == pytest.approx(FITTED, abs=1e-4)


ENTRIES = [
    (label, column)
    for text in TEXTS.values()
    for entries, _, label in (each.partition(" # ") for each in text.split("\n"))
    for column in range(len(entries.split()) if label else 0)
]
WORDS = ["", "x", "0", "1", "2", "3", "-1", "0.5", "11", "999", "-999", "-9999", "2015", "1e9", "1e-300", "1e99", "0 0"]


@settings(max_examples=500)
@given(st.lists(st.tuples(st.sampled_from(ENTRIES), st.sampled_from(WORDS)), min_size=1, max_size=2))
def test_any_mutation_gives_a_model_or_an_input_error(tmp_path_factory, mutations):
    folder = tmp_path_factory.getbasetemp() / "mutated"
    folder.mkdir(exist_ok=True)
    write(folder, {label: {column: word} for (label, column), word in mutations})
    try:
        assert load_model(folder).parameter_table().names
    except InputError as error:
        assert str(folder) in str(error)
