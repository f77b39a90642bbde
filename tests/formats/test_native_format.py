"""The native format: what it reads, and what it says about input that it cannot use."""

import re
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from folders import FIXTURES
from hypothesis import given, settings
from hypothesis import strategies as st

import simest
from simest import InputError
from simest.model.objective import Objective

FIXTURE = FIXTURES / "native_small"
TEXTS = {path.name: path.read_text("utf-8") for path in sorted(FIXTURE.iterdir())}
SMALL = simest.read_model(FIXTURE)


def read(folder, file, content):
    """The fixture, with one file replaced."""
    shutil.copytree(FIXTURE, folder, dirs_exist_ok=True)
    (Path(folder) / file).write_bytes(content if isinstance(content, bytes) else content.encode())
    return simest.read_model(folder)


def edited(folder, file, old, new):
    assert old in TEXTS[file]
    return read(folder, file, TEXTS[file].replace(old, new, 1))


def test_the_fixture_is_read_as_written():
    np.testing.assert_equal(SMALL.catches(SMALL.observed)[:, 0, 1], [0, 0, 210, 340.5, np.nan, 420, 0, 380])
    assert SMALL.weight.values.value == (0.25, 0.7, 1.3, 1.85, 2.6)
    (block,) = SMALL.fleets["line"].age_selectivity.values.blocks
    assert (block.years, block.value) == ((2005, 2008), (0.1, 0.5, 1, 1, 0.8))
    assert SMALL.data["acoustic_index"].sd[2] == pytest.approx(np.sqrt(np.log(1 + 0.25**2)))
    assert SMALL.data["trawl_ages"].bins == (1, 2, 3, 4, 5)
    assert SMALL.notes == ()


TOML = "model.toml"
BAD_INPUT = [  # the file, a change to it, and what the message says after the file's name
    (TOML, "steepness", "stepness", "recruitment.stepness: unknown key; did you mean 'steepness'"),
    (TOML, '"logistic"', '"LOGISTC"', "fleets.trawl.age_selectivity.kind: unknown kind .* did you mean 'logistic'"),
    (TOML, "cv = 0.05", "cv = 0", "data.trawl_catch.cv: the sd or CV must be above 0"),
    (TOML, "cv = 0.05", "", "data.trawl_catch.cv: missing; give `cv` or `sd`"),
    (TOML, 'fleet = "line"', 'fleet = "lines"', "data.line_catch.fleet: unknown fleet .* did you mean 'line'"),
    (TOML, "value = 9,", "value = 19,", "recruitment.log_r0: the value 19 is outside its bounds, 5 to 13"),
    (TOML, '"ages.csv"', '"age.csv"', "data.trawl_ages.table: there is no file 'age.csv' .* did you mean 'ages.csv'"),
    (TOML, "format_version = 1", "format_version = 2", "format_version: is 2, .* upgrade simest"),
    (TOML, '"ages.csv"\n', '"ages.c', "not valid TOML: Unterminated string"),
    (TOML, "phase = 1", "phase = true", "recruitment.log_r0.phase: expected a number"),
    (TOML, "time = 0.25", "time = true", "data.acoustic_index.time: expected a number"),
    (TOML, "time = 0.25", "time = 6", "data.acoustic_index.time: must be a fraction of the year"),
    (TOML, "rate = 0.3", 'rate = "high"', "mortality.rate.value: expected a number, found 'high'"),
    (TOML, "rate = 0.3", f"rate = {10**400}", "not valid TOML: the whole number in `mortality.rate` is too large"),
    (TOML, "ages = [1, 5]", "ages = [1, 5]\nsexes = 2\nfemale_fraction = 1", "female_fraction: must be below 1"),
    ("catch.csv", "2004,", "2003,", "line 5, column 'year': repeated"),
    ("catch.csv", "3500", "-3500", "line 5, column 'trawl': a catch cannot be negative"),
    ("catch.csv", "2008,", "2009,", "line 9, column 'year': outside the model's years"),
    ("catch.csv", "2004,", "#REF!,", "line 5, column 'year': expected a plain number"),
    ("catch.csv", "00,380\n", "", "line 9: has 2 cells, but the header has 3"),
    ("catch.csv", "1900", '"1,900"', "line 3: '1,900' has a comma"),
    ("indices.csv", "0.25", "0", "line 4, column 'cv': the sd or CV must be above 0"),
    ("indices.csv", "acoustic,2005", "acustic,2005", "line 4, column 'fleet': .* did you mean 'acoustic'"),
    ("indices.csv", 'Hélène"', "Hélène", "line 4: a quotation mark opens and never closes"),
    ("ages.csv", "3,12,14,11,20", "0,0,0,0,0", "line 3: the composition is empty"),
    ("ages.csv", ",4,5\n", ",4,5 years\n", "header: the column '5_years' is not a bin"),
    ("ages.csv", "size,1,", "size,,", "line 2: has a value in column 3, which has no header"),
    ("ages.csv", ",4,5\n", ",4,6\n", "line 2: has fish in a bin that holds none of the model's ages"),
    ("biology.csv", "3,1.3,0.8\n", "", "line 2: there is no row for age 3"),
    ("biology.csv", "0.8", "80", "line 4, column 'maturity': the value 80 is outside its bounds, 0 to 1"),
    ("selectivity.csv", "2008,2,0.5", "2008,2,-0.5", "line 8, column 'line': the value -0.5 is outside its bounds"),
    ("selectivity.csv", "2005,2008,2", "2005.5,2008,2", "line 8, column 'first_year': expected a whole number"),
]


