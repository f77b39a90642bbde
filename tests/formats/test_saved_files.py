"""Tables as people save them give the same model as clean ones, and every mistake in them is listed at once."""

import csv
import io
import os
import re
import shutil
import subprocess
import unicodedata
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from folders import FIXTURES

import simest
from simest import InputError
from simest.formats import sheets
from simest.formats.outputs import read_csv, write_csv
from simest.formats.text import parse_number
from simest.studies.design import read_design

FIXTURE = FIXTURES / "native_small"
TEXTS = {path.name: path.read_text("utf-8") for path in sorted(FIXTURE.iterdir())}
TOML, SMALL = "model.toml", simest.read_model(FIXTURE)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FIXTURE, tmp_path / "évaluation du stock")


def edit(folder, file, *changes):
    text = (folder / file).read_text("utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / file).write_text(text, "utf-8")


def assert_is_small(folder):
    np.testing.assert_equal(simest.read_model(folder).as_dict(), SMALL.as_dict())


def problems_of(folder, read=simest.check):
    with pytest.raises(InputError) as refusal:
        read(folder)
    return str(refusal.value).replace(f"{folder}{os.sep}", "").splitlines()


def table(name):
    return pd.read_csv(FIXTURE / name, dtype=str)


def long_ages():
    return table("ages.csv").melt(["year", "sample_size"], var_name="Age")


LAYOUTS = {
    "columns in any order": ("ages.csv", lambda: table("ages.csv").iloc[:, ::-1]),
    "long composition": ("ages.csv", long_ages),
    "long composition with a plus group": ("ages.csv", lambda: long_ages().replace({"Age": {"5": "5+"}})),
    "years across": ("catch.csv", lambda: table("catch.csv").set_index("year").T.reset_index(names="Year")),
    "ages across": ("biology.csv", lambda: table("biology.csv").set_index("age").T.reset_index(names="age")),
    "blocks down and ages across": (
        "selectivity.csv",
        lambda: table("selectivity.csv").pivot(index=["first_year", "last_year"], columns="age")["line"].reset_index(),
    ),
    "NA and dashes": ("catch.csv", lambda: table("catch.csv").fillna("NA", limit=1).fillna("-")),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_gives_the_same_model(folder, layout):
    file, rearranged = LAYOUTS[layout]
    rearranged().to_csv(folder / file, index=False)
    edit(folder, TOML, *[(', column = "line"', "")] * (file == "selectivity.csv"))
    assert_is_small(folder)


def test_fleets_down_and_years_across(folder):
    table("catch.csv").set_index("year").T.to_csv(folder / "catch.csv", index_label="Fleet")
    edit(folder, TOML, ('value = "trawl"\n', ""), ('value = "line"\n', ""))
    assert_is_small(folder)
    edit(folder, "catch.csv", ("420", "-420"))
    assert problems_of(folder) == ["catch.csv: line 3, column '2006': a catch cannot be negative"]


def test_a_long_table_by_sex_takes_its_empty_bins_from_the_model(folder):
    rows = "year,sex,age,value,sample_size\n2002,M,4,7,60\n2002,female,2,9,60\n2004,F,1,3,50\n"
    (folder / "ages.csv").write_text(rows)
    edit(folder, TOML, ("ages = [1, 5]", "ages = [1, 5]\nsexes = 2"))
    assert "line 2: the sample that begins here has no row for some bins" in simest.read_model(folder).notes[0]
    edit(folder, TOML, ('"ages.csv"', '"ages.csv"\nbins = { first = 1, last = 4, step = 1 }'))
    source = simest.read_model(folder).data["trawl_ages"]
    assert source.value.tolist() == [[0, 9, 0, 0, 0, 0, 0, 7], [3, 0, 0, 0, 0, 0, 0, 0]]
    assert (source.sexes, source.year.tolist(), source.sample_size.tolist()) == ("both", [2002, 2004], [60, 50])
    for row, message in {
        "2002,m,4,1,60": "line 5, column 'age': repeated",
        "2002,m,5,1,60": "line 5, column 'age': is not one of the source's `bins`",
        "2002,m,3,1,61": "line 5, column 'sample_size': differs from line 2",
        "2002,x,3,1,60": "line 5, column 'sex': expected female, male or combined",
        "2006,,3,1,60": "column 'sex': a source is either by sex or combined",
    }.items():
        (folder / "ages.csv").write_text(f"{rows}{row}\n")
        (problem,) = problems_of(folder)
        assert problem.startswith(f"ages.csv: {message}")


def test_fortran_exponents_with_decimal_commas_and_old_line_ends(folder):
    text = TEXTS["catch.csv"].replace(",", ";").replace("1250.5", "1.2505D+03").replace(".", ",")
    (folder / "catch.csv").write_bytes(text.replace("\n", "\r").encode())
    assert_is_small(folder)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Hélène", "cp1252"), ("Łódź", "cp1250"), ("съёмка", "cp1251"), ("音響調査", "cp932"), ("Møre", "cp850")],
)
def test_a_name_in_any_code_page_finds_its_rows(folder, name, encoding):
    edit(folder, TOML, ("surveys.acoustic", f'surveys."{name}"'), ('"acoustic"', f'"{name}"'))
    text = TEXTS["indices.csv"].replace("Hélène", "H").replace("acoustic", name)
    (folder / "indices.csv").write_bytes(text.encode(encoding))
    np.testing.assert_equal(simest.read_model(folder).observed, SMALL.observed)


@pytest.mark.slow
def test_accents_match_however_they_are_composed(folder):
    edit(folder, TOML, ("surveys.acoustic", 'surveys."é"'), ('"acoustic"', '"é"'), ("indices.csv", "relevé.csv"))
    edit(folder, "indices.csv", ("acoustic", unicodedata.normalize("NFD", "é")))
    (folder / "indices.csv").rename(folder / unicodedata.normalize("NFD", "Relevé.csv"))
    np.testing.assert_equal(simest.read_model(folder).observed, SMALL.observed)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_a_stray_byte_in_utf8_leaves_the_other_accents_as_they_are(folder, encoding):
    text = TEXTS[TOML].replace("two fleets", "évaluée à Sète, pr~s").encode(encoding)
    (folder / TOML).write_bytes(text.replace(b"~", "è".encode("cp1252")))
    assert simest.read_model(folder).description == "Île fictive: évaluée à Sète, près and a survey"


@pytest.mark.parametrize(
    ("pasted", "name"),
    [("sigma\u00a0= 0.4", "no-break space"), ("sigma = \u201c0.4\u201d", "left double quotation mark")],
)
def test_a_character_from_a_word_processor_is_named(folder, pasted, name):
    edit(folder, TOML, ("sigma = 0.4", pasted))
    (problem,) = problems_of(folder)
    assert problem.startswith("model.toml: not valid TOML") and "line 16" in problem and name in problem


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        (("sigma = 0.4", "sigma = 0,4"), "with a decimal point"),
        (("rate = 0.3", "rate = 0,35"), "with a decimal point"),
        (("value = 2.5,", "value = 2,5,"), "with a decimal point"),
        (("# An invented", "```toml\n# An invented"), "remove the lines of ```"),
        (("surveys.acoustic", "surveys.Hélène"), "put the name or text in straight quotes"),
    ],
)
def test_a_slip_in_toml_is_given_its_remedy(folder, change, remedy):
    edit(folder, TOML, change)
    (problem,) = problems_of(folder)
    assert problem.startswith("model.toml: not valid TOML") and remedy in problem


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        ("catch.csv", ("line\n", "line\n,1,1\n"), "line 2, column 'year': is blank; fill it in, or remove the row"),
        ("indices.csv", ("note\n", "note\n,,1,,\n"), "line 2, column 'fleet': is blank; fill it in, or remove the row"),
        ("catch.csv", ("1900", '"1,900"'), "use one decimal mark only, and no thousands marks"),
        ("ages.csv", ("year", "A title\nJahr"), "or tabs; line 2 begins 'Jahr', 'sample_size', '1', '2'"),
        ("ages.csv", (TEXTS["ages.csv"], "\n"), "is empty; expected a table with a column 'year'"),
    ],
)
def test_a_slip_in_a_table_is_named(folder, file, change, message):
    edit(folder, file, change)
    first = problems_of(folder)[0]
    assert first.startswith(file) and message in first


@pytest.mark.parametrize(
    ("model", "file", "change", "name"),
    [
        ("native_small", "catch.csv", ("1900", "1900\u200b"), "U+200B (zero width space)"),
        ("ss3_small", "control.ss", ("-9999", "\u20139999"), "U+2013 (en dash)"),
        ("ss3_small", "ss3.par", ("1.1e-05", "1.1e\u201305"), "U+2013 (en dash)"),
    ],
)
def test_a_character_that_hides_in_a_number_is_named(tmp_path, model, file, change, name):
    folder = shutil.copytree(FIXTURE.parent / model, tmp_path / model)
    edit(folder, file, change)
    par = next(folder.glob("*.par"), None)
    (problem,) = problems_of(folder, lambda folder: simest.read_model(folder, parameters=par))
    assert problem.startswith(f"{file}: line") and name in problem


def test_a_parameter_without_a_name_is_refused(folder):
    (folder / "values.csv").write_text("name,value\n,7\nrecruitment.log_r0,8\n")
    with pytest.raises(InputError, match="line 2, column 'name': is blank"):
        simest.read_model(folder, parameters=folder / "values.csv")


def test_two_fleets_do_not_silently_read_the_same_rows(folder):
    second = '[data.line_ages]\nkind = "age_composition"\nfleet = "line"\ntable = "ages.csv"\n\n'
    edit(folder, TOML, ("[data.trawl_ages]", second + "[data.trawl_ages]"))
    fact = "ages.csv: 'line_ages' and 'trawl_ages' read the same values for different fleets"
    assert f"{fact}." in simest.read_model(folder).notes
    edit(folder, "ages.csv", ("2006,", "2002,"))
    (problem,) = problems_of(folder)
    assert problem.startswith(f"model.toml: data.trawl_ages.table: {fact}; add a column `fleet`")
    rows = pd.read_csv(folder / "ages.csv", dtype=str)
    rows.assign(time=np.linspace(0.1, 0.9, len(rows))).to_csv(folder / "ages.csv", index=False)
    assert f"{fact}." in simest.read_model(folder).notes