@pytest.mark.parametrize("file, old, new, message", BAD_INPUT, ids=[case[3][:50] for case in BAD_INPUT])
def test_bad_input_names_the_file_the_place_and_the_cause(tmp_path, file, old, new, message):
    with pytest.raises(InputError, match=f"{file}: {message}"):
        edited(tmp_path, file, old, new)


DIALECTS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "title, comment and empty rows": lambda text: f"Table 1\n\n{text}# checked\n,,\n",
    "capitals and spaces": lambda text: text.upper().replace(",", " , "),
    "row names": lambda text: "".join(f"{i or ''},{line}\n" for i, line in enumerate(text.splitlines())),
    "plus group": lambda text: text.replace(",5\n", ",5+\n", 1).replace("\n5,", "\n5+,"),
}


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("file", [name for name in TEXTS if name.endswith(".csv")])
def test_a_dialect_gives_the_same_model(tmp_path, file, dialect):
    np.testing.assert_equal(read(tmp_path, file, DIALECTS[dialect](TEXTS[file])).as_dict(), SMALL.as_dict())


def test_an_unused_column_is_noted(tmp_path):
    assert edited(tmp_path, "indices.csv", "note", "tiem").notes == ("indices.csv: no setting uses the column 'tiem'.",)


def evaluates_or_is_refused(file, text):
    """Extreme values may make the objective infinite, which a fit reports. Any other exception fails the test."""
    with tempfile.TemporaryDirectory() as folder, np.errstate(all="ignore"):
        try:
            objective = Objective(read(folder, file, text))
        except InputError as error:
            assert str(error.file).startswith(folder) and error.cause
        else:
            start = objective.table.start[objective.table.estimated]
            assert objective(start)[1].shape == start.shape


VALUE = re.compile(r'= (?=("[^"]*"|\[[^]]*]|[-\d.]+|\{[^{}]*}|\{.*}))')
TOML_VALUES = [match.span(1) for match in VALUE.finditer(TEXTS[TOML])]
WRONG_TYPES = ["true", "1979-05-27", "[[1], 2]", "{ a = 1 }"]
ODD_VALUES = [
    *WRONG_TYPES,
    "0",
    "-1",
    "1e300",
    "1e-300",
    "nan",
    "inf",
    '""',
    '"x"',
    '"3"',
    "[]",
    "{}",
    "[0, 1]",
    "2004",
]
ODD_CELLS = ["", "0", "-1", "1e300", "1e-300", "2.5", "2004", "NA", "x", '"', "1,5", ";", "\n", "\0", "year", "true"]


@pytest.mark.slow
@pytest.mark.parametrize("wrong", WRONG_TYPES)
def test_a_wrong_type_is_refused_anywhere(tmp_path, wrong):
    for start, end in TOML_VALUES:
        with pytest.raises(InputError, match=r"\.(toml|csv): \w+"):
            read(tmp_path, TOML, TEXTS[TOML][:start] + wrong + TEXTS[TOML][end:])


@settings(max_examples=150)
@given(st.sampled_from(TOML_VALUES), st.sampled_from(ODD_VALUES))
def test_any_value_in_the_toml(span, value):
    evaluates_or_is_refused(TOML, TEXTS[TOML][: span[0]] + value + TEXTS[TOML][span[1] :])


@pytest.mark.slow
@settings(max_examples=200)
@given(st.sampled_from(list(TEXTS)), st.sampled_from(["cell", "drop", "repeat", "cut"]), st.data())
def test_any_damage_to_a_file(file, damage, data):
    text = TEXTS[file]
    pieces = re.finditer(r"[^,\n]+" if damage == "cell" else r".*\n", text)
    start, end = data.draw(st.sampled_from([match.span() for match in pieces]))
    if damage == "cut":
        text = text[: data.draw(st.integers(start, end))]
    elif damage == "cell":
        text = text[:start] + data.draw(st.sampled_from(ODD_CELLS)) + text[end:]
    else:
        text = text[:start] + text[start:end] * (2 if damage == "repeat" else 0) + text[end:]
    evaluates_or_is_refused(file, text)


def test_with_settings_changes_what_it_names_and_no_more():
    before = SMALL.as_dict()
    changed = SMALL.with_settings({"recruitment.log_r0.upper": 11, "mortality.rate": 0.2, "data.trawl_ages": False})
    assert changed.recruitment.log_r0 == SMALL.recruitment.log_r0.replace(upper=11)
    assert changed.mortality.rate.value == 0.2 and "trawl_ages" not in changed.data
    np.testing.assert_equal(SMALL.as_dict(), before)


def test_with_settings_brings_along_what_follows_from_a_change():
    assert SMALL.with_settings({"sexes": 2}).female_fraction.value == 0.5
    assert SMALL.with_settings({"recruitment.deviations.years": [2003, 2005]}).recruitment.deviations.value == (0,) * 3
    crab = simest.read_model("crab_size")
    for change in ({"lengths.step": 2.5}, {"lengths": {"step": 2.5}}):
        assert crab.with_settings(change).lengths == tuple(np.arange(crab.lengths[0], crab.lengths[-1] + 0.1, 2.5))
    for change in ({"data.acoustic_index.cv": 1}, {"data.acoustic_index": {"cv": 1}}):
        np.testing.assert_allclose(SMALL.with_settings(change).data["acoustic_index"].sd, [np.sqrt(np.log(2))] * 5)


@pytest.mark.parametrize(
    "change, message",
    [
        ({"recruitment.stepness": 0.5}, "did you mean 'steepness'"),
        ({"fleets.trall.initial_f": 0.1}, "did you mean 'trawl'"),
        ({"recruitment.steepness": 0.1}, "outside its bounds"),
        ({"recruitment.steepness": 0.2, "recruitment.initial": "equilibrium"}, "has no initial equilibrium"),
        ({"recruitment.steepness": {"value": 1.5, "upper": 2}}, "must be from 0.2 to 1"),
        ({"mortality.rate": {"value": -0.1, "lower": -1}}, "must be above 0"),
        ({"mortality.rate.phase": -1}, "mortality.rate.phase: cannot be -1; to fix a parameter, give it a phase of 0"),
        ({"mortality": {"kind": "lorenzen", "rate": 0.2}}, "mortality.age: missing"),
        ({"data.acoustic_index.log_q": False}, "log_q: missing; give it, or have it solved for with `analytic_q"),
        ({"data.trawl_catch": False}, "a fleet needs one source of kind 'catch'"),
        ({"lengths": {"first": 0, "last": 1e300, "step": 1e-300}}, "more than 2000 bins"),
    ],
)
def test_with_settings_refuses(change, message):
    with pytest.raises(InputError, match=message):
        SMALL.with_settings(change)


def test_with_values_sets_any_element_and_keeps_what_is_estimated():
    values = {
        "recruitment.log_r0": 13,
        "recruitment.deviations.2003": 0.4,
        "fleets.line.age_selectivity.values.block_2005.2": 0.25,
        "fleets.line.log_f.2005": -2,
    }
    before, after = SMALL.parameter_table(), SMALL.with_values(values).parameter_table()
    changed = {name: new for name, old, new in zip(after.names, before.start, after.start, strict=True) if new != old}
    assert changed == pytest.approx(values) and after.estimated_names == before.estimated_names
    assert SMALL.with_values({"recruitment.log_r0": 13 + 1e-11}).recruitment.log_r0.value == 13


@pytest.mark.parametrize("fishing", ["hybrid", "parameters"])
def test_the_parameters_of_a_fit_are_read_back(tmp_path, fishing):
    model = SMALL.with_settings({"fishing": {"kind": fishing}})
    fitted = simest.fit(model, tmp_path, report=False)
    again = simest.fit(model, parameters=tmp_path / "parameters.csv", estimate=False)
    assert again.converged and again.objective == pytest.approx(fitted.objective, abs=1e-9)


@pytest.mark.parametrize(
    "row, message",
    [
        ("recruitment.logr0,9", "did you mean 'recruitment.log_r0'"),
        ("recruitment.log_r0,90", "outside its bounds"),
        ("recruitment.log_r0,", "missing"),
        ("recruitment.sigma,0", "must be above 0"),
        ("mortality.rate,0.2", "repeated"),
    ],
)
def test_a_bad_parameters_file_names_its_line(tmp_path, row, message):
    (tmp_path / "values.csv").write_text(f"name,value\nmortality.rate,0.3\n{row}\n")
    with pytest.raises(InputError, match=f"values.csv: line 3: .*{message}"):
        simest.fit(SMALL, parameters=tmp_path / "values.csv")