def test_a_path_from_windows_matches_in_any_case_at_every_level(folder):
    (folder / "data" / "fishery").mkdir(parents=True)
    (folder / "catch.csv").rename(folder / "data" / "fishery" / "catch.csv")
    edit(folder, TOML, ('"catch.csv"', r"'Data\Fishery\Catch.CSV'"))
    assert_is_small(folder)


def test_the_paths_in_a_scenario_from_windows_match_too(folder):
    (folder / "values.csv").write_text("name,value\nrecruitment.log_r0,8\n")
    windows = f"{folder.name.upper()}\\"
    settings = f"model = '{windows}Model.toml'\nparameters = '{windows}Values.csv'\n"
    study = folder.parent / "study.toml"
    study.write_text(f'kind = "cross_test"\n[estimation_models.b]\n[operating_models.a]\n{settings}', "utf-8")
    assert read_design(study).operating["a"].recruitment.log_r0.value == 8


def test_a_misspelt_file_is_sought_in_the_folder_that_its_path_names(folder):
    (folder / "data").mkdir()
    (folder / "ages.csv").rename(folder / "data" / "ages.csv")
    edit(folder, TOML, ("ages.csv", "data/agse.csv"))
    assert problems_of(folder)[0].endswith("did you mean 'data/ages.csv'?")


@pytest.mark.parametrize("path", [r"C:\Users\x\ages.csv", r"data\ages.csv", r"data\new.csv", r"old\tables\final.csv"])
def test_a_windows_path_in_double_quotes_is_given_its_remedy(folder, path):
    edit(folder, TOML, ("ages.csv", path))
    (problem,) = problems_of(folder)
    assert problem.startswith(TOML) and problem.endswith("single quotes or use forward slashes")


@pytest.mark.parametrize("path", [r"C:\Users\x", r"models\base"])
def test_so_is_one_in_a_scenario(folder, path):
    text = f'kind = "cross_test"\n[estimation_models.b]\n[operating_models.a]\nmodel = "{path}"'
    (folder / "study.toml").write_text(text)
    assert problems_of(folder / "study.toml")[0].endswith("single quotes or use forward slashes")


def test_a_backslash_elsewhere_on_the_line_is_not_blamed(folder):
    edit(folder, TOML, ("sigma = 0.4", r'sigma = 0.4 x # from "C:\Users"'))
    assert "backslash" not in problems_of(folder)[0]


@pytest.mark.parametrize(
    ("file", "main"),
    [
        *[(f"ss3_small/{name}", "starter.ss") for name in ("control.ss", "data.ss", "forecast.ss", "ss3.par")],
        *[(f"iscam_small/small.{ending}", "iscam.dat") for ending in ("ctl", "dat")],
        ("native_small/catch.csv", "model.toml"),
        ("iscam_small.par", "starter.ss (SS3), iscam.dat (iSCAM) or model.toml"),
    ],
)
def test_a_file_that_is_not_the_main_one_points_to_it(file, main):
    path = FIXTURE.parent / file
    assert problems_of(path) == [f"{path}: is not the main file of a model; give the model's folder, or its {main}"]


def test_an_ss3_file_is_not_taken_for_a_scenario():
    with pytest.raises(InputError, match=r"starter\.ss: is not a TOML file, as a scenario"):
        read_design(FIXTURE.parent / "ss3_small" / "starter.ss")


def test_a_native_model_may_have_any_name(folder):
    assert_is_small((folder / TOML).rename(folder / "model.dat"))


@pytest.mark.parametrize(("given", "found"), [(3, "3"), (None, "None"), ([FIXTURE], "a list"), (b"x", "a bytes")])
def test_what_is_neither_a_model_nor_a_path_is_refused(given, found):
    with pytest.raises(InputError, match=f"^model: expected a Model, the path of one, .* found {found}$"):
        simest.read_model(given)
    with pytest.raises(InputError, match=f"^expected a path, .* found {found}$"):
        simest.check(given)


def test_a_result_is_neither_a_model_nor_its_parameters():
    result = simest.read_results(FIXTURE.parent / "results_v1" / "fit")
    with pytest.raises(InputError, match=r"^model: expected a Model, .* found a FitResult$"):
        simest.fit(result)
    for parameters, found in [(result, "a FitResult"), ({"recruitment.log_r0": 8}, "a dict"), (0, "0")]:
        with pytest.raises(InputError, match=f"^parameters: expected the path of a parameters.csv .* found {found}$"):
            simest.fit(SMALL, parameters=parameters)
    with pytest.raises(InputError, match=r"is a folder; give the parameters\.csv"):
        simest.fit(SMALL, parameters=FIXTURE.parent / "results_v1" / "fit")


def test_a_path_that_the_system_refuses_is_an_input_error(folder):
    with pytest.raises(InputError, match="cannot be read"):
        simest.check(folder / ("long" * 100))


def test_a_short_line_under_a_last_heading_that_is_blank_is_read(folder):
    """R writes NA for a column without a name."""
    text = table("catch.csv").set_index("year").T.to_csv(index_label="fleet")
    (folder / "catch.csv").write_text(text.replace("2008", "2008,NA", 1))
    edit(folder, TOML, ('value = "trawl"\n', ""), ('value = "line"\n', ""))
    assert_is_small(folder)


@pytest.fixture
def workbook(folder):
    """In `data.xlsx`, with every table as a sheet, under a title."""
    book = openpyxl.Workbook()
    book.active.append(["Notes on this stock"])
    for file in (name for name in TEXTS if name != TOML):
        sheet = book.create_sheet(Path(file).stem.title())
        for cells in [["A title"], [], *csv.reader(io.StringIO(TEXTS[file]))]:
            sheet.append([cell or None if (number := parse_number(cell)) is None else number for cell in cells])
        edit(folder, TOML, (f'"{file}"', f'"data.xlsx"|sheet = "{Path(file).stem}"'))
        (folder / file).unlink()
    edit(folder, TOML, ('|sheet = "biology"', ', sheet = "biology"'), ('|sheet = "sel', ', sheet = "sel'), ("|", "\n"))
    book.save(folder / "data.xlsx")
    return book


def test_a_workbook_gives_the_same_model(folder, workbook):
    assert_is_small(folder)


def test_a_sheet_needs_no_name_where_only_one_could_be_meant(folder, workbook):
    """One has ages, and another years."""
    for name in ("Ages", "Indices", "Selectivity"):
        del workbook[name]
    workbook.save(folder / "data.xlsx")
    shutil.copytree(FIXTURE, folder, dirs_exist_ok=True)
    edit(folder, TOML, ("biology.csv", "data.xlsx"), ("catch.csv", "data.xlsx"))
    assert_is_small(folder)


def test_the_sheet_that_is_meant_may_be_followed_by_others(folder, workbook):
    for name in ("Catch", "Indices", "Selectivity"):
        del workbook[name]
    workbook.save(folder / "data.xlsx")
    shutil.copytree(FIXTURE, folder, dirs_exist_ok=True)
    edit(folder, TOML, ("ages.csv", "data.xlsx"))
    assert_is_small(folder)


def test_a_formula_gives_its_saved_value_and_is_refused_without_one(folder, workbook):
    workbook["Catch"]["B5"], workbook["Catch"]["C5"] = "=1000+900", '=""'
    workbook.save(unsaved := io.BytesIO())
    (folder / "data.xlsx").write_bytes(unsaved.getvalue())
    assert problems_of(folder)[0] == (
        "data.xlsx: sheet 'Catch', row 5, column 'trawl': expected a plain number, "
        "found 'a formula that has no saved value'"
    )
    with zipfile.ZipFile(unsaved) as source, zipfile.ZipFile(folder / "data.xlsx", "w") as target:
        for name in source.namelist():
            content = source.read(name).replace(b'<c r="C5"><f>', b'<c r="C5" t="str"><f>')
            target.writestr(name, re.sub(rb"900</f><v( ?/>|></v>)", b"900</f><v>1900</v>", content))
    assert_is_small(folder)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (('sheet = "ages"', ""), "model.toml: data.trawl_ages: sheet: missing; the sheets 'Ages' and 'Catch'"),
        (('sheet = "ages"', 'sheet = "Agse"'), "data.xlsx: has no sheet 'Agse'; did you mean 'Ages'?"),
        (('"data.xlsx"\nsheet = "ages"', '"model.toml"\nsheet = "ages"'), "only a workbook has sheets"),
    ],
)
def test_a_sheet_that_is_in_doubt_is_refused(folder, workbook, change, message):
    edit(folder, TOML, change)
    (problem,) = problems_of(folder)
    assert message in problem


def test_a_workbook_that_is_cut_short_or_unpacks_too_far_is_refused(folder, workbook, monkeypatch):
    monkeypatch.setattr(sheets, "LARGEST_FILE", 10_000)
    assert "data.xlsx: unpacks to more than the limit" in problems_of(folder)[0]
    (folder / "data.xlsx").write_bytes((folder / "data.xlsx").read_bytes()[:-40])
    assert "data.xlsx: cannot be read as a workbook" in problems_of(folder)[0]


MISTAKES = {  # the start of each message, and the change that causes it
    "catch.csv: line 3, column 'trawl': expected a plain number": ("catch.csv", "1900", "19OO"),
    "catch.csv: line 4, column 'trawl': a catch cannot be negative": ("catch.csv", "2840", "-2840"),
    "catch.csv: line 6, column 'year': repeated": ("catch.csv", "2005,", "2004,"),
    "catch.csv: line 7, column 'trawl': a catch cannot be negative": ("catch.csv", "3650", "-3650"),
    "catch.csv: line 9: has 2 cells": ("catch.csv", "00,380\n", ""),
    "indices.csv: line 2, column 'year': outside the model's years": ("indices.csv", "2001", "1901"),
    "indices.csv: line 3, column 'fleet': no source in `data` reads": ("indices.csv", "acoustic,2003", "acustic,2003"),
    "indices.csv: line 6, column 'cv': the sd or CV must be above 0": ("indices.csv", "0.15", "0"),
    "ages.csv: line 3: the composition is empty": ("ages.csv", "3,12,14,11,20", "0,0,0,0,0"),
    "ages.csv: line 4, column '2': expected a plain number": ("ages.csv", "17", "l7"),
    "biology.csv: line 3, column 'weight': is blank": ("biology.csv", "0.7", ""),
    "model.toml: data.trawl_catch.cv: the sd or CV must be above 0": (TOML, "cv = 0.05", "cv = 0"),
    "model.toml: data.line_catch.fleet: unknown fleet or survey 'lines'": (TOML, 'fleet = "line"', 'fleet = "lines"'),
    "model.toml: recruitment.log_r0: the value 19 is outside its bounds": (TOML, "value = 9,", "value = 19,"),
    "model.toml: recruitment.stepness: unknown key": (TOML, "steepness", "stepness"),
    "model.toml: recruitment.colour: unknown key": (TOML, "sigma = 0.4", "sigma = 0.4\ncolour = 1"),
}


@pytest.mark.parametrize("chosen", [slice(None), slice(10), slice(0, None, 2), slice(1, None, 2)], ids=str)
def test_check_lists_every_mistake_at_once_and_no_other(folder, chosen):
    expected = list(MISTAKES)[chosen]
    for file, *change in map(MISTAKES.get, expected):
        edit(folder, file, change)
    found = sorted(problems_of(folder))
    assert [line[: len(start)] for line, start in zip(found, sorted(expected), strict=True)] == sorted(expected)


def test_check_lists_the_mistakes_of_every_part_of_a_scenario(folder):
    text = (
        'kind = "closed_loop"\nyears = 2\nsead = 1\nreplicates = 0\n'
        'operating_models = { a = { model = "." }, b = { model = "absent" }, '
        'c = { model = ".", set = { sexes = 3 } } }\n'
        'procedures.p = { rule = { kind = "constant_catch", catch = 1 }, sampling = { survey = {} } }\n'
    )
    for content, places in {
        text: ["sead", "replicates"],
        text.replace("sead = 1\nreplicates = 0", ""): ["operating_models.b", "operating_models.c.set", "procedures.p"],
    }.items():
        (folder / "study.toml").write_text(content)
        found = problems_of(folder, lambda folder: simest.check(folder / "study.toml"))
        assert all(line.startswith(f"study.toml: {place}") for line, place in zip(found, places, strict=True)), found


def test_a_model_cannot_name_code_to_run(folder):
    (folder / "own.py").write_text("import pathlib; pathlib.Path(__file__).with_name('ran').touch()")
    edit(folder, TOML, ("format_version = 1", 'plugins = ["own.py"]'))
    assert problems_of(folder)[0].startswith("model.toml: plugins: unknown key")
    assert not (folder / "ran").exists()


def many(count, line):
    return "".join(line.format(each) + "\n" for each in range(count))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([("years = [2001, 2008]\nages", "years = [1, 2000000000]\nages")], "years"),
        ([("ages = [1, 5]", "ages = [1, 2000000000]")], "ages"),
        ([("[surveys.acoustic]", many(501, "[fleets.f{}]"))], "fleets: has 503 entries, and the limit is 500"),
        ([("[surveys.acoustic]", many(5001, "[data.d{}]"))], "data: has 5,005 entries, and the limit is 5,000"),
    ],
)
def test_a_model_past_a_limit_is_refused(folder, changes, message):
    edit(folder, TOML, *changes)
    assert any(line.startswith(TOML) and message in line for line in problems_of(folder))


def test_too_many_parameters_bins_pairs_or_cells_are_refused(folder):
    years, fleets = list(range(9, 2009)), [f"f{each}" for each in range(6)]
    catch = {"kind": "catch", "year": years, "value": 1, "cv": 0.1}
    large = {"years": [9, 2008], "fishing": {"kind": "parameters"}, **{f"fleets.{name}": {} for name in fleets}}
    large |= {f"data.{name}": {**catch, "fleet": name} for name in fleets}
    with pytest.raises(InputError, match=r"has 12,0\d\d estimated parameters, and the limit is 10,000"):
        simest.fit(SMALL.with_settings(large))

    groundfish, blocks = simest.read_model("groundfish"), [{"years": [y, y], "value": 0.2} for y in range(1972, 2002)]
    large = {"ages": [0, 499], "lengths": {"first": 1, "last": 199, "step": 0.1}, "growth.k.blocks": blocks}
    large |= {f"data.{name}": False for name, source in groundfish.data.items() if "age" in source.kind}
    with pytest.raises(InputError, match="length bins make 61,411,000, and the limit is 50,000,000"):
        simest.fit(groundfish.with_settings(large))

    grid = {"grid": {"mortality.rate": np.linspace(0.1, 0.3, 150).tolist()}}
    models = {"operating_models": {"a": {"model": SMALL, **grid}}, "estimation_models": {"b": grid}}
    with pytest.raises(InputError, match=r"has 22,500 pairs .* the limit is 20,000"):
        simest.check({"kind": "cross_test", **models})

    (folder / "catch.csv").write_text("year,trawl,line\n" + "," * sheets.MOST_CELLS)
    assert problems_of(folder) == ["catch.csv: has more than the limit of 5,000,000 cells"]


NAMES = [
    "=1+1",
    "+1",
    "-1",
    "@a",
    "\t=1",
    "a\r=1+1",
    "a\n=1+1",
    " =1",
    "'quoted",
    '"',
    "NA",
    "1e5",
    "a;=1",
    'a;"=1',
    "a;'b",
    "a\t=1",
]


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_name_becomes_a_formula_whatever_a_spreadsheet_splits_on(tmp_path, delimiter):
    write_csv(pd.DataFrame({"value": -1.5, "procedure": NAMES}), tmp_path / "names.csv")
    assert read_csv(tmp_path / "names.csv")["procedure"].tolist() == NAMES
    with (tmp_path / "names.csv").open(newline="", encoding="utf-8") as file:
        cells = [cell.strip() for row in csv.reader(file, delimiter=delimiter) for cell in row]
    assert [cell for cell in cells if cell.startswith(tuple("=+-@")) and not cell.startswith("-1.5")] == []


def test_accents_in_names_and_paths_need_no_utf8_locale(folder, processes):
    edit(folder, TOML, ('name = "small"\n', ""), ("indices.csv", "relevé.csv"))
    (folder / "indices.csv").rename(folder / "relevé.csv")
    ascii_only = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    line = ("-m", "simest", "bootstrap", folder, "--out", folder / "résultats", "-n", "1", "--jobs", "1", "--no-report")
    run = processes(*line, env=ascii_only, stderr=subprocess.PIPE)
    errors = run.communicate()[1]
    assert run.returncode == 0, errors
    assert simest.read_results(folder / "résultats").results["operating_model"][0] == "évaluation du stock"
